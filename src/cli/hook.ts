import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell hook",
  run() {
    throw new UserError({ message: "`devshell hook` is not built yet" });
  },
};
