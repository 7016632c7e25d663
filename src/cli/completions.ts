import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell completions",
  run() {
    throw new UserError({ message: "`devshell completions` is not built yet" });
  },
};
