// What entering a project does about its git hooks: installs them where that was asked for, and finds which do not run.

import { join } from "node:path";
import { projectState } from "../cache/layout.ts";
import { optionsOf } from "../config/extra.ts";
import type { HookName } from "../extras/git/hook-names.ts";
import { configuredHooks, gitHooks } from "../extras/git/hooks.ts";
import { readCachedJson, statIfPresent, writeAtomically } from "../host/files.ts";
import { workTreeAround } from "../host/git.ts";
import { hashData } from "../host/hash.ts";
import type { Project } from "../project/open.ts";
import { shellSuffix } from "../project/selection.ts";
import { allowsDisk, type Trust, trustOf } from "../trust/state.ts";
import { asUserError, type Problem } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { listed } from "../ui/suggest.ts";
import { BUILD_ID } from "../version.ts";
import { statusOfHooks } from "./hook-status.ts";
import { gitConfigFiles } from "./hooks-folder.ts";
import { idleHooks } from "./idle.ts";
import { installHooks, reportOtherHooks, shellOf, targetFor } from "./install.ts";
import { type HookInstallStamp, stampHolds, stampHooks } from "./install-stamp.ts";
import { managerOf } from "./managers.ts";
import { restoreShelf, shelfOf } from "./old-shelf.ts";
import { installationOf, readInstallations, recordedBinary, recordFile, typedInstall } from "./record.ts";
import { findRepository, type Repository } from "./repository.ts";
import { slotOf } from "./shim.ts";

export interface EntryOutcome {
  /** While these files keep their content or stay absent, nothing needs doing again. */
  watched: string[];
  /** These decide too, but a shell must watch them by their time: git's config can hold secrets. */
  timed: string[];
  problems: Problem[];
  /** Nobody has asked for the hooks in this clone. */
  isUnasked?: boolean;
  hasFailed?: boolean;
}

const NOTHING: EntryOutcome = { watched: [], timed: [], problems: [] };

/** The hooks that this entry installs, or undefined where it leaves the shims alone. */
function hooksToInstall(project: Project, repository: Repository, trust: Trust): HookName[] | undefined {
  const { common } = repository;
  const [all, configured] = [readInstallations(common), configuredHooks(project.config)];
  const earlier = installationOf(all, repository, project.selection.configFile);
  const had = earlier?.hooks[shellOf(project)] ?? [];
  if (optionsOf(gitHooks, project.config)?.enable) return configured.length > 0 || earlier ? configured : undefined;
  // Without `enable`, an entry takes back only what an entry installed.
  if (!typedInstall(all, repository, project.selection.configFile))
    return earlier && configured.filter((name) => had.includes(name));
  // A switch to a branch that was allowed earlier brings hooks without a `devshell allow`.
  const added = allowsDisk(trust) ? configured.filter((name) => !had.includes(name)) : [];
  const hasMoved = !statIfPresent(recordedBinary(common) ?? "");
  return added.length > 0 || hasMoved ? [...had, ...added] : undefined;
}

async function bringInStep(project: Project, trust: Trust): Promise<EntryOutcome> {
  const repository = findRepository(project.selection.folder);
  if (!repository) return NOTHING;
  const names = hooksToInstall(project, repository, trust);
  const target = names && targetFor(project, repository);
  if (target && !target.refusal) {
    const changes = await installHooks(project, target, names, false);
    reportOtherHooks(changes);
    if (changes.added.length > 0 && !allowsDisk(trust)) {
      const added = listed(changes.added);
      inform(`installed git's ${added}; outside this environment, hooks run only after \`devshell allow\``);
    }
  }
  const { common, hooksFolder } = repository;
  const files = configuredHooks(project.config).flatMap((name) => [
    join(hooksFolder, name),
    slotOf(hooksFolder, name),
    ...managerOf(repository, name).files,
  ]);
  return {
    watched: [recordFile(common)],
    timed: [...new Set(files), ...gitConfigFiles(repository), shelfOf(repository.top)],
    problems: idleHooks(project, repository, statusOfHooks(project, repository)),
    isUnasked: !names && readInstallations(common).length === 0,
  };
}

async function enter(project: Project): Promise<EntryOutcome> {
  const { folder, configFile } = project.selection;
  const configured = configuredHooks(project.config);
  const file = projectState(folder, `git-hooks-${shellSuffix(project.selection)}`);
  const last = readCachedJson<{ key: string; stamp: HookInstallStamp; outcome: EntryOutcome }>(file);
  if (configured.length === 0 && !last) return NOTHING;
  const top = workTreeAround(folder);
  // Outside a repository, watch for the file that `git init` makes.
  if (!top) return { ...NOTHING, watched: [join(folder, ".git/HEAD")] };
  restoreShelf(top);
  const trust = trustOf(configFile);
  if (trust.kind === "denied") return NOTHING;
  const { enable } = optionsOf(gitHooks, project.config) ?? {};
  const key = hashData([BUILD_ID, process.execPath, configFile, enable, configured, !enable && allowsDisk(trust)]);
  if (last?.key === key && stampHolds(folder, last.stamp)) return last.outcome;
  const outcome = await bringInStep(project, trust);
  writeAtomically(
    file,
    JSON.stringify({ key, outcome, stamp: stampHooks(folder, [...outcome.watched, ...outcome.timed]) }),
  );
  return outcome;
}

/** Records no trust, and never fails the entry. */
export function tendHooks(project: Project): Promise<EntryOutcome> {
  return enter(project).catch((error): EntryOutcome => {
    const problems = (asUserError(error)?.problems ?? [{ message: String(error) }]).map((problem) => ({
      ...problem,
      message: `the git hooks are not installed: ${problem.message}`,
    }));
    return { ...NOTHING, problems, hasFailed: true };
  });
}
