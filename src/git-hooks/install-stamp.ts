// Tells whether an entry has to look at the git hooks again. `devshell run` loads this, so it imports nothing heavy.

import { type Dependency, type Observation, Observer } from "../cache/observations.ts";
import { workTreeAround } from "../host/git.ts";

/** All that decides which hooks run, other than the config. */
export interface HookInstallStamp {
  top?: string;
  observations: Observation[];
}

export function stampHooks(folder: string, files: readonly string[]): HookInstallStamp {
  const [top, observer] = [workTreeAround(folder), new Observer()];
  const dependencies: Dependency[] = [
    // Unlike a `file`, a `tree` includes the executable bit.
    ...files.map((subject) => ({ kind: "tree" as const, subject })),
    ...["HUSKY", "LEFTHOOK"].map((subject) => ({ kind: "variable" as const, subject })),
    { kind: "file", subject: `${top}/.git` },
  ];
  return { top, observations: dependencies.map((dependency) => observer.observe(dependency)) };
}

export function stampHolds(folder: string, { top, observations }: HookInstallStamp): boolean {
  const observer = new Observer();
  return top === workTreeAround(folder) && observations.every((each) => observer.holds(each));
}
