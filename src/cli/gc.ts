import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell gc",
  run() {
    throw new UserError({ message: "`devshell gc` is not built yet" });
  },
};
