// What entering a project does about its git hooks: installs them where that was asked for, and says which do not run.

import { join } from "node:path";
import { projectState } from "../cache/layout.ts";
import { optionsOf } from "../config/extra.ts";
import type { HookName } from "../extras/git/hook-names.ts";
import { configuredHooks, gitHooks } from "../extras/git/hooks.ts";
import { readCachedJson, statIfPresent, writeAtomically } from "../host/files.ts";
import { gitFolderOf, workTreeAround } from "../host/git.ts";
import { hashData } from "../host/hash.ts";
import type { Project } from "../project/open.ts";
import type { Built } from "../project/prepare.ts";
import { shellSuffix } from "../project/selection.ts";
import { allowsDisk, type Trust, trustOf } from "../trust/state.ts";
import { asUserError, type Problem } from "../ui/errors.ts";
import { escapeControls, inform, isTerminal } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import { BUILD_ID } from "../version.ts";
import { idleHooks } from "./faults.ts";
import { statusOfHooks } from "./hook-status.ts";
import { gitConfigFiles } from "./hooks-folder.ts";
import { installHooks, reportOtherHooks, shellOf, targetFor } from "./install.ts";
import { restoreUnstaged } from "./jobs/recovery.ts";
import { shelfIn } from "./jobs/shelf.ts";
import { type LastLook, stampOfHooks } from "./last-look.ts";
import { managerOf } from "./managers.ts";
import { installationOf, readInstallations, recordedBinary, recordFile, typedInstall } from "./record.ts";
import { findRepository, type Repository } from "./repository.ts";
import { occupantOf, slotOf } from "./shim.ts";

interface Outcome {
  /** While these files keep their content or stay absent, nothing needs doing again. */
  watched: string[];
  /** These decide too, but must be watched by their time: git's config can hold secrets. */
  timed: string[];
  problems: Problem[];
  /** Nobody has asked for the hooks in this clone. */
  isUnasked?: boolean;
  hasFailed?: boolean;
}

/** Who hears of the problems. The shell hook prints a notice of its own. */
type Audience = "nobody" | "user" | "user or script";

/** What the last entry found. While its files are the same, git need not be asked. */
interface Stamp extends Outcome {
  key: string;
  /** The problems that were printed last. */
  told?: string;
}

const NOTHING: Outcome = { watched: [], timed: [], problems: [] };

/** The hooks that this entry installs, or undefined where it leaves the shims alone. */
function hooksToInstall(project: Project, repository: Repository, trust: Trust): HookName[] | undefined {
  const { common, hooksFolder } = repository;
  const [all, configured] = [readInstallations(common), configuredHooks(project.config)];
  const earlier = installationOf(all, repository, project.selection.configFile);
  const had = earlier?.hooks[shellOf(project)] ?? [];
  if (optionsOf(gitHooks, project.config)?.enable) return configured.length > 0 || earlier ? configured : undefined;
  // Without `enable`, an entry takes back only what an entry installed.
  if (!typedInstall(all, repository, project.selection.configFile))
    return earlier && configured.filter((name) => had.includes(name));
  // A switch to a branch that was allowed earlier brings hooks without a `devshell allow`.
  const added = allowsDisk(trust) ? configured.filter((name) => !had.includes(name)) : [];
  const wasUpgraded =
    !statIfPresent(recordedBinary(common) ?? "") ||
    had.some((name) => occupantOf(hooksFolder, name) === "outdated shim");
  return added.length > 0 || wasUpgraded ? [...had, ...added] : undefined;
}

async function bringInStep(project: Project, trust: Trust): Promise<Outcome> {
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
    timed: [...new Set(files), ...gitConfigFiles(repository), shelfIn(join(common, repository.worktree))],
    problems: idleHooks(project, repository, statusOfHooks(project, repository)),
    isUnasked: !names && readInstallations(common).length === 0,
  };
}

