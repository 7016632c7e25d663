import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell remove",
  run() {
    throw new UserError({ message: "`devshell remove` is not built yet" });
  },
};
