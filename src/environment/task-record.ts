// The one record of what a command or tracked step depended on and what it made. It is data, and never run.
import { accessSync, constants, readdirSync, rmSync, statSync } from "node:fs";
import { basename, relative, resolve } from "node:path";
import type { FileSet } from "../cache/file-set.ts";
import { type Mark, witnessesOf } from "../cache/markers.ts";
import { matchesOf, type Observation, type Observer } from "../cache/observations.ts";
import { removeTree } from "../cache/publish.ts";
import type { Variables } from "../host/environment.ts";
import {
  linkTarget,
  makePrivateFolder,
  readCachedJson,
  statIfPresent,
  unlessMissing,
  writeAtomically,
} from "../host/files.ts";
import { hashData } from "../host/hash.ts";
import { hasWildcard, mayOverlap } from "../host/patterns.ts";
import type { TrackedTask } from "../plan/stored-graph.ts";
import { unlessFaulty } from "../ui/errors.ts";

export type Summary = Pick<Observation, "stamp" | "digest">;

export interface Success {
  salt: string;
  /** Of the salt, the recipe and the circumstances. */
  fingerprint: string;
  /** The folder that it ran in, where that is not the root. */
  subfolder?: string;
  inputs: Summary;
  outputs: Summary;
  /** One for each path that it creates. */
  marks: Mark[];
}

export interface TaskRecord {
  /** Absent unless the last run succeeded, with nobody changing its inputs. */
  success?: Success;
  /** A hash of the names of the inputs that were written during the last run. */
  written?: string;
}

export interface TaskCall {
  task: TrackedTask;
  root: string;
  /** Holds the record, and nothing of another task. */
  folder: string;
  env: Variables;
  /** All else that must be the same, such as values and arguments. Only a salted hash of it is kept. */
  circumstances: unknown;
  subfolder?: string;
  /** A run in the root also stands for one in a subfolder. */
  acceptsRoot?: boolean;
}

/** Outputs of these names are the user's to change, as if they stood in `creates`. So is any virtualenv. */
const USERS_OWN = /^(node_modules|\.?venv|vendor|\.env(\..+|rc)?)$/;

/** A variable as the user has it. The binary starts without some of them, and finds those under another name. */
export function usersValue(env: Variables, name: string): string | undefined {
  return env[`_DEVSHELL_KEPT_${name}`] ?? env[name];
}

/** The environment's folder `dir` has another name after any edit to the config, so that name is left out. */
export function valuesOf(names: readonly string[], env: Variables, dir: string): unknown {
  return names.map((name) => [name, usersValue(env, name)?.replaceAll(dir, "$DEVSHELL_DIR")]);
}

/** Undefined unless it can be believed. */
export function readRecord(folder: string): TaskRecord | undefined {
  return unlessFaulty(() => {
    const record = readCachedJson<TaskRecord & { inode: number }>(`${folder}/record`);
    if (!record) return undefined;
    // A run may have been unable to remove it, either now or while the folder had another mode or owner.
    accessSync(folder, constants.W_OK);
    const { ino, ctimeMs, mtimeMs } = statSync(folder);
    return ino === record.inode && ctimeMs > mtimeMs ? undefined : record;
  });
}

/** Changes whenever the task may have made something else. Unless its outputs tell all of that, each run counts. */
export function resultOf(folder: string): string {
  const success = readRecord(folder)?.success;
  if (!success) return crypto.randomUUID();
  return (success.marks.length === 0 && success.outputs.digest) || success.salt;
}

export function writeRecord(folder: string, record: TaskRecord): void {
  makePrivateFolder(folder);
  writeAtomically(`${folder}/record`, JSON.stringify({ ...record, inode: statSync(folder).ino }), 0o600);
}

/** Also removes what the shells check. */
export function removeRecord(folder: string): void {
  // A checkout can put a link here, and what that leads to is not ours to empty.
  if (linkTarget(folder)) rmSync(folder);
  for (const name of unlessMissing(() => readdirSync(folder)) ?? []) removeTree(`${folder}/${name}`);
}

