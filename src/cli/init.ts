import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell init",
  run() {
    throw new UserError({ message: "`devshell init` is not built yet" });
  },
};
