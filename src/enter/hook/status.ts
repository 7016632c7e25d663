import { relative } from "node:path";
import { type FileContents, Inputs, readFromDisk } from "../../config/inputs.ts";
import { readIfPresent, statIfPresent } from "../../host/files.ts";
import { unfollowedNotes } from "../../nix/inputs/unfollowed.ts";
import { readDotenv, regularDotenv } from "../../project/dotenv.ts";
import { trustNotice } from "../../project/notices.ts";
import { openEveryShell } from "../../project/open.ts";
import type { Selection } from "../../project/selection.ts";
import { changedPaths, formatDiff } from "../../trust/diff.ts";
import { allowsDisk, earlierFiles, type Trust, trustOf } from "../../trust/state.ts";
import { asUserError, unlessFaulty } from "../../ui/errors.ts";
import { failureNote } from "./attempt.ts";
import { buildFiles, currentStep, runningBuild } from "./build-record.ts";
import { hookedShell, OUTDATED_HOOK } from "./settings.ts";

export interface Status {
  /** The nearest project's folder. */
  project: string | null;
  /** Whether this shell is in that project's environment. */
  active: boolean;
  /** The root of the environment that this shell is in, which may be another project's. */
  activeProject: string | null;
  /** The shell whose hook is installed. */
  hook: string | null;
  allowed: boolean;
  trust: Trust["kind"] | null;
  stale: boolean;
  /** Why the hook does not give what the files say. */
  reason: string | null;
  /** The files that differ from the allowed version, from the project's folder. */
  changed: string[];
  diff: string;
  /** The build that runs in the background. */
  build: { pid: number; seconds: number; step: string } | null;
  /** The file with the output of that build, or of the last one while the project is stale. */
  log: string | null;
  /** What the hook does not follow. */
  notes: string[];
}

function buildStatus(selection: Selection): Status["build"] {
  const files = buildFiles(selection);
  const build = runningBuild(files);
  if (!build) return null;
  return { pid: build.pid, seconds: Math.round((Date.now() - build.startedAt) / 1000), step: currentStep(files) };
}

interface Reading {
  files: FileContents;
  dotenvNames: string[];
  fault?: string;
}

/** Reads the project as it is on the disk, and evaluates nothing. */
async function readProject(selection: Selection, alsoRead: Iterable<string>): Promise<Reading> {
  const inputs = new Inputs();
  const reading: Reading = { files: inputs.seen, dotenvNames: [] };
  try {
    const projects = await openEveryShell(selection, { inputs, evaluateModules: false });
    reading.dotenvNames = projects
      .flatMap(({ plan }) => readDotenv(selection.root, regularDotenv(selection.root, plan.dotenv)))
      .map(({ name }) => name);
  } catch (error) {
    reading.fault = asUserError(error)?.message;
    if (reading.fault === undefined) throw error;
  }
  for (const path of alsoRead)
    if (!inputs.seen.has(path))
      inputs.seen.set(
        path,
        unlessFaulty(() => readFromDisk(path)),
      );
  return reading;
}

export async function projectStatus(selection: Selection | undefined): Promise<Status> {
  const { _DEVSHELL_ROOT, DEVSHELL_DIR, DEVSHELL_STALE } = process.env;
  const activeProject = (DEVSHELL_DIR && _DEVSHELL_ROOT) || null;
  const shell = {
    active: !!activeProject && activeProject === selection?.root,
    activeProject,
    hook: hookedShell()?.hasRun ? (hookedShell()?.shell ?? null) : null,
  };
  if (!selection) {
    const nothing = { reason: null, changed: [], diff: "", build: null, log: null, notes: [] };
    return { project: null, ...shell, allowed: false, trust: null, stale: false, ...nothing };
  }
  const { folder } = selection;
  const trust = trustOf(selection.configFile);
  const allowed = allowsDisk(trust) ? undefined : earlierFiles(trust);
  const { files, dotenvNames, fault } = await readProject(selection, allowed?.keys() ?? []);
  const withheld =
    "dotenvNames" in trust ? [...new Set(dotenvNames)].filter((name) => !trust.dotenvNames.includes(name)) : [];
  const inForce = allowsDisk(trust) || trust.kind === "changed";
  const unfinished =
    DEVSHELL_STALE && _DEVSHELL_ROOT === selection.root ? "entering the project did not finish" : undefined;
  const build = buildStatus(selection);
  const hooksReason = build
    ? "a build is running in the background"
    : readIfPresent(failureNote(selection))?.toString();
  const shellsReason = hookedShell()?.isOutdated ? OUTDATED_HOOK : (hooksReason ?? unfinished);
  const reason = inForce ? (trustNotice(selection, trust, withheld) ?? fault ?? shellsReason) : undefined;
  const { log } = buildFiles(selection);
  return {
    project: folder,
    ...shell,
    allowed: allowsDisk(trust),
    trust: trust.kind,
    stale: reason !== undefined,
    reason: reason ?? null,
    changed: allowed ? changedPaths(allowed, files).map((path) => relative(folder, path)) : [],
    diff: allowed ? formatDiff(folder, allowed, files, 1) : "",
    build,
    log: hooksReason && statIfPresent(log) ? log : null,
    notes: unfollowedNotes(folder),
  };
}
