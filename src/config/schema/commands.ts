import * as v from "valibot";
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

const patterns = v.array(nonEmptyText);

const flatCommand = table({
  name: option(v.string(), "The command's name; a package gives its own."),
  command: option(v.string(), "The script: bash with `set -euo pipefail`, unless it has a shebang."),
  package: option(packageSchema, "A package to add."),
  category: option(v.string(), "The menu heading to list it under."),
  depends_on: option(textList, "Commands that must succeed first. Each runs once, side by side where it can."),
  inputs: option(
    patterns,
    "Files, folders or patterns from the project's root. While they are unchanged, it is skipped.",
  ),
  outputs: option(patterns, "What it makes. It is not skipped while one of these is missing."),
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

export const commandsSchema = byShape("a list, or a table of categories", {
  list: entries,
  table: namedTables(byShape("a list of commands", { list: entries })),
});
