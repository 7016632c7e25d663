import * as v from "valibot";
import { envSchema } from "./env.ts";
import { byShape, namedTables, nonEmptyText, option, packageSchema, table, textList } from "./shapes.ts";

export const NESTED_KEYS = ["packages", "commands", "helps", "prefixes", "exposes", "interpolates"];

function withHelp(second: string): v.GenericSchema {
  return v.pipe(v.array(v.string()), v.length(2, `["help text", "${second}"]`));
}

/** A table of tables, to any depth, whose leaves have the given forms. */
function treeOf(expected: string, leaves: Parameters<typeof byShape>[1]): v.GenericSchema {
  const branch: v.GenericSchema = namedTables(v.lazy(() => node));
  const node = byShape(expected, { ...leaves, table: branch });
  return branch;
}

const shared = {
  help: option(v.string(), "One line for the menu."),
  prefix: option(v.string(), "Shown before the name in the menu."),
  expose: option(v.boolean(), "False: shown in the menu, but not added to the environment."),
  interpolate: option(v.boolean(), "Expands `$VAR` and `$(…)` in the help."),
};

const paths = v.array(nonEmptyText);

/** The keys that commands and startup steps share. */
export const trackingEntries = {
  inputs: option(paths, "Files, folders or patterns from the project's root. It is skipped while they are unchanged."),
  outputs: option(paths, "What it makes. It runs again when one of these is missing or has changed."),
  creates: option(paths, "Files and folders that it makes and you go on changing. It runs again when one is gone."),
  variables: option(
    v.array(v.pipe(v.string(), v.regex(/^[A-Za-z_]\w*$/, "a variable's name"))),
    "More variables, yours too, whose change makes it run again.",
  ),
};

export const cwdOption = option(nonEmptyText, "The folder in which it runs, from the project's root.");

const flatCommand = table({
  name: option(v.string(), "The command's name. In `[commands]` the key gives it, and a package gives its own."),
  command: option(v.string(), "The script: bash with `set -euo pipefail`, unless it has a shebang."),
  package: option(packageSchema, "A package to add."),
  category: option(v.string(), "The menu heading to list it under."),
  cwd: cwdOption,
  env: option(envSchema, "Variables and secrets that only this command gets, written as in `[env]`."),
  depends_on: option(textList, "Commands that must succeed first: a name, or `../api:build` for another project's."),
  ...trackingEntries,
  services: option(textList, "Service groups or services to start for it, and to stop afterwards."),
  ...shared,
});

const nestedCommands = table({
  packages: option(
    treeOf("a package name", { text: nonEmptyText, list: withHelp("package") }),
    "Packages by name; nested keys are joined with dots. Not exposed by default.",
  ),
  commands: option(
    treeOf("a script", { text: v.string(), list: withHelp("script") }),
    "Scripts by name; nested keys are joined with dots.",
  ),
  helps: option(treeOf("text", { text: v.string() }), "`help` for single entries, by the same keys."),
  prefixes: option(treeOf("text", { text: v.string() }), "`prefix` for single entries."),
  exposes: option(treeOf("true or false", { boolean: v.boolean() }), "`expose` for single entries."),
  interpolates: option(treeOf("true or false", { boolean: v.boolean() }), "`interpolate` for single entries."),
  ...shared,
});

const flatOrNested = v.lazy((input) => {
  if (input === undefined) return v.union([flatCommand, nestedCommands]);
  return NESTED_KEYS.some((key) => key in (input as object)) ? nestedCommands : flatCommand;
});

const entries = v.array(
  byShape("a package name or a table", { text: nonEmptyText, list: withHelp("package"), table: flatOrNested }),
);

export const commandsSchema = byShape("a table or a list of commands", {
  list: entries,
  table: namedTables(
    byShape("a script, a table, or a category's list", { text: v.string(), table: flatCommand, list: entries }),
  ),
});
