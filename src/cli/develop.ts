import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell develop",
  run() {
    throw new UserError({ message: "`devshell develop` is not built yet" });
  },
};
