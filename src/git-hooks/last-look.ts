// Tells whether an entry has to look at the git hooks again. `devshell run` loads this, so it imports nothing heavy.

import { join } from "node:path";
import { changeStamp, statIfPresent } from "../host/files.ts";
import { workTreeAround } from "../host/git.ts";
import { isTerminal } from "../ui/output.ts";

export interface LastLook {
  files: string[];
  /** Absent where every entry has to look. */
  stamp?: string;
  /** A terminal is told at every entry. */
  foundProblems: boolean;
}

/** All that decides which hooks run, other than the config. */
export function stampOfHooks(folder: string, files: readonly string[]): string {
  const top = workTreeAround(folder);
  const link = top && statIfPresent(join(top, ".git"))?.isFile() && changeStamp(join(top, ".git"));
  return JSON.stringify([top, link, process.env.HUSKY, process.env.LEFTHOOK, files.map(changeStamp)]);
}

export function needsAnotherLook(folder: string, { files, stamp, foundProblems }: LastLook): boolean {
  return (foundProblems && isTerminal(2)) || stamp !== stampOfHooks(folder, files);
}
