// The files through which a background build and the terminals that wait for it know of each other.

import { projectState } from "../../cache/layout.ts";
import { type Inputs, readFromDisk } from "../../config/inputs.ts";
import { baseEnvironment } from "../../host/environment.ts";
import { readCachedJson, readIfPresent } from "../../host/files.ts";
import { contentHash, hashData } from "../../host/hash.ts";
import { isAlive, type ProcessId } from "../../host/process/table.ts";
import type { Project } from "../../project/open.ts";
import { type Selection, shellSuffix } from "../../project/selection.ts";
import { watchHash } from "../../project/watched.ts";
import type { Trust } from "../../trust/state.ts";
import { type Problem, unlessFaulty } from "../../ui/errors.ts";

/** What a build has read so far. An edit to any of it makes the build outdated. */
export interface BuildInputs {
  hashes: Record<string, string>;
  watched: [path: string, by: "presence" | "time"][];
  watch?: { paths: Project["config"]["watch"]; hash: string };
}

export interface Build extends ProcessId {
  boot: string;
  startedAt: number;
  inputs: BuildInputs;
  /** Set once it has ended: empty after a success. */
  problems?: Problem[];
  /** It ended at this file, which was not allowed. */
  refused?: string;
}

export interface BuildFiles {
  /** The build under way. Shells watch this file, and ask again when it goes. */
  running: string;
  /** The last build that ended. */
  ended: string;
  /** Its warnings. The terminal that removes this file shows them, and the failure. */
  remarks: string;
  /** The step under way. */
  step: string;
  log: string;
}

export function buildFiles(selection: Selection): BuildFiles {
  // Terminals that ask for different environments must not replace each other's build.
  const variant = hashData([shellSuffix(selection), baseEnvironment().DEVSHELL_NIXPKGS ?? ""]).slice(0, 8);
  const path = (name: string): string => projectState(selection.folder, `build-${variant}/${name}`);
  return {
    running: path("running.json"),
    ended: path("ended.json"),
    remarks: path("remarks"),
    step: path("step"),
    log: path("log"),
  };
}

export function buildInputs({ seen, watched }: Inputs, project: Project | undefined): BuildInputs {
  return {
    hashes: Object.fromEntries(Array.from(seen, ([path, bytes]) => [path, contentHash(bytes)])),
    watched: [...watched],
    watch: project && { paths: project.config.watch, hash: project.context.watchHash() },
  };
}

/** The inputs that the build has read in another version than the one in force. */
export function outdatedInputs({ inputs: { hashes, watch } }: Build, trust: Trust): string[] {
  const allowed = "files" in trust ? trust.files : undefined;
  const inForce = (path: string): Buffer | undefined =>
    allowed?.has(path) ? allowed.get(path) : unlessFaulty(() => readFromDisk(path));
  const files = Object.keys(hashes).filter((path) => contentHash(inForce(path)) !== hashes[path]);
  return watch && unlessFaulty(() => watchHash(watch.paths)) !== watch.hash ? [...files, "watch"] : files;
}

export function runningBuild(files: BuildFiles): Build | undefined {
  const build = readCachedJson<Build>(files.running);
  return build && isAlive(build) ? build : undefined;
}

export function currentStep(files: BuildFiles): string {
  return unlessFaulty(() => readIfPresent(files.step)?.toString()) || "starting Nix";
}
