// The text of a first config: the order of its tables, its comments and its examples.

import type { Plain, PlainTable } from "../config/tree.ts";
import { type Comments, tomlText } from "../edit/toml/write.ts";

const ORDER = [
  "extends",
  "imports",
  "devshell",
  "nixpkgs",
  "from",
  "language",
  "env",
  "aliases",
  "commands",
  "services",
];

const OPENING = "# `devshell` enters this environment, and `devshell check` validates this file.\n";

const EXAMPLES: Record<string, string> = {
  env: `
# Variables. \`prefix\` puts a folder first in a list.
# [env]
# PORT = 8080
# PATH.prefix = "scripts"
`,
  commands: `
# Scripts that become commands in the shell. \`menu\` lists them.
# [commands]
# greet = 'echo "hello from $PRJ_ROOT"'
`,
};

/** The variables as an [env] table, unless their order matters, which only a list keeps. */
function shortestEnv(list: readonly PlainTable[]): Plain {
  const names = list.map(({ name }) => String(name));
  const readsAnother = list.some(({ name, value: _, ...operations }) =>
    JSON.stringify(operations)
      .match(/(?<=\$\{?)\w+/g)
      ?.some((read) => read !== name && names.includes(read)),
  );
  if (readsAnother || new Set(names).size < names.length) return [...list];
  return Object.fromEntries(list.map(({ name, ...operations }) => [name, operations.value ?? operations]));
}

/** The commands by name, each as just its script where it has nothing else. */
function shortestCommands(list: readonly PlainTable[]): Plain {
  return Object.fromEntries(
    list.map(({ name, ...keys }) => [name, Object.keys(keys).length > 1 ? keys : keys.command]),
  );
}

const SHORTEST: Record<string, (list: readonly PlainTable[]) => Plain> = {
  env: shortestEnv,
  commands: shortestCommands,
};

export function configText(config: PlainTable, comments?: Comments): string {
  const entries = Object.entries(config)
    .sort(([a], [b]) => ORDER.indexOf(a) - ORDER.indexOf(b))
    .map(([key, value]) => [key, SHORTEST[key]?.(value as PlainTable[]) ?? value]);
  return tomlText(Object.fromEntries(entries), comments);
}

export function starterText(config: PlainTable, comments: Comments): string {
  const hint = "`devshell search WORD` finds a package, and `devshell add NAME` lists it here.";
  const above = new Map([...comments.above, ["devshell.packages", hint]]);
  const examples = Object.entries(EXAMPLES).flatMap(([key, example]) => (key in config ? [] : example));
  return [OPENING, configText(config, { ...comments, above }), ...examples].join("");
}
