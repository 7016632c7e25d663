import { changeConfig, typedPackages } from "../edit/change.ts";
import { howToGetChange } from "../edit/next-step.ts";
import { type Draft, isMeant, listedPackages, removePackage } from "../edit/toml/packages.ts";
import { wantedPackages } from "../plan/plan.ts";
import { openEveryShell } from "../project/open.ts";
import { type Selection, selectProject } from "../project/selection.ts";
import { type Problem, UserError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { displayPath, warn } from "../ui/report.ts";
import { suggestOrList } from "../ui/suggest.ts";
import type { Subcommand } from "./command.ts";

async function whyNotListed(name: string, draft: Draft, selection: Selection): Promise<Problem> {
  const place = `${draft.shell === undefined ? "" : `the shell \`${draft.shell}\` of `}${displayPath(draft.file)}`;
  const message = `\`${name}\` is not among the packages of ${place}`;
  for (const { plan, selection: its } of await openEveryShell(selection, { evaluateModules: false })) {
    const origin = wantedPackages(plan).find(({ ref }) => isMeant(name, ref.name))?.ref.origin;
    if (!origin) continue;
    const shell = its.shell?.name;
    const flag = shell === undefined ? "" : `--use ${shell} `;
    const help = listedPackages({ ...draft, shell }).some((other) => isMeant(name, other))
      ? `run \`devshell remove ${flag}${name}\``
      : "it comes from the line above: remove it there";
    return { message, origin, help };
  }
  return { message, help: suggestOrList(name, listedPackages(draft), "packages") };
}

export const command: Subcommand = {
  usage: "PKG...",
  details:
    "Takes them out of the package list and the menu, builds, and writes only if that works.\nWith --use NAME it changes that named shell.",
  example: "devshell remove jq ripgrep",
  arity: [1, Number.POSITIVE_INFINITY],
  async run({ options, args }) {
    const selection = selectProject(options);
    const names = typedPackages(args, selection);
    const { project } = await changeConfig(selection, async (draft) => {
      const listed = listedPackages(draft);
      const absent = names.filter((name) => !listed.some((other) => isMeant(name, other)));
      if (absent.length > 0)
        throw new UserError(await Promise.all(absent.map((name) => whyNotListed(name, draft, selection))));
      return names.reduce((text, name) => removePackage({ ...draft, text }, name), draft.text);
    });
    for (const name of names) {
      inform(escapeControls(`removed ${name} from ${displayPath(selection.configFile)}`));
      const kept = project.plan.packages.find((ref) => isMeant(name, ref.name));
      if (kept)
        warn({ message: `\`${name}\` stays in the environment`, origin: kept.origin, help: "remove it here too" });
    }
    const next = howToGetChange(selection);
    if (next) inform(next);
  },
};
