import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell push",
  run() {
    throw new UserError({ message: "`devshell push` is not built yet" });
  },
};
