import * as v from "valibot";
import { byShape, described, namedTables, nonEmptyText, option, packageSchema, table } from "./shapes.ts";

const scalars = { text: v.string(), number: v.number(), boolean: v.boolean() };

const packagePath = table({
  package: described(packageSchema, "A package that is realised but not put on PATH."),
  path: option(v.string(), "A path inside the package."),
});

const listItem = byShape("text or { package, path }", { text: v.string(), table: packagePath });
const listItems = byShape("text or a list", { text: v.string(), table: packagePath, list: v.array(listItem) });

const operations = {
  value: option(
    byShape("text, a number, true, false or { package, path }", { ...scalars, table: packagePath }),
    "The value, never expanded. `true` is `1` and `false` is empty.",
  ),
  eval: option(v.string(), "A bash word: quotes, `$VAR` and `$(…)` work."),
  secret: option(nonEmptyText, "A bash command that prints the value, which is never stored or shown."),
  prefix: option(listItems, "Folders to put first in a colon list; relative ones start at the project's root."),
  suffix: option(listItems, "Folders to put last in a colon list."),
  separator: option(v.string(), "Joins `prefix` and `suffix` as plain text, with this between them."),
  unset: option(v.boolean(), "Removes the variable."),
  package: option(packageSchema, "Sets the variable to this package's path."),
  path: option(v.string(), "A path inside `package`."),
};

const variableTable = namedTables(
  byShape("text, a number, true, false or a table", { ...scalars, table: table(operations) }),
);

const namedVariable = table({ name: described(v.string(), "The variable's name."), ...operations });

const variableListItem = v.lazy((input) => {
  if (input === undefined) return v.union([namedVariable, variableTable]);
  return typeof input === "object" && input !== null && "name" in input ? namedVariable : variableTable;
});

export const envSchema = byShape("a table or a list of tables", {
  table: variableTable,
  list: v.array(variableListItem),
});

const { secret: _, ...plainOperations } = operations;

export const rootFallbackSchema = byShape("a path or a table", {
  text: nonEmptyText,
  table: table({ name: option(v.string(), "Ignored."), ...plainOperations }),
});
