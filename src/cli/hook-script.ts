import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell hook-script",
  run() {
    throw new UserError({ message: "`devshell hook-script` is not built yet" });
  },
};
