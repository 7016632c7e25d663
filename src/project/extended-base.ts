// The Nix shell of a project that another one extends.

import { codeAt, placeOf, variablesAt } from "../config/rebase.ts";
import type { BaseShell } from "../environment/entry-files.ts";
import type { PlannedStep } from "../plan/steps.ts";

/** `own` on top of `below`, whose shellHook runs at `root`. */
export function stackedBases(below: BaseShell, root: string, own: BaseShell | undefined): BaseShell {
  const place = placeOf(root, []);
  const atRoot = (step: PlannedStep): PlannedStep =>
    "text" in step ? { ...step, text: codeAt(place, step.text, true) } : step;
  return {
    ...below,
    ...own,
    variables: [...variablesAt(place, below.variables), ...(own?.variables ?? [])],
    startup: [...below.startup.map(atRoot), ...(own?.startup ?? [])],
    interactive: [...below.interactive, ...(own?.interactive ?? [])],
    roots: [...below.roots, ...(own?.roots ?? [])],
    bash: own?.bash ?? below.bash,
  };
}
