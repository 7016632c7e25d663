import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell schema",
  run() {
    throw new UserError({ message: "`devshell schema` is not built yet" });
  },
};
