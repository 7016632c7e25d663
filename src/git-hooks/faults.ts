import { configuredHooks } from "../extras/git/hooks.ts";
import { statIfPresent } from "../host/files.ts";
import type { Project } from "../project/open.ts";
import { allowsDisk, trustOf } from "../trust/state.ts";
import { asUserError, type Problem } from "../ui/errors.ts";
import { listed } from "../ui/suggest.ts";
import { statusOfHooks } from "./hook-status.ts";
import { targetIn } from "./install.ts";
import { recordedBinary } from "./record.ts";
import { findRepository } from "./repository.ts";

const INSTALL = "run `devshell hooks install`";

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
  const refusal = configuredHooks(project.config).length > 0 && targetIn(repository).refusal;
  if (refusal) return [{ message: `the git hooks cannot be installed: ${refusal.message}`, help: refusal.help }];
  const groups = Object.entries(Object.groupBy(statuses, ({ state }) => state));
  const faults: Problem[] = groups
    .filter(([state]) => state !== "installed")
    .map(([state, group]) => ({
      message: `git hook ${listed(group.map(({ name }) => name))}: ${state}`,
      help: INSTALL,
    }));
  if (!statuses.some(({ state }) => state === "installed")) return faults;
  const binary = recordedBinary(repository.common);
  if (binary && !statIfPresent(binary))
    faults.push({ message: `the git hooks look for devshell at ${binary}, where it no longer is`, help: INSTALL });
  const distrust = trustFault(project.selection.configFile);
  return distrust ? [...faults, distrust] : faults;
}

/** For `devshell doctor`. Writes nothing to the project or the repository, and runs none of the project's code. */
export function gitHookFaults(project: Project): Problem[] {
  try {
    return findFaults(project);
  } catch (error) {
    const failure = asUserError(error);
    if (!failure) throw error;
    return configuredHooks(project.config).length > 0 ? failure.problems : [];
  }
}
