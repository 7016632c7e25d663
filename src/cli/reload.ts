import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell reload",
  run() {
    throw new UserError({ message: "`devshell reload` is not built yet" });
  },
};
