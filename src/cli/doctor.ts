import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell doctor",
  run() {
    throw new UserError({ message: "`devshell doctor` is not built yet" });
  },
};
