// Why a configured hook would not run. Nothing here writes to the repository or runs the project's code.

import { configuredHooks } from "../extras/git/hooks.ts";
import { statusOfHooks } from "../git-hooks/hook-status.ts";
import { INSTALL, idleHooks, inState } from "../git-hooks/idle.ts";
import { deadOwner } from "../git-hooks/old-shelf.ts";
import { recordedBinary } from "../git-hooks/record.ts";
import { findRepository } from "../git-hooks/repository.ts";
import { statIfPresent } from "../host/files.ts";
import type { Project } from "../project/open.ts";
import { allowsDisk, trustOf } from "../trust/state.ts";
import { asUserError, type Problem } from "../ui/errors.ts";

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

function findFaults(project: Project): Problem[] {
  const repository = findRepository(project.selection.folder);
  if (!repository) return [];
  const statuses = statusOfHooks(project, repository);
  const faults = [...idleHooks(project, repository, statuses), ...inState(statuses, "no longer in the config")];
  if (deadOwner(repository.top)) faults.push(CHANGES_SET_ASIDE);
  if (!statuses.some(({ state }) => state === "installed")) return faults;
  const binary = recordedBinary(repository.common);
  if (binary && !statIfPresent(binary))
    faults.push({ message: `the git hooks look for devshell at ${binary}, where it no longer is`, help: INSTALL });
  const distrust = trustFault(project.selection.configFile);
  return distrust ? [...faults, distrust] : faults;
}

export function gitHookFaults(project: Project): Problem[] {
  try {
    return findFaults(project);
  } catch (error) {
    const failure = asUserError(error);
    if (!failure) throw error;
    return configuredHooks(project.config).length > 0 ? failure.problems : [];
  }
}
