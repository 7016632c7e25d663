import { selectProject } from "../project/selection.ts";
import { recordDenied } from "../trust/decide.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  details:
    "Forgets every allowed version. The shell hook then leaves the project, and says nothing until `devshell allow`.",
  example: "devshell deny",
  run: ({ options }) => recordDenied(selectProject(options).folder),
};