export interface TaskFiles {
  inputs: FileSet;
  /** The inputs without its own outputs. */
  sources: FileSet;
  outputs: FileSet;
  /** Absolute paths. */
  created: string[];
}

/** `dist/**` and `dist/*` stand for the folder `dist`. */
export function withoutStars(pattern: string): string {
  return pattern.replace(/(\/\*\*?)+$/, "");
}

/** Ask again after a run, which may have made a virtualenv. */
export function filesOf({ task, root, env }: Pick<TaskCall, "task" | "root" | "env">): TaskFiles {
  const isUsersOwn = (path: string): boolean =>
    !hasWildcard(path) &&
    (USERS_OWN.test(basename(path)) || !!unlessFaulty(() => statIfPresent(resolve(root, path, "pyvenv.cfg"))));
  const usersOwn = task.outputs.map(withoutStars).filter(isUsersOwn);
  const expanded = task.creates.flatMap((path) => {
    const [start, name] = /^\$\{?(\w+)\}?/.exec(path) ?? [];
    if (!start || !name) return [path];
    // Where the variable is not set, as on a platform that lacks the language, there is nothing to create.
    return env[name] ? [env[name] + path.slice(start.length)] : [];
  });
  const created = [...usersOwn, ...expanded].map((path) => resolve(root, path));
  const outputs = task.outputs.filter((pattern) => !usersOwn.includes(withoutStars(pattern)));
  const ofUser = created.map((path) => relative(root, path));
  // Tasks with the same inputs share one look at them, so an exception that can match nothing is left out.
  const without = (patterns: string[], ...lists: string[][]): FileSet => ({
    root,
    patterns,
    except: lists.filter((list) => mayOverlap(root, patterns, list)),
  });
  return {
    inputs: without(task.inputs, ofUser),
    sources: without(task.inputs, ofUser, outputs),
    outputs: without(outputs, ofUser),
    created,
  };
}

export function fingerprintOf({ task, circumstances }: TaskCall, salt: string): string {
  return hashData([salt, task.recipe, circumstances]);
}

/** The outputs that match nothing. An empty folder is there. */
export function missingOutputs({ outputs }: TaskFiles, observer: Observer): string[] {
  const { root, patterns } = outputs;
  const exceptions = patterns.filter((pattern) => pattern.startsWith("!"));
  return patterns.filter((pattern) => {
    if (exceptions.includes(pattern) || unlessFaulty(() => statIfPresent(resolve(root, pattern)))) return false;
    const nothing = { ...matchesOf({ root, patterns: [pattern, ...exceptions] }), stamp: "", digest: "" };
    return !hasWildcard(pattern) || observer.isUntouched(nothing);
  });
}

/**
 * Whether `success` still describes the files. `byContent` reads those whose times have changed, and gives `success`
 * their new stamps.
 */
export function filesHold(files: TaskFiles, success: Success, observer: Observer, byContent: boolean): boolean {
  const holds = (key: "inputs" | "outputs"): boolean => {
    const observation = { ...matchesOf(files[key]), stamp: success[key]?.stamp, digest: success[key]?.digest };
    if (!byContent) return observer.isUntouched(observation);
    if (!observer.holds(observation)) return false;
    success[key] = { stamp: observation.stamp, digest: observation.digest };
    return true;
  };
  return (
    files.created.every((path, index) => success.marks?.[index] && witnessesOf(path, success.marks[index])) &&
    missingOutputs(files, observer).length === 0 &&
    holds("inputs") &&
    holds("outputs")
  );
}

export function isUpToDate(
  call: TaskCall,
  success: Success | undefined,
  observer: Observer,
  byContent: boolean,
): success is Success {
  if (!success || success.fingerprint !== fingerprintOf(call, success.salt)) return false;
  const coversFolder = success.subfolder === call.subfolder || (success.subfolder === undefined && !!call.acceptsRoot);
  return coversFolder && filesHold(filesOf(call), success, observer, byContent);
}
