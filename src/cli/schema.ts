import { printJson } from "../ui/output.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  details:
    "For completion and checks in an editor. With Taplo (Even Better TOML), save it and start devshell.toml with\n#:schema ./devshell.schema.json",
  example: "devshell schema > devshell.schema.json",
  async run() {
    const { configJsonSchema } = await import("../config/schema/json-schema.ts");
    printJson(configJsonSchema((await import("../extras/index.ts")).EXTRAS));
  },
};
