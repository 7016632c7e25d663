import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell search",
  run() {
    throw new UserError({ message: "`devshell search` is not built yet" });
  },
};
