// The files that an environment holds for its startup steps with `inputs` or `outputs`.
import type { GeneratedFile } from "../config/model.ts";
import { hashData } from "../host/hash.ts";
import { KEEP_STATE, RESTORE_STATE } from "../host/kept-state.ts";
import type { PlannedStep } from "../plan/steps.ts";
import type { Enterable, TrackedStep } from "../shell/entry.ts";
import { call } from "../shell/quote.ts";
import { OWN_FOLDER, plainShebang } from "./command-files.ts";

export interface TrackedStepDefinition extends TrackedStep {
  name: string;
  inputs: string[];
  outputs: string[];
}

/** It shares the step's first line, so that bash's line numbers are the step's own. */
const STEP_PRELUDE = `${RESTORE_STATE.trim()}; set -eo pipefail; export _DEVSHELL_ENTERING=$$:$PWD; `;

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

/** The script by which every shell hands a step to the binary. */
function starter({ dir, launcher: [bash = ""] }: Enterable): GeneratedFile {
  const start = `${call("exec", `${dir}/${OWN_FOLDER}/self`, "step")} "$@"`;
  return {
    path: `${OWN_FOLDER}/tracked/start`,
    text: `${plainShebang(bash)}\n${KEEP_STATE}${start}\n`,
    executable: true,
  };
}

export function trackedStepFiles(steps: readonly PlannedStep[], environment: Enterable): GeneratedFile[] {
  const files = steps.flatMap((step) => {
    const tracked = trackedStepOf(step);
    if (!tracked || !("text" in step) || !step.files) return [];
    const definition: TrackedStepDefinition = { ...tracked, name: step.name, ...step.files };
    const path = trackedStepPath(tracked.key);
    return [
      { path: `${path}.json`, text: JSON.stringify(definition) },
      { path: `${path}.bash`, text: `${STEP_PRELUDE}${step.text}\n` },
    ];
  });
  return files.length > 0 ? [starter(environment), ...files] : [];
}
