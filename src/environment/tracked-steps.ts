// The files that an environment holds for its startup steps with `inputs` or `outputs`.
import type { GeneratedFile } from "../config/model.ts";
import { hashData } from "../host/hash.ts";
import type { PlannedStep } from "../plan/steps.ts";
import type { TrackedStep } from "../shell/entry.ts";
import { OWN_FOLDER } from "./command-files.ts";

export interface TrackedStepDefinition extends TrackedStep {
  name: string;
  inputs: string[];
  outputs: string[];
}

/** Without the extension: `.json` holds the definition, and `.bash` the text. */
export function trackedStepPath(key: string): string {
  return `${OWN_FOLDER}/tracked/${key}`;
}

export function trackedStepOf(step: PlannedStep): TrackedStep | undefined {
  if (!("text" in step) || !step.files) return undefined;
  const { name, text, files } = step;
  // The hash keeps apart names that differ only in what a folder's name cannot hold, or in case.
  const folder = `${name.replace(/[^\w-]/g, "_").slice(0, 64)}-${hashData(name).slice(0, 6)}`;
  return { folder, key: hashData([name, text, files]).slice(0, 16) };
}

export function trackedStepFiles(steps: readonly PlannedStep[]): GeneratedFile[] {
  return steps.flatMap((step) => {
    const tracked = trackedStepOf(step);
    if (!tracked || !("text" in step) || !step.files) return [];
    const definition: TrackedStepDefinition = { ...tracked, name: step.name, ...step.files };
    const path = trackedStepPath(tracked.key);
    return [
      { path: `${path}.json`, text: JSON.stringify(definition) },
      { path: `${path}.bash`, text: `set -eo pipefail; export _DEVSHELL_ENTERING=$$:$PWD\n${step.text}\n` },
    ];
  });
}
