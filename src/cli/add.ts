import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell add",
  run() {
    throw new UserError({ message: "`devshell add` is not built yet" });
  },
};
