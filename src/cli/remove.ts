import { typedPackages } from "../edit/change.ts";
import { howToGetChange } from "../edit/next-step.ts";
import { removePackages } from "../edit/remove.ts";
import { selectProject } from "../project/selection.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { displayPath, warn } from "../ui/report.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  usage: "PKG...",
  details:
    "Takes them out of the package list and the menu, builds, and writes only if that works.\nA table such as [language.python] goes back to its default package.\nWith --use NAME it changes that named shell.",
  example: "devshell remove jq ripgrep",
  arity: [1, Number.POSITIVE_INFINITY],
  async run({ options, args }) {
    const selection = selectProject(options);
    const { file, removals, warnings } = await removePackages(typedPackages(args, selection), selection);
    for (const { name, fallback } of removals) {
      const instead = fallback ? `; ${fallback.table} is back to its default, ${fallback.name}` : "";
      inform(escapeControls(`removed ${name} from ${displayPath(file)}${instead}`));
    }
    for (const warning of warnings) warn(warning);
    const next = howToGetChange(selection);
    if (next) inform(next);
  },
};
