import { changeConfig, typedPackages } from "../edit/change.ts";
import { howToGetChange } from "../edit/next-step.ts";
import { addPackage, isMeant } from "../edit/toml/packages.ts";
import type { Built } from "../project/prepare.ts";
import { selectProject } from "../project/selection.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { displayPath } from "../ui/report.ts";
import type { Subcommand } from "./command.ts";

function withVersion(name: string, { project, closure }: Built): string {
  const ref = project.plan.packages.find((each) => isMeant(name, each.name));
  const version = ref && closure.find(ref)?.version;
  return version ? `${name} (${version})` : name;
}

export const command: Subcommand = {
  usage: "PKG...",
  details:
    "Builds first, and writes devshell.toml and devshell.lock only if that works. Comments and layout stay.\nWith --use NAME it changes that named shell. `devshell search WORD` finds packages.",
  example: "devshell add jq ripgrep\ndevshell add nodejs@22\ndevshell add --command just",
  flags: [{ name: "command", description: "also list it in the menu" }],
  arity: [1, Number.POSITIVE_INFINITY],
  async run({ options, args, has }) {
    const selection = selectProject(options);
    const outcomes: { name: string; isNew: boolean; replaced?: string }[] = [];
    const built = await changeConfig(selection, (draft) =>
      typedPackages(args, selection).reduce((before, name) => {
        const { text, replaced } = addPackage({ ...draft, text: before }, name, has("command"));
        outcomes.push({ name, isNew: text !== before, replaced });
        return text;
      }, draft.text),
    );
    const file = displayPath(selection.configFile);
    for (const { name, isNew, replaced } of outcomes) {
      const label = withVersion(name, built);
      const added = `added ${label} to ${file}${replaced ? `, in place of ${replaced}` : ""}`;
      inform(escapeControls(isNew ? added : `${label} is in ${file} already`));
    }
    const next = outcomes.some(({ isNew }) => isNew) && howToGetChange(selection);
    if (next) inform(next);
  },
};
