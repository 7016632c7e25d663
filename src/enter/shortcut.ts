import { resolve } from "node:path";
import { projectState } from "../cache/layout.ts";
import { isRooted } from "../cache/roots.ts";
import { type Inputs, readFromDisk } from "../config/inputs.ts";
import { type Environment, readEnvironment } from "../environment/manifest.ts";
import { baseEnvironment, findHostProgram } from "../host/environment.ts";
import { changeStamp, readCachedJson, readIfPresent, writeAtomically } from "../host/files.ts";
import { contentHash } from "../host/hash.ts";
import { currentPointer, type Selection, shellSuffix } from "../project/selection.ts";
import { watchHash } from "../project/watched.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { BUILD_ID } from "../version.ts";

// Lets an unchanged project be entered without parsing its config, so this file must import nothing heavy.

interface Shortcut {
  circumstances: string;
  /** Content hashes; empty for a file that is absent. */
  files: Record<string, string>;
  stamps: Record<string, string>;
  watch: string[];
  watchHash: string;
  dir: string;
  /** False where entering has more to check than files. */
  isEnough: boolean;
}

function fileOf(selection: Selection): string {
  return projectState(selection.folder, `run-${shellSuffix(selection)}`);
}

/** All that decides the environment and is no file. */
function circumstances({ configFile, shell, flags }: Selection): string {
  const { DEVSHELL_NIXPKGS, NIX_STORE_DIR, HOME } = baseEnvironment();
  const override =
    DEVSHELL_NIXPKGS &&
    (DEVSHELL_NIXPKGS.includes(":") ? [DEVSHELL_NIXPKGS, process.cwd()] : resolve(DEVSHELL_NIXPKGS));
  return JSON.stringify([
    BUILD_ID,
    process.execPath,
    configFile,
    shell,
    flags.locked,
    override,
    NIX_STORE_DIR,
    HOME,
    findHostProgram("bash"),
  ]);
}

function holds(shortcut: Shortcut, selection: Selection): boolean {
  return (
    shortcut.circumstances === circumstances(selection) &&
    readIfPresent(currentPointer(selection))?.toString() === shortcut.dir &&
    Object.entries(shortcut.files).every(([path, hash]) => contentHash(readFromDisk(path)) === hash) &&
    Object.entries(shortcut.stamps).every(([path, stamp]) => changeStamp(path) === stamp) &&
    (shortcut.watch.length === 0 || watchHash(shortcut.watch) === shortcut.watchHash)
  );
}

/** The environment of the last typed entry, if nothing has changed since. */
export function followShortcut(selection: Selection): { environment: Environment; isEnough: boolean } | undefined {
  return unlessFaulty(() => {
    const shortcut = readCachedJson<Shortcut>(fileOf(selection));
    const environment = shortcut && holds(shortcut, selection) ? readEnvironment(shortcut.dir) : undefined;
    return shortcut && environment?.roots.every(isRooted) ? { environment, isEnough: shortcut.isEnough } : undefined;
  });
}

export function saveShortcut(
  selection: Selection,
  inputs: Inputs,
  facts: Pick<Shortcut, "watch" | "watchHash" | "dir" | "isEnough">,
): void {
  const shortcut: Shortcut = {
    circumstances: circumstances(selection),
    files: Object.fromEntries(Array.from(inputs.seen, ([path, bytes]) => [path, contentHash(bytes)])),
    stamps: Object.fromEntries(inputs.foreign),
    ...facts,
  };
  unlessFaulty(() => writeAtomically(fileOf(selection), JSON.stringify(shortcut)));
}
