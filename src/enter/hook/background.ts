// A terminal's side of a background build: starting one, waiting for it, replacing it, and learning how it ended.

import { closeSync, openSync, readFileSync, rmSync, unlinkSync } from "node:fs";
import { withLock } from "../../cache/lock.ts";
import { readCachedJson, statIfPresent, unlessMissing, writeAtomically } from "../../host/files.ts";
import { startDetachedSelf } from "../../host/process/detached.ts";
import { identify, isAlive, processTable, sendSignal } from "../../host/process/table.ts";
import type { Selection } from "../../project/selection.ts";
import { type Trust, trustOf } from "../../trust/state.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import { write } from "../../ui/output.ts";
import { withProgress } from "../../ui/progress.ts";
import { BUILD_ID } from "../../version.ts";
import { type Build, type BuildInputs, buildFiles, currentStep, outdatedInputs, runningBuild } from "./build-record.ts";

const POLL_MS = 20;
/** Asking whether a process lives starts `ps` on macOS, so most polls look only at the record. */
const POLLS_FOR_EACH_PROCESS_CHECK = 10;
const PIN_GRACE_MS = 300;
const STOP_PATIENCE_MS = 1000;

/** Starts a build, unless another terminal has. */
export function startBuild(selection: Selection, inputs: BuildInputs): Promise<Build> {
  const files = buildFiles(selection);
  return withLock(files.running, async () => {
    const running = runningBuild(files);
    if (running) return running;
    rmSync(files.ended, { force: true });
    for (const path of [files.remarks, files.step, files.log]) writeAtomically(path, "");
    const remarks = openSync(files.remarks, "a");
    const args = ["hook-script", "bash", BUILD_ID, selection.shell?.name ?? "", "--build"];
    const child = startDetachedSelf(args, { cwd: selection.folder, stderr: remarks });
    closeSync(remarks);
    const id = identify(child.pid) ?? { pid: child.pid, started: "" };
    const build: Build = { ...id, boot: processTable.bootId(), startedAt: Date.now(), inputs };
    writeAtomically(files.running, JSON.stringify(build));
    return build;
  });
}

/** Gives false if the build still runs at the deadline. */
export async function waitForBuild(selection: Selection, build: Build, deadline: number): Promise<boolean> {
  const { running } = buildFiles(selection);
  for (let polls = 0; readCachedJson<Build>(running)?.pid === build.pid; polls++) {
    if (polls % POLLS_FOR_EACH_PROCESS_CHECK === 0 && !isAlive(build)) break;
    if (Date.now() >= deadline) return false;
    await Bun.sleep(POLL_MS);
  }
  return true;
}

/** The same, and shows the build's progress meanwhile. */
export function followBuild(selection: Selection, build: Build, deadline: number): Promise<boolean> {
  const files = buildFiles(selection);
  let shown = currentStep(files);
  return withProgress(shown, async (progress) => {
    while (!(await waitForBuild(selection, build, Math.min(deadline, Date.now() + 200)))) {
      if (Date.now() >= deadline) return false;
      const step = currentStep(files);
      if (step !== shown) progress.step(step);
      shown = step;
    }
    return true;
  });
}

/** Ends a build whose result nobody wants any more, with all that it has started. */
export async function stopOutdatedBuild(selection: Selection): Promise<void> {
  const files = buildFiles(selection);
  if (!unlessFaulty(() => statIfPresent(files.running))) return;
  const outdated = (): string[] => {
    const [build, trust] = [runningBuild(files), trustOf(selection.configFile)];
    if (!build) return [];
    return trust.kind === "unknown" || trust.kind === "denied" ? ["trust"] : outdatedInputs(build, trust);
  };
  const reasons = outdated();
  if (reasons.length === 0) return;
  // The build may have written that lock file itself, and be about to say so.
  if (reasons.every((path) => path.endsWith(".lock"))) await Bun.sleep(PIN_GRACE_MS);
  await withLock(files.running, async () => {
    const build = runningBuild(files);
    if (!build || outdated().length === 0) return;
    sendSignal(-build.pid, "SIGTERM");
    const deadline = Date.now() + STOP_PATIENCE_MS;
    while (isAlive(build) && Date.now() < deadline) await Bun.sleep(POLL_MS);
    if (isAlive(build)) sendSignal(build.pid, "SIGKILL");
    for (const path of [files.running, files.ended, files.remarks]) rmSync(path, { force: true });
  });
}

/** Makes a failure of a build that was killed, so that a user who kills it does not get it back at the next prompt. */
async function recordKilledBuild(selection: Selection): Promise<void> {
  const files = buildFiles(selection);
  if (!statIfPresent(files.running) || runningBuild(files)) return;
  await withLock(files.running, async () => {
    const build = readCachedJson<Build>(files.running);
    if (!build || isAlive(build)) return;
    const problems = [{ message: "the build was stopped before it had finished", help: `its log is ${files.log}` }];
    if (build.boot === processTable.bootId()) writeAtomically(files.ended, JSON.stringify({ ...build, problems }));
    rmSync(files.running, { force: true });
  });
}

/**
 * The build of the present inputs that has ended, for the first terminal that asks, which also shows its remarks.
 * Any other gets it only if it has waited for that build; later ones find the script that the first has saved.
 */
export async function takeEndedBuild(
  selection: Selection,
  trust: Trust,
  awaited: Build | undefined,
): Promise<{ build: Build; isFirst: boolean } | undefined> {
  const files = buildFiles(selection);
  await recordKilledBuild(selection);
  const build = readCachedJson<Build>(files.ended);
  if (!build || outdatedInputs(build, trust).length > 0) return undefined;
  const remarks = unlessMissing(() => {
    const text = readFileSync(files.remarks);
    unlinkSync(files.remarks);
    return text;
  });
  if (remarks) write(2, remarks);
  return remarks || awaited?.pid === build.pid ? { build, isFirst: remarks !== undefined } : undefined;
}
