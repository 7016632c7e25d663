import { type Addition, addPackages } from "../edit/add.ts";
import { typedPackages } from "../edit/change.ts";
import { howToGetChange } from "../edit/next-step.ts";
import { selectProject } from "../project/selection.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { displayPath, warn } from "../ui/report.ts";
import type { Subcommand } from "./command.ts";

function outcomeLine({ name, version, isNew, replaced, table }: Addition, file: string): string {
  const label = version ? `${name} (${version})` : name;
  const place = table ? `${table} in ${file}` : file;
  if (!isNew) return table ? `${label} comes with ${table} already` : `${label} is in ${file} already`;
  return `added ${label} to ${place}${replaced ? `, in place of ${replaced}` : ""}`;
}

export const command: Subcommand = {
  usage: "PKG...",
  details:
    "Builds first, and writes devshell.toml and devshell.lock only if that works. Comments and layout stay.\nWhere a table such as [language.python] provides the package, it sets that table's `package`.\nWith --use NAME it changes that named shell. `devshell search WORD` finds packages.",
  example: "devshell add jq ripgrep\ndevshell add nodejs@22\ndevshell add --command just",
  flags: [
    { name: "command", description: "also list it in the menu" },
    { name: "allow-insecure", description: "accept a version that nixpkgs marks as insecure, without asking" },
  ],
  arity: [1, Number.POSITIVE_INFINITY],
  async run({ options, args, has }) {
    const selection = selectProject(options);
    const { file, additions, accepted, warnings } = await addPackages(typedPackages(args, selection), selection, {
      inMenu: has("command"),
      allowInsecure: has("allow-insecure"),
    });
    for (const addition of additions) inform(escapeControls(outcomeLine(addition, displayPath(file))));
    if (accepted.length > 0) inform(escapeControls(`added ${accepted.join(", ")} to permittedInsecurePackages`));
    for (const warning of warnings) warn(warning);
    const next = additions.some(({ isNew }) => isNew) && howToGetChange(selection);
    if (next) inform(next);
  },
};
