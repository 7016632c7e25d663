import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell services",
  run() {
    throw new UserError({ message: "`devshell services` is not built yet" });
  },
};
