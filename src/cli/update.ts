import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell update",
  run() {
    throw new UserError({ message: "`devshell update` is not built yet" });
  },
};
