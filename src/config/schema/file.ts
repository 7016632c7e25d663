import * as v from "valibot";
import { listed } from "../../ui/suggest.ts";
import type { Extra } from "../extra.ts";
import { commandsSchema } from "./commands.ts";
import { envSchema } from "./env.ts";
import { settingsEntries } from "./settings.ts";
import { namedTables, nonEmptyText, option, packageList, table, textList } from "./shapes.ts";

/** Where numtide/devshell once had a key, and where it is now. */
export const OLD_SPELLINGS: [old: string[], current: string[]][] = [
  [["name"], ["devshell", "name"]],
  [["motd"], ["devshell", "motd"]],
  [["packages"], ["devshell", "packages"]],
  [["packagesFrom"], ["devshell", "packagesFrom"]],
  [
    ["bash", "extra"],
    ["devshell", "startup", "bash_extra", "text"],
  ],
  [
    ["bash", "interactive"],
    ["devshell", "interactive", "bash_interactive", "text"],
  ],
];

const oldEntries = {
  name: option(v.string(), "The same as `devshell.name`."),
  motd: option(v.string(), "The same as `devshell.motd`."),
  packages: option(packageList, "The same as `devshell.packages`."),
  packagesFrom: option(packageList, "The same as `devshell.packagesFrom`."),
  bash: option(
    table({
      extra: option(v.string(), "The startup step `bash_extra`."),
      interactive: option(v.string(), "The interactive step `bash_interactive`."),
    }),
    "Older names for two steps.",
  ),
};

interface Placed {
  path: readonly string[];
  extra: Extra;
}

function extraEntries(placed: Placed[]): v.ObjectEntries {
  const entries: v.ObjectEntries = {};
  for (const [key, group = []] of Object.entries(Object.groupBy(placed, ({ path }) => path[0] ?? ""))) {
    const here = group.find(({ path }) => path.length === 1)?.extra;
    const below = group.map(({ path, extra }) => ({ path: path.slice(1), extra }));
    entries[key] = here
      ? option(here.schema, here.description)
      : option(table(extraEntries(below)), `Holds ${listed(below.map(({ path }) => path.join(".")).sort())}.`);
  }
  return entries;
}

function buildFileSchema(extras: readonly Extra[]): v.GenericSchema {
  const placed = extras.flatMap((extra) => [extra.path, ...(extra.oldPaths ?? [])].map((path) => ({ path, extra })));
  const entries = {
    imports: option(textList, "TOML files, Nix modules and extras to load first."),
    ...settingsEntries,
    env: option(envSchema, "Variables: a table, or a list that is applied as written."),
    envs: option(envSchema, "More variables, applied after `env`."),
    commands: option(commandsSchema, "Commands by name. Also a list, or a list for each category of the menu."),
    ...extraEntries(placed),
    ...oldEntries,
  };
  return table({
    extends: option(
      nonEmptyText,
      "The folder of another project, such as `..`, which applies first and at its own root.",
    ),
    ...entries,
    shells: option(namedTables(table(entries)), "Named shells: any config, merged over the rest by `--use NAME`."),
  });
}

const built = new WeakMap<readonly Extra[], v.GenericSchema>();

/** The schema of one config file. */
export function fileSchema(extras: readonly Extra[]): v.GenericSchema {
  const schema = built.get(extras) ?? buildFileSchema(extras);
  built.set(extras, schema);
  return schema;
}
