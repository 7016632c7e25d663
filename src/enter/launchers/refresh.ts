// Brings a project's launchers, and the script that tells them what to enter, in step with its allowed version.

import { rmSync } from "node:fs";
import { dirname } from "node:path";
import { projectState } from "../../cache/layout.ts";
import { mainFile } from "../../config/find.ts";
import { captureChanges, type Entry } from "../../environment/launch.ts";
import { baseEnvironment } from "../../host/environment.ts";
import { readCachedJson, writeAtomically } from "../../host/files.ts";
import { cacheFolder, dataFolder, foreignHome } from "../../host/folders.ts";
import { toRaw, toText } from "../../host/raw-names.ts";
import { type Selection, shellSuffix } from "../../project/selection.ts";
import checks from "../../shell/bash/checks.bash" with { type: "text" };
import { bash } from "../../shell/bash/dialect.ts";
import { canBeSaved, checkDefinitions, type Destination, type HookScript } from "../../shell/hook-script.ts";
import { call, quote } from "../../shell/quote.ts";
import { trustOf } from "../../trust/state.ts";
import { markUnattended } from "../../trust/unattended.ts";
import { UserError } from "../../ui/errors.ts";
import { BUILD_ID } from "../../version.ts";
import { saveScripts } from "../hook/cached-scripts.ts";
import { currentHookSettings } from "../hook/settings.ts";
import { hookState } from "../hook/state.ts";
import enter from "./enter.bash" with { type: "text" };
import {
  addLaunchers,
  followedFolders,
  type Listing,
  launcherFolder,
  launcherShebang,
  listingFile,
  replaceLaunchers,
  writeIfChanged,
} from "./folder.ts";
import follow from "./follow.bash" with { type: "text" };
import { INSTALLING } from "./installers.ts";
import launch from "./launch.bash" with { type: "text" };

function scriptFile(selection: Selection): string {
  return projectState(selection.folder, `hook-${BUILD_ID}-${shellSuffix(selection)}.launcher`);
}

function renderScript(script: HookScript, { environment }: Entry, destination: Destination): Buffer {
  const { dir, activation, launcher, localeArchive = "" } = environment;
  // Only the project's own code needs the environment's bash.
  const ownBash = activation ? "" : (launcher[0] ?? "");
  // Each call says that it runs an older version than the files hold. Mere advice would clutter an editor's log.
  const last = call("_devshell_launcher", dir, ownBash, localeArchive, (script.health && script.notice) ?? "");
  return Buffer.from(`${[...checkDefinitions(script, bash, destination), toRaw(last)].join("\n")}\n`, "latin1");
}

function launchCode(selection: Selection, launchers: string): string {
  const settings = {
    _devshell_bin: currentHookSettings().binary,
    _devshell_build: BUILD_ID,
    _ds_project: selection.folder,
    _ds_use: selection.shell?.name ?? "",
    _ds_launchers: launchers,
    _ds_script: scriptFile(selection),
    _ds_cache_home: dirname(cacheFolder()),
    _ds_data_home: dirname(dataFolder()),
  };
  const assignments = Object.entries(settings).map(([name, value]) => `${name}=${quote(value)}\n`);
  return `${assignments.join("")}${checks}${launch}`;
}

/** The folders that entering adds to PATH. Only entering can tell, as a step may activate a virtualenv. */
async function programFolders(entry: Entry): Promise<string[]> {
  const { variables } = await captureChanges(entry, { variables: markUnattended() });
  const before = baseEnvironment().PATH?.split(":") ?? [];
  const isNew = (folder: string): boolean => !before.includes(folder) && !folder.startsWith(`${dataFolder()}/`);
  return toText(variables.get("PATH") ?? "")
    .split(":")
    .filter((folder) => folder.startsWith("/") && isNew(folder) && folder !== `${entry.environment.dir}/bin`);
}

function requireAllowed({ configFile }: Selection): void {
  const foreign = foreignHome();
  if (foreign)
    throw new UserError({
      message: `${foreign} belongs to another user, whose trust does not count for you`,
      help: "use `su -` or `sudo -i`, which set HOME",
    });
  const { kind } = trustOf(configFile);
  if (kind !== "unknown" && kind !== "denied") return;
  throw new UserError({
    message: `${mainFile(configFile) ?? configFile} is not allowed, so no launcher enters it`,
    help: "read it, then run `devshell allow` in its folder",
  });
}

/** `lookAgain`: list the programs also where the environment is the same, as a step may have put other folders on PATH. */
export async function refreshLaunchers(
  selection: Selection,
  lookAgain: boolean,
): Promise<{ folder: string; script: Buffer; notice?: string; isStale: boolean }> {
  requireAllowed(selection);
  const state = await hookState(selection, "typed");
  saveScripts(selection, state);
  const { script, entry } = state;
  // A build that silently used yesterday's compiler would be worse than one that stops.
  if (!entry) throw state.failure ?? new UserError({ message: script.notice ?? "the project is not allowed" });
  const folder = launcherFolder(selection);
  writeIfChanged(`${folder}/.enter.bash`, `_ds_installing=${quote(INSTALLING)}\n${enter}`);
  writeIfChanged(`${folder}/.follow`, launcherShebang() + follow, 0o755);
  writeIfChanged(`${folder}/.launch.bash`, launchCode(selection, folder));
  if (state.cacheable && canBeSaved(script))
    writeAtomically(scriptFile(selection), renderScript(script, entry, "cache"));
  else rmSync(scriptFile(selection), { force: true });
  const { dir } = entry.environment;
  // A startup step that calls `devshell bin` cannot enter again in order to look.
  if (process.env._DEVSHELL_ENTERING) addLaunchers(folder, [`${dir}/bin`]);
  else if (lookAgain || readCachedJson<Listing>(listingFile(folder))?.dir !== dir) {
    const [followed, folders] = [followedFolders(selection), await programFolders(entry)];
    replaceLaunchers(folder, [`${dir}/bin`, ...folders]);
    writeIfChanged(listingFile(folder), JSON.stringify({ dir, folders } satisfies Listing));
    // The scripts that were just saved watch the earlier folders.
    if (followed.join(":") !== folders.join(":")) return refreshLaunchers(selection, false);
  }
  return { folder, script: renderScript(script, entry, "pipe"), notice: script.notice, isStale: !!script.health };
}
