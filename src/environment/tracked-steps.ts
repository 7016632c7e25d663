// What an environment holds for its tracked startup steps.
import type { GeneratedFile } from "../config/model.ts";
import { codeAt } from "../config/rebase.ts";
import { hashData } from "../host/hash.ts";
import { RESTORE_STATE } from "../host/process/kept-state.ts";
import type { PlannedStep } from "../plan/steps.ts";
import type { TrackedStep } from "../shell/entry.ts";
import { OWN_FOLDER } from "./command-files.ts";
import { stepTask, type TaskContext } from "./task-definitions.ts";

/** It shares the step's first line, so that bash's line numbers are the step's own. */
const STEP_PRELUDE = `${RESTORE_STATE.trim()}; set -eo pipefail; export _DEVSHELL_ENTERING=$$:$PWD; `;

export function trackedStepsOf(context: TaskContext): TrackedStep[] {
  const steps: TrackedStep[] = [];
  for (const step of context.plan.startup) {
    if (!("text" in step) || !step.tracked) continue;
    const { tracked } = step;
    const { inherited, creates = [] } = tracked;
    const needs = steps.filter(({ name }) => tracked.needs.includes(name));
    // The top and its parts share one record, unless a variable can send the step's work to another place in each.
    const isShared =
      !creates.some((path) => /^\$(?!\{?PRJ_(ROOT|DATA_DIR)\b)/.test(path)) &&
      needs.every(({ dataFolder, ownDataFolder }) => dataFolder === ownDataFolder);
    const name = (isShared && inherited?.name) || step.name;
    steps.push({
      name: step.name,
      // The hash keeps apart names that differ only in what a folder's name cannot hold, or in case.
      folder: `${name.replace(/[^\w-]/g, "_").slice(0, 64)}-${hashData(name).slice(0, 6)}`,
      task: stepTask(step.text, tracked, context),
      root: inherited?.root,
      ownDataFolder: inherited?.dataFolder,
      dataFolder: isShared ? inherited?.dataFolder : undefined,
      needs: needs.map(({ folder, dataFolder }) => ({ folder, dataFolder })),
    });
  }
  return steps;
}

export function trackedStepPath(index: number): string {
  return `${OWN_FOLDER}/tracked/${index}.bash`;
}

/** In the order of `trackedStepsOf`. */
export function trackedStepFiles(steps: readonly PlannedStep[]): GeneratedFile[] {
  const texts = steps.flatMap((step) => {
    if (!("text" in step) || !step.tracked) return [];
    const { root, dataFolder } = step.tracked.inherited ?? {};
    if (!root) return step.text;
    return codeAt({ PRJ_ROOT: root, ...(dataFolder && { PRJ_DATA_DIR: dataFolder }) }, `${step.text}\nexit`, true);
  });
  return texts.map((text, index) => ({ path: trackedStepPath(index), text: `${STEP_PRELUDE}${text}\n` }));
}
