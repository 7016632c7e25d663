// Once a user has installed the hooks, `devshell allow` adds and removes shims as the config changes.

import { configuredHooks } from "../extras/git/hooks.ts";
import { statIfPresent } from "../host/files.ts";
import { workTreeAround } from "../host/git.ts";
import { openProject } from "../project/open.ts";
import { cacheFirst } from "../project/prepare.ts";
import type { Selection } from "../project/selection.ts";
import { asUserError, unlessFaulty } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import { statusOfHooks } from "./hook-status.ts";
import { idleHooks } from "./idle.ts";
import { installHooks, renewShims, reportOtherHooks, targetFor } from "./install.ts";
import { hooksOf, readInstallations, typedInstall } from "./record.ts";
import { findRepository, type Repository } from "./repository.ts";
import { occupantOf } from "./shim.ts";

function repositoryWithHooks({ folder }: Selection): Repository | undefined {
  const git = `${workTreeAround(folder)}/.git`;
  if (statIfPresent(git)?.isDirectory() && !statIfPresent(`${git}/devshell-hooks`)) return undefined;
  // Where git cannot use the repository it runs no hooks either, so there is nothing to report.
  return unlessFaulty(() => findRepository(folder));
}

async function bringInStep(selection: Selection, repository: Repository): Promise<void> {
  const [all, { hooksFolder }] = [readInstallations(repository.common), repository];
  if (hooksOf(all).some((name) => occupantOf(hooksFolder, name) === "stale shim"))
    reportOtherHooks(await renewShims(repository));
  const typed = typedInstall(all, repository, selection.configFile);
  if (!typed) return;
  const shell = typed.shell ? { name: typed.shell, required: false } : undefined;
  const project = await cacheFirst(selection.folder, (mayStartNix) =>
    openProject({ ...selection, shell }, { mayStartNix }),
  );
  const target = targetFor(project, repository);
  if (!target.refusal) {
    const changes = await installHooks(project, target, configuredHooks(project.config), false);
    if (changes.added.length > 0) inform(`installed git's ${listed(changes.added)}`);
    if (changes.removed.length > 0) inform(`removed git's ${listed(changes.removed)}`);
    reportOtherHooks(changes);
  }
  for (const problem of idleHooks(project, repository, statusOfHooks(project, repository))) warn(problem);
}

/** Never fails the command that calls it. */
export async function keepHooksInStep(selection: Selection): Promise<void> {
  try {
    const repository = repositoryWithHooks(selection);
    if (repository) await bringInStep(selection, repository);
  } catch (error) {
    const failure = asUserError(error);
    if (!failure) throw error;
    for (const problem of failure.problems)
      warn({ ...problem, message: `the git hooks are not up to date: ${problem.message}` });
  }
}
