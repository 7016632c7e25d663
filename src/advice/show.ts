import { projectState } from "../cache/layout.ts";
import { readIfPresent, writeAtomically } from "../host/files.ts";
import { hashData } from "../host/hash.ts";
import type { Project } from "../project/open.ts";
import { type Problem, unlessFaulty } from "../ui/errors.ts";
import { verbosity } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { adviceAt, type Moment } from "./checks.ts";

/** `projects` are the named shells of one project. What they have in common is shown once. */
export function showAdvice(moment: Moment, projects: readonly Project[]): void {
  for (const problem of projects.flatMap((project) => adviceAt(moment, project))) warn(problem);
}

/**
 * Whether this differs from what was last said about `topic` in the project at `folder`, by any process. A script or an
 * editor may call devshell many times, and should hear a thing once. Pass nothing as well, or a relapse goes unsaid.
 */
export function isNews(folder: string, topic: string, problems: readonly Problem[]): boolean {
  const file = projectState(folder, `said-${topic}`);
  const words = problems.map(({ message, detail, origin }) => [message, detail, origin?.text]);
  const hash = problems.length > 0 ? hashData(words) : "";
  if ((unlessFaulty(() => readIfPresent(file))?.toString() ?? "") === hash) return false;
  unlessFaulty(() => writeAtomically(file, hash));
  return true;
}

/** A user may never type `allow` or `check`, so an entry warns too. */
export function showEntryAdvice(project: Project): void {
  const problems = adviceAt("entry", project);
  if (!verbosity.quiet && isNews(project.selection.folder, "entry", problems))
    for (const problem of problems) warn(problem);
}
