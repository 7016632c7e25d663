import { UserError } from "../ui/errors.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  example: "devshell hooks",
  run() {
    throw new UserError({ message: "`devshell hooks` is not built yet" });
  },
};
