// The one runner of commands and steps that can be up to date. It locks, decides, runs and records.
import { dirname, normalize, resolve } from "node:path";
import { Lock } from "../cache/lock.ts";
import { leaveMark } from "../cache/markers.ts";
import { matchesOf, type Observation, Observer } from "../cache/observations.ts";
import {
  filesOf,
  fingerprintOf,
  isUpToDate,
  missingOutputs,
  readRecord,
  removeRecord,
  type Success,
  type TaskCall,
  type TaskRecord,
  withoutStars,
  writeRecord,
} from "../environment/task-record.ts";
import { hashBytes } from "../host/hash.ts";
import { matcherFor } from "../host/patterns.ts";
import { exitCodeOf } from "../jobs/command.ts";
import { asUserError, unlessFaulty } from "../ui/errors.ts";
import { displayPath, warn } from "../ui/report.ts";
import type { CommandExit } from "./foreground.ts";
import { InputGuard } from "./input-guard.ts";

export interface TaskRun extends TaskCall {
  /** Such as `the step "install"`. */
  label: string;
  isForced?: boolean;
  /** Inputs that match no file are most likely a mistake, so it is never skipped. */
  needsInputs?: boolean;
  /** The outputs of the project's other tasks. */
  otherOutputs?: string[];
  start(onStart: (pid: number) => void): Promise<CommandExit>;
  isStopping?(): boolean;
  /** Instead of `start`, where the task has called itself. */
  whenNested?(): Promise<CommandExit>;
  /** Called under the lock, once the record says that the task is done. */
  onDone?(record: TaskRecord): Promise<void>;
}

/** Undefined, after a warning, where the task did not make all that it should. */
function describeSuccess(run: TaskRun, inputs: Observation, observer: Observer): Success | undefined {
  const files = filesOf(run);
  const marks = files.created.map((path) => leaveMark(path, hashBytes(run.folder).slice(0, 8)));
  const lacking = [...missingOutputs(files, observer), ...files.created.filter((_, at) => !marks[at]).map(displayPath)];
  for (const path of lacking)
    warn({
      message: `${run.label} did not make its output \`${path}\`, so it will run again`,
      help: "`outputs` and `creates` start at the project's root",
    });
  if (lacking.length > 0) return undefined;
  const [salt, outputs] = [crypto.randomUUID(), observer.observe(matchesOf(files.outputs))];
  return {
    salt,
    fingerprint: fingerprintOf(run, salt),
    subfolder: run.subfolder,
    inputs: { stamp: inputs.stamp, digest: inputs.digest },
    outputs: { stamp: outputs.stamp, digest: outputs.digest },
    marks: marks.map((mark) => mark ?? {}),
  };
}

/** Gives false, after a warning, where the record cannot be changed. The task still runs. */
function changeRecord({ label }: TaskRun, change: () => void): boolean {
  try {
    change();
    return true;
  } catch (error) {
    const problem = asUserError(error)?.problems[0];
    if (!problem) throw error;
    warn({ ...problem, message: `${label} will run again, as its success cannot be noted: ${problem.message}` });
    return false;
  }
}

async function runAndRecord(run: TaskRun, last: TaskRecord | undefined, locks: Lock[]): Promise<CommandExit> {
  // A run that fails or is killed can leave half of its outputs.
  const isRemoved = changeRecord(run, () => removeRecord(run.folder));
  const files = filesOf(run);
  const guard = new InputGuard(files, last?.written);
  const { before } = guard;
  const lacksInputs =
    run.needsInputs &&
    run.task.inputs.length > 0 &&
    !before.digest &&
    !new Observer().observe(matchesOf(files.inputs)).digest;
  if (lacksInputs)
    warn({
      message: `the \`inputs\` of ${run.label} match no file, so it always runs`,
      help: "they start at the project's root",
    });
  const ending = await run.start((pid) => {
    for (const lock of locks) lock.shareWith(pid);
  });
  if (ending.code !== 0 || ending.wasDisturbed || !isRemoved || lacksInputs) return ending;

  // The order matters: whatever is recorded was read before the sources were found unchanged.
  const { inputs } = filesOf(run);
  // That first look covers all inputs, unless some are its own outputs or a virtualenv that it has just made.
  const coversInputs = Bun.deepEquals(inputs, files.sources);
  const observer = new Observer();
  const success = describeSuccess(run, coversInputs ? before : observer.observe(matchesOf(inputs)), observer);
  const { wasLeftAlone, written } = guard.verdict();
  const record = { success: wasLeftAlone ? success : undefined, written };
  if (changeRecord(run, () => writeRecord(run.folder, record)) && record.success) await run.onDone?.(record);
  return ending;
}

/** Tasks take turns too where one's output is, or lies inside, the other's. The order is the same in every process. */
function locksOf(run: TaskRun): { own: Lock; outputs: Lock[] } {
  const { outputs, created } = filesOf(run);
  const isOurs = matcherFor(outputs.patterns);
  const inside = run.otherOutputs?.filter((pattern) => isOurs(normalize(pattern))) ?? [];
  const written = [...outputs.patterns, ...inside].filter((pattern) => !pattern.startsWith("!"));
  const paths = [...written.map((pattern) => resolve(run.root, withoutStars(pattern))), ...created];
  const lock = (name: string): Lock => new Lock(name, `${dirname(run.folder)}/.locks`);
  return { own: lock(`task ${run.folder}`), outputs: [...new Set(paths)].sort().map(lock) };
}

export async function runUnlessUpToDate(run: TaskRun): Promise<CommandExit | "skipped"> {
  const { own, outputs } = locksOf(run);
  const isOurs = (lock: Lock): boolean => !!unlessFaulty(() => lock.isHeldByAncestor());
  if (isOurs(own)) return (run.whenNested ?? (() => run.start(() => {})))();
  const locks = [...outputs.filter((lock) => !isOurs(lock)), own];
  const waiting = `waiting for ${run.label}: another run of it, or of something with the same output, is under way`;
  try {
    for (const lock of locks) {
      // Where no lock can be made, no record can be written beside it either, and that is reported.
      await lock.take({ waiting, givesUp: run.isStopping }).catch((error: unknown) => {
        if (!asUserError(error)) throw error;
      });
      if (run.isStopping?.()) return { code: exitCodeOf("SIGTERM") };
    }
    const [last, observer] = [readRecord(run.folder), new Observer()];
    if (run.isForced || !last || !isUpToDate(run, last.success, observer, true))
      return await runAndRecord(run, last, locks);
    if (observer.restamped) unlessFaulty(() => writeRecord(run.folder, last));
    await run.onDone?.(last);
    return "skipped";
  } finally {
    for (const lock of locks) lock.release();
  }
}
