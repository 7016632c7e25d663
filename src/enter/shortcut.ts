import { resolve } from "node:path";
import { projectState } from "../cache/layout.ts";
import { type Observation, Observer, UNSETTLED } from "../cache/observations.ts";
import { isRooted } from "../cache/roots.ts";
import { Inputs } from "../config/inputs.ts";
import { type Environment, readEnvironment } from "../environment/manifest.ts";
import { type HookInstallStamp, stampHolds } from "../git-hooks/install-stamp.ts";
import { baseEnvironment, findHostProgram } from "../host/environment.ts";
import { isInside, readCachedJson, readIfPresent, writeAtomically } from "../host/files.ts";
import { cacheFolder, dataFolder } from "../host/folders.ts";
import { contentHash } from "../host/hash.ts";
import { holdingTrace } from "../nix/inputs/trace.ts";
import { currentPointer, type Selection, shellSuffix } from "../project/selection.ts";
import { watchDependencies, watchHash } from "../project/watched.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { isTerminal } from "../ui/output.ts";
import { BUILD_ID } from "../version.ts";

// Lets an unchanged project be entered without parsing its config, so this file must import nothing heavy.

interface Shortcut {
  circumstances: string;
  /** The config's files and the paths in `watch`. */
  observations: Observation[];
  /** Of the evaluations that it was built from. */
  traces: string[];
  dir: string;
  /** False where entering has more to check than files. */
  isEnough: boolean;
  /** Without a stamp, every entry has to look at them. */
  gitHooks?: { stamp?: HookInstallStamp; foundProblems: boolean };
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
    flags.offline,
    override,
    NIX_STORE_DIR,
    HOME,
    findHostProgram("bash"),
  ]);
}

function holds(shortcut: Shortcut, selection: Selection): boolean {
  const observer = new Observer();
  const filesHold =
    shortcut.circumstances === circumstances(selection) &&
    readIfPresent(currentPointer(selection))?.toString() === shortcut.dir &&
    shortcut.observations.every((each) => observer.holds(each));
  // The next `run` then need not read a file again that was only touched.
  if (filesHold && observer.restamped) unlessFaulty(() => writeAtomically(fileOf(selection), JSON.stringify(shortcut)));
  return filesHold && shortcut.traces.every((id) => holdingTrace(id, { inputs: new Inputs() }, observer));
}

/** The environment of the last typed entry, if nothing has changed since. */
export function followShortcut(selection: Selection): { environment: Environment; isEnough: boolean } | undefined {
  return unlessFaulty(() => {
    const shortcut = readCachedJson<Shortcut>(fileOf(selection));
    const environment = shortcut && holds(shortcut, selection) ? readEnvironment(shortcut.dir) : undefined;
    if (!shortcut || !environment?.roots.every(isRooted)) return undefined;
    const { isEnough, gitHooks } = shortcut;
    if (!isEnough || !gitHooks) return { environment, isEnough };
    // A terminal is reminded of a problem at every entry.
    const { stamp, foundProblems } = gitHooks;
    return {
      environment,
      isEnough: !!stamp && !(foundProblems && isTerminal(2)) && stampHolds(selection.folder, stamp),
    };
  });
}

export function saveShortcut(
  selection: Selection,
  inputs: Inputs,
  facts: Pick<Shortcut, "dir" | "isEnough" | "gitHooks"> & { watch: string[]; watchHash: string },
): void {
  const observer = new Observer();
  // A file may have been saved since it was read. Without a stamp, its content is compared at the next entry.
  const files = Array.from(inputs.seen, ([subject, bytes]): Observation => {
    const now = observer.observe({ kind: "file", subject });
    return now.digest === contentHash(bytes) ? now : { ...now, stamp: UNSETTLED, digest: contentHash(bytes) };
  });
  unlessFaulty(() => {
    const ownFiles = [...inputs.watched.keys()].filter(
      (path) => isInside(dataFolder(), path) || isInside(cacheFolder(), path),
    );
    const watched = [
      ...watchDependencies(facts.watch).map((dependency) => observer.observe(dependency)),
      ...ownFiles.map((subject) => observer.observe({ kind: "file", subject })),
    ];
    if (watchHash(facts.watch, observer) !== facts.watchHash) return;
    const shortcut: Shortcut = {
      circumstances: circumstances(selection),
      observations: [...files, ...watched],
      traces: [...inputs.traces],
      dir: facts.dir,
      isEnough: facts.isEnough,
      gitHooks: facts.gitHooks,
    };
    writeAtomically(fileOf(selection), JSON.stringify(shortcut));
  });
}
