// What `$PRJ_DATA_DIR/steps/STEP/` holds after a step with inputs has succeeded. It is data, and never run.
//
//   digest   the hash of the step and of its inputs' content, which decides
//   KEY      lines by which a shell's builtins can tell that nothing has been touched, each with a path from the root:
//              present PATH, absent PATH, or STAMP PATH for a time between those of STAMP.before and STAMP.after
import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { defaultDataFolder } from "../host/data-folder.ts";
import type { TrackedStep } from "../shell/entry.ts";
import { unlessFaulty } from "../ui/errors.ts";

export function recordFolder({ folder }: TrackedStep, root: string, dataFolder: string | undefined): string {
  return resolve(root, dataFolder || defaultDataFolder(root), "steps", folder);
}

export function modifiedAt(path: string): number | undefined {
  return unlessFaulty(() => statSync(path, { throwIfNoEntry: false })?.mtimeMs);
}

/** The same test as the shells' `_devshell_step_is_done`. Where it fails, the content may yet be unchanged. */
export function isStepDone(step: TrackedStep, root: string, dataFolder: string | undefined): boolean {
  const folder = recordFolder(step, root, dataFolder);
  const lines = unlessFaulty(() => readFileSync(`${folder}/${step.key}`, "utf8"))?.matchAll(/(\S+) ([^\n]*)\n/g);
  const holds = ([, wanted = "", path = ""]: string[]): boolean => {
    const time = modifiedAt(resolve(root, path));
    if (wanted === "absent" || time === undefined) return wanted === "absent" && time === undefined;
    if (wanted === "present") return true;
    const [before = Number.NaN, after = Number.NaN] = ["before", "after"].map((side) =>
      modifiedAt(`${folder}/${wanted}.${side}`),
    );
    return before <= time && time <= after;
  };
  return lines?.every(holds) ?? false;
}
