import { resolve } from "node:path";
import { OWN_FOLDER } from "../environment/command-files.ts";
import {
  DEFINITIONS_FILE,
  DEFINITIONS_FORMAT,
  type Definitions,
  type GroupDefinition,
  groupsNeededBy,
  pickGroups,
} from "../extras/services/definition.ts";
import { readCachedJson } from "../host/files.ts";
import { UserError } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { listed } from "../ui/suggest.ts";
import { startDetached, superviseDetached } from "./detach.ts";
import type { Site } from "./group.ts";
import { noteDataFolder } from "./group-folders.ts";
import { Supervisor } from "./supervisor.ts";

function currentSite(): Site {
  const { PRJ_ROOT: root, PRJ_DATA_DIR: data, DEVSHELL_DIR: environment, _DEVSHELL_SERVICES_BASH: bash } = process.env;
  if (root && environment && bash) return { root, environment, bash, dataFolder: resolve(root, data || ".data") };
  throw new UserError({
    message: "this works only inside the project's environment",
    help: "use `devshell services up`",
  });
}

function storedGroups(environment: string): GroupDefinition[] {
  const definitions = readCachedJson<Definitions>(`${environment}/${OWN_FOLDER}/${DEFINITIONS_FILE}`);
  if (definitions?.format === DEFINITIONS_FORMAT) return definitions.groups;
  throw new UserError({
    message: "this environment has been deleted, or was made by another version of devshell",
    help: "enter the project again, or use `devshell services up`",
  });
}

/** Starts groups as the current environment defines them: the one named by `word`, or all. No config is read. */
export async function startStored(
  word: string | undefined,
  mode: "foreground" | "detach" | "detached",
): Promise<number> {
  const site = currentSite();
  const all = storedGroups(site.environment);
  const wanted = pickGroups(all, word).filter(({ services }) => services.length > 0);
  if (wanted.length === 0) {
    throw new UserError({
      message: word === undefined ? "no group has any services" : `the group \`${word}\` has no services`,
      help: `add [serviceGroups.${word ?? "GROUP"}.services.NAME] with a \`command\``,
    });
  }
  const names = new Set(wanted.map(({ name }) => name));
  for (const group of all.toReversed())
    if (names.has(group.name)) for (const name of groupsNeededBy(group)) names.add(name);
  const request = { site, wanted, groups: all.filter(({ name }) => names.has(name)) };
  if (mode === "detached") return superviseDetached(request);
  noteDataFolder(site.root, site.dataFolder);
  if (mode === "foreground") return new Supervisor({ ...request, tell: inform }).run();
  const code = await startDetached(word === undefined ? [] : [word]);
  if (code === 0) inform(`${listed([...names])} ${names.size === 1 ? "is" : "are"} ready`);
  return code;
}