async function enter(project: Project, audience: Audience): Promise<Outcome> {
  const { folder, configFile } = project.selection;
  const configured = configuredHooks(project.config);
  const stampFile = projectState(folder, `git-hooks-${shellSuffix(project.selection)}`);
  const stamp = readCachedJson<Stamp>(stampFile);
  if (configured.length === 0 && !stamp) return NOTHING;
  const top = workTreeAround(folder);
  // Outside a repository, watch for the file that `git init` makes.
  if (!top) return { ...NOTHING, watched: [join(folder, ".git/HEAD")] };
  restoreUnstaged(top);
  const trust = trustOf(configFile);
  if (trust.kind === "denied") return NOTHING;
  const { enable } = optionsOf(gitHooks, project.config) ?? {};
  const facts = [BUILD_ID, process.execPath, configFile, enable, configured];
  const keyOf = ({ watched, timed = [] }: Outcome): string =>
    hashData([facts, !enable && allowsDisk(trust), stampOfHooks(folder, [...watched, ...timed])]);
  const outcome = stamp && stamp.key === keyOf(stamp) ? stamp : await bringInStep(project, trust);
  // A clone in CI makes no commits, so it does not miss the hooks.
  const tell = audience === "user" || (audience === "user or script" && (isTerminal(2) || !outcome.isUnasked));
  const told = tell ? JSON.stringify(outcome.problems) : stamp?.told;
  // Without a terminal, warn only when the problems change: a script may call `devshell run` many times.
  if (tell && (told !== stamp?.told || isTerminal(2))) for (const problem of outcome.problems) warn(problem);
  if (outcome !== stamp || told !== stamp.told)
    writeAtomically(stampFile, JSON.stringify({ ...outcome, key: keyOf(outcome), told }));
  return outcome;
}

export interface GitHooksOnEntry extends Pick<Outcome, "watched" | "timed"> {
  /** One line, where a configured hook would not run. */
  notice?: string;
}

/** Records no trust, and never fails the entry. */
function tryToEnter(project: Project, audience: Audience): Promise<Outcome> {
  return enter(project, audience).catch((error): Outcome => {
    const problems = (asUserError(error)?.problems ?? [{ message: String(error) }]).map((problem) => ({
      ...problem,
      message: `the git hooks are not installed: ${problem.message}`,
    }));
    if (audience !== "nobody") for (const problem of problems) warn(problem);
    return { ...NOTHING, problems, hasFailed: true };
  });
}

export async function gitHooksOnEntry({ project }: Built): Promise<GitHooksOnEntry> {
  const { watched, timed, problems } = await tryToEnter(project, "nobody");
  const [first] = problems;
  if (!first) return { watched, timed };
  const isShort = problems.length === 1 && first.help && !first.help.includes("\n");
  const notice = `${first.message}; ${isShort ? first.help : "`devshell status` says what to do"}`;
  return { watched, timed, notice: escapeControls(notice).replaceAll("\n", " ") };
}

/** For direnv, which prints what it is told and watches files by their time. */
export async function installHooksOnEntry({ project }: Built): Promise<string[]> {
  const { watched, timed } = await tryToEnter(project, "user");
  return [...watched, ...timed];
}

/** For `devshell run` and the like. Undefined where only a change to the config can give them more to do. */
export async function gitHooksForCommand({ project }: Built): Promise<LastLook | undefined> {
  const { watched, timed, problems, hasFailed } = await tryToEnter(project, "user or script");
  if (!hasFailed && configuredHooks(project.config).length === 0) return undefined;
  const { folder, configFile } = project.selection;
  const top = workTreeAround(folder);
  const foundProblems = problems.length > 0;
  // No file changes when the hook that has put changes aside is killed.
  if (hasFailed || (top && statIfPresent(shelfIn(gitFolderOf(top))))) return { files: [], foundProblems };
  const files = [...watched, ...timed, ...trustOf(configFile).records];
  return { files, stamp: stampOfHooks(folder, files), foundProblems };
}
