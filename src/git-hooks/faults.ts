// Why a configured hook would not run. Nothing here writes to the repository or runs the project's code.

import { join } from "node:path";
import { configuredHooks, wantsNoHooks } from "../extras/git/hooks.ts";
import { statIfPresent } from "../host/files.ts";
import { openProject, type Project } from "../project/open.ts";
import type { Selection } from "../project/selection.ts";
import { allowsDisk, trustOf } from "../trust/state.ts";
import { asUserError, type Problem } from "../ui/errors.ts";
import { listed } from "../ui/suggest.ts";
import { type HookStatus, statusOfHooks } from "./hook-status.ts";
import { targetFor } from "./install.ts";
import { isAbandoned } from "./jobs/shelf.ts";
import { lfsLeftOut } from "./lfs.ts";
import { readInstallations, recordedBinary } from "./record.ts";
import { findRepository, type Repository } from "./repository.ts";

const INSTALL = "run `devshell hooks install`";
const CHANGES_SET_ASIDE: Problem = {
  message: "a git hook was killed while your unstaged changes were put aside",
  help: "`devshell hooks restore` gives them back",
};

/** What installed hooks do outside the environment, where that is not to run what the disk holds. */
export function trustFault(configFile: string): Problem | undefined {
  const trust = trustOf(configFile);
  if (allowsDisk(trust)) return undefined;
  return {
    message:
      trust.kind === "changed"
        ? "the project has changed, so outside the environment git runs the hooks that you allowed last"
        : "the project is not allowed, so outside the environment its git hooks do not run, and a check stops git",
    help: "read the config, then run `devshell allow`",
  };
}

export function obstaclesIn(statuses: readonly HookStatus[]): Problem[] {
  return statuses.flatMap(({ name, obstacle }) =>
    obstacle ? [{ message: `git hook \`${name}\` does not run: ${obstacle.cause}`, help: obstacle.help }] : [],
  );
}

function inState(statuses: readonly HookStatus[], state: HookStatus["state"]): Problem[] {
  const names = statuses.filter((each) => each.state === state).map(({ name }) => name);
  return names.length > 0 ? [{ message: `git hook ${listed(names)}: ${state}`, help: INSTALL }] : [];
}

/** The configured hooks that git would not start. */
export function idleHooks(project: Project, repository: Repository, statuses: readonly HookStatus[]): Problem[] {
  if (wantsNoHooks(project.config) && readInstallations(repository.common).length === 0) return [];
  const missing = [...inState(statuses, "not installed"), ...inState(statuses, "needs installing again")];
  const refusal = missing.length > 0 && targetFor(project, repository).refusal;
  if (refusal) return [{ message: `the git hooks cannot be installed: ${refusal.message}`, help: refusal.help }];
  // The line that a pre-push hook lacks would see to Git LFS as well.
  const lfs = statuses.some(({ name, obstacle }) => name === "pre-push" && obstacle)
    ? []
    : lfsLeftOut(repository, project.selection.folder);
  return [...missing, ...obstaclesIn(statuses), ...lfs];
}

function findFaults(project: Project): Problem[] {
  const repository = findRepository(project.selection.folder);
  if (!repository) return [];
  const statuses = statusOfHooks(project, repository);
  const faults = [...idleHooks(project, repository, statuses), ...inState(statuses, "no longer in the config")];
  if (isAbandoned(join(repository.common, repository.worktree))) faults.push(CHANGES_SET_ASIDE);
  if (!statuses.some(({ state }) => state === "installed")) return faults;
  const binary = recordedBinary(repository.common);
  if (binary && !statIfPresent(binary))
    faults.push({ message: `the git hooks look for devshell at ${binary}, where it no longer is`, help: INSTALL });
  const distrust = trustFault(project.selection.configFile);
  return distrust ? [...faults, distrust] : faults;
}

/** For `devshell doctor`. */
export function gitHookFaults(project: Project): Problem[] {
  try {
    return findFaults(project);
  } catch (error) {
    const failure = asUserError(error);
    if (!failure) throw error;
    return configuredHooks(project.config).length > 0 ? failure.problems : [];
  }
}

/** For `devshell status`, which reports a broken config by itself. */
export async function gitHookProblems(selection: Selection | undefined): Promise<Problem[]> {
  if (!selection) return [];
  try {
    const project = await openProject(selection, { evaluateModules: false });
    return configuredHooks(project.config).length > 0 ? gitHookFaults(project) : [];
  } catch (error) {
    if (asUserError(error)) return [];
    throw error;
  }
}
