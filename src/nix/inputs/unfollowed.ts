// The shell hook does not follow every input: evaluating at each save of a source file would make it unusable.
// These notes let `status` say what it leaves out.

import { rmSync } from "node:fs";
import { projectState } from "../../cache/layout.ts";
import { readCachedJson, writeAtomically } from "../../host/files.ts";
import { unlessFaulty } from "../../ui/errors.ts";

const NAME = "unfollowed";

/** Each of `subjects` completes "the environment depends on …". */
export function saveUnfollowed(folder: string, subjects: readonly string[]): void {
  const file = projectState(folder, NAME);
  if (String(readCachedJson(file) ?? []) === String(subjects)) return;
  unlessFaulty(() =>
    subjects.length > 0 ? writeAtomically(file, JSON.stringify(subjects)) : rmSync(file, { force: true }),
  );
}

export function unfollowedNotes(folder: string): string[] {
  return (readCachedJson<string[]>(projectState(folder, NAME)) ?? []).map(
    (subject) => `the environment depends on ${subject}, which the hook does not follow; \`devshell reload\` does`,
  );
}
