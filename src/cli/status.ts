import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell status",
  run() {
    throw new UserError({ message: "`devshell status` is not built yet" });
  },
};
