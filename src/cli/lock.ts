import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell lock",
  run() {
    throw new UserError({ message: "`devshell lock` is not built yet" });
  },
};
