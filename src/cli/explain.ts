import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell explain",
  run() {
    throw new UserError({ message: "`devshell explain` is not built yet" });
  },
};
