// Where a tracked step keeps its record, and how `run` asks it without starting a shell.
import { existsSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import { Observer } from "../cache/observations.ts";
import { defaultDataFolder } from "../host/data-folder.ts";
import type { Variables } from "../host/environment.ts";
import type { TrackedStep } from "../shell/entry.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { filesHold, filesOf, isUpToDate, readRecord, resultOf, type TaskCall, valuesOf } from "./task-record.ts";

export interface StepCall extends TaskCall {
  dataFolder: string;
  /** The record folders of the steps that it depends on. */
  needs: string[];
}

/** The record lies in `$PRJ_DATA_DIR/steps`, so that it goes with the data that the step may have put beside it. */
export function stepCall(step: TrackedStep, entered: string, dir: string, variables: Variables): StepCall {
  const root = step.root ?? entered;
  const enteredData = resolve(entered, variables.PRJ_DATA_DIR || defaultDataFolder(entered));
  const dataFolder = step.dataFolder ?? enteredData;
  const needs = step.needs.map((other) => `${other.dataFolder ?? enteredData}/steps/${other.folder}`);
  // Several checkouts may share a data folder that the user chose.
  const checkout = dataFolder === defaultDataFolder(root) || root;
  return {
    task: step.task,
    root,
    dataFolder,
    folder: `${dataFolder}/steps/${step.folder}`,
    env: { ...variables, PRJ_ROOT: root, PRJ_DATA_DIR: step.ownDataFolder ?? dataFolder },
    needs,
    circumstances: [valuesOf(step.task.variables, variables, dir), checkout, needs.map(resultOf)],
  };
}

export function areStepsDone(steps: readonly TrackedStep[], root: string, dir: string, variables: Variables): boolean {
  const observer = new Observer();
  return steps.every((step) => {
    const call = stepCall(step, root, dir, variables);
    return isUpToDate(call, readRecord(call.folder)?.success, observer, false);
  });
}

/** A shell cannot see every change to a file that keeps its time. This makes the next one ask the binary after any. */
export function doubtTouchedSteps(
  steps: readonly TrackedStep[],
  root: string,
  dir: string,
  variables: Variables,
): void {
  const observer = new Observer();
  for (const step of steps) {
    const call = stepCall(step, root, dir, variables);
    const success = readRecord(call.folder)?.success;
    // What it creates may depend on variables that are not known yet, and the shell checks that well enough.
    if (success && filesHold({ ...filesOf(call), created: [] }, success, observer, false)) continue;
    const mark = `${call.folder}/${step.task.recipe}`;
    if (existsSync(mark)) unlessFaulty(() => rmSync(mark, { force: true }));
  }
}
