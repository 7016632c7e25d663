// How each way into a project says that one of its git hooks would not run.

import { configuredHooks } from "../extras/git/hooks.ts";
import { type HookInstallStamp, stampHooks } from "../git-hooks/install-stamp.ts";
import { type EntryOutcome, tendHooks } from "../git-hooks/on-entry.ts";
import type { Built } from "../project/prepare.ts";
import { trustOf } from "../trust/state.ts";
import { escapeControls, isTerminal } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { isNews } from "./show.ts";

/** A terminal hears of a problem at every entry. A script, which may call devshell many times, hears of it once. */
function tell(folder: string, { problems, hasFailed }: EntryOutcome): void {
  if (isNews(folder, "git-hooks", problems) || hasFailed || isTerminal(2))
    for (const problem of problems) warn(problem);
}

/** For the shell hook, which prints the notice itself: one line. */
export async function gitHooksOnEntry({ project }: Built): Promise<EntryOutcome & { notice?: string }> {
  const outcome = await tendHooks(project);
  const [first, second] = outcome.problems;
  if (!first) return outcome;
  const isShort = !second && first.help && !first.help.includes("\n");
  const notice = `${first.message}; ${isShort ? first.help : "`devshell status` says what to do"}`;
  return { ...outcome, notice: escapeControls(notice).replaceAll("\n", " ") };
}

/** For direnv, which prints what it is told and watches the files that this gives. */
export async function installHooksOnEntry({ project }: Built): Promise<string[]> {
  const outcome = await tendHooks(project);
  tell(project.selection.folder, outcome);
  return [...outcome.watched, ...outcome.timed];
}

/** For `devshell run` and the like. Undefined where only a change to the config can give them more to do. */
export async function gitHooksForCommand({
  project,
}: Built): Promise<{ stamp?: HookInstallStamp; foundProblems: boolean } | undefined> {
  const [outcome, { folder, configFile }] = [await tendHooks(project), project.selection];
  const { watched, timed, problems, isUnasked, hasFailed } = outcome;
  // A clone in CI makes no commits, so it does not miss the hooks.
  if (!isUnasked || isTerminal(2)) tell(folder, outcome);
  if (!hasFailed && configuredHooks(project.config).length === 0) return undefined;
  const stamp = hasFailed ? undefined : stampHooks(folder, [...watched, ...timed, ...trustOf(configFile).records]);
  return { stamp, foundProblems: problems.length > 0 };
}
