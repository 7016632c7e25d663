// Why git would not start a configured hook. Nothing here writes to the repository or runs the project's code.

import { wantsNoHooks } from "../extras/git/hooks.ts";
import type { Project } from "../project/open.ts";
import type { Problem } from "../ui/errors.ts";
import { listed } from "../ui/suggest.ts";
import type { HookStatus } from "./hook-status.ts";
import { targetFor } from "./install.ts";
import { lfsLeftOut } from "./lfs.ts";
import { readInstallations } from "./record.ts";
import type { Repository } from "./repository.ts";

export const INSTALL = "run `devshell hooks install`";

export function obstaclesIn(statuses: readonly HookStatus[]): Problem[] {
  return statuses.flatMap(({ name, obstacle }) =>
    obstacle ? [{ message: `git hook \`${name}\` does not run: ${obstacle.cause}`, help: obstacle.help }] : [],
  );
}

export function inState(statuses: readonly HookStatus[], state: HookStatus["state"]): Problem[] {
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
