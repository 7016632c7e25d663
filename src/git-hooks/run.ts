// Enters a project and runs one of its git hooks, for git or for `devshell hooks run`.

import { realpathSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { optionsOf } from "../config/extra.ts";
import { mainFile } from "../config/find.ts";
import { Inputs } from "../config/inputs.ts";
import { OWN_FOLDER } from "../environment/command-files.ts";
import { variablesInside } from "../environment/direct.ts";
import { byteRepairs, type Entry, runInside } from "../environment/launch.ts";
import { USED_MARK } from "../environment/manifest.ts";
import { HOOK_KINDS, type HookName } from "../extras/git/hook-names.ts";
import { configuredHooks, gitHooks } from "../extras/git/hooks.ts";
import { HOOK_RUNNER } from "../extras/git/stored.ts";
import { GIT_LOCATION, type Variables } from "../host/environment.ts";
import { workTreeAround } from "../host/git.ts";
import { NeedsNixError } from "../nix/run/context.ts";
import { prepareAllowed } from "../project/allowed.ts";
import { changedNotice, trustNotice } from "../project/notices.ts";
import { openProject, type Project } from "../project/open.ts";
import { cacheFirst, entryOf, prepare } from "../project/prepare.ts";
import { type Selection, selectionFor } from "../project/selection.ts";
import type { Trust } from "../trust/state.ts";
import { asUserError, UserError, unlessFaulty } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import { readInstallations, recordedSettings, typedInstall } from "./record.ts";
import { findRepository } from "./repository.ts";
import { adoptSettingsAndGetTrust } from "./settings.ts";

/** The folders of the projects that hooks are entering, one a line. Their startup steps may call git. */
const ENTERING = "_DEVSHELL_HOOK_ENTERING";

/** One start of a project's hook by git, or by a hook manager. */
export interface HookCall {
  /** The git folder that all work trees share. */
  common: string;
  configFile: string;
  name: HookName;
  args: string[];
  /** Run Git LFS's hook instead, with the project's git-lfs. */
  isForLfs?: boolean;
}

function enterAndBecome(
  { config, selection }: Project,
  entry: Entry,
  command: string[],
  more?: Variables,
): Promise<never> {
  for (const variable of ["BUN_OPTIONS", "BUN_BE_BUN"]) {
    const saved = process.env[`_DEVSHELL_HOOK_${variable}`];
    if (saved !== undefined) process.env[variable] = saved;
    delete process.env[`_DEVSHELL_HOOK_${variable}`];
  }
  return runInside(entry, command, {
    hide: GIT_LOCATION,
    skipSteps: optionsOf(gitHooks, config)?.startup === false,
    variables: { [ENTERING]: `${process.env[ENTERING] ?? ""}${selection.folder}\n`, ...more },
  });
}

export function runnerCall(dir: string, name: HookName, args: string[]): string[] {
  return [`${dir}/${OWN_FOLDER}/${HOOK_RUNNER}`, process.env[ENTERING] ?? "", name, ...args];
}

async function runHook(
  project: Project,
  entry: Entry,
  name: HookName,
  args: string[],
  onAllFiles = false,
): Promise<number> {
  const { environment, root, dotenv } = entry;
  const { dir, activation } = environment;
  const hasText = optionsOf(gitHooks, project.config)?.[name]?.text.trim();
  // Jobs in a plain environment need neither a bash to enter it nor a second start of the binary.
  const env = !hasText && activation && variablesInside(process.env as Variables, { dir, root, activation, dotenv });
  if (env && !byteRepairs(args, env)) {
    unlessFaulty(() => writeFileSync(`${dir}/${USED_MARK}`, "x", { flag: "r+" }));
    return (await import("./jobs/run-jobs.ts")).runJobs({ environment, hook: name, args, onAllFiles, env });
  }
  const request = onAllFiles ? { _DEVSHELL_HOOK_REQUEST: "all-files" } : undefined;
  return enterAndBecome(project, entry, runnerCall(dir, name, args), request);
}

/** For `hooks run`: the version on the disk, in the folder where git would start it. */
export async function runTypedHook(
  selection: Selection,
  name: HookName,
  args: string[],
  onAllFiles: boolean,
): Promise<number> {
  const built = await prepare(selection);
  const names = configuredHooks(built.project.config);
  if (!names.includes(name)) {
    throw new UserError({
      message: `this project has no ${name} hook`,
      help: `${names.length > 0 ? `it has ${listed(names)}; to add one, ` : ""}write [git.hooks.${name}] with a \`text\` or \`jobs\``,
    });
  }
  process.chdir(workTreeAround(selection.folder) ?? selection.root);
  return runHook(built.project, entryOf(built), name, args, onAllFiles);
}

/** The named shell that `hooks install` was given, in this work tree or else in another. */
function withInstalledShell(selection: Selection): Selection {
  const repository = findRepository(selection.folder);
  const typed = repository && typedInstall(readInstallations(repository.common), repository, selection.configFile);
  return typed?.shell ? { ...selection, shell: { name: typed.shell, required: false } } : selection;
}

/** Runs none of the project's code, so a broken config or one with Nix modules counts as having the hook. */
async function mayHaveHook(selection: Selection, name: HookName): Promise<boolean> {
  try {
    const { config, inputs } = await openProject(selection, { evaluateModules: false });
    const hasModules = [...inputs.seen.keys()].some((path) => path.endsWith(".nix"));
    return hasModules || config.shells.length > 0 || configuredHooks(config).includes(name);
  } catch (error) {
    if (asUserError(error)) return true;
    throw error;
  }
}

function notAllowed({ folder, configFile }: Selection, { kind }: Trust): UserError {
  const file = mainFile(configFile) ?? configFile;
  return new UserError({
    message: kind === "denied" ? `you denied ${file}` : `${file} is not allowed yet`,
    help: `read it, then run \`devshell allow\` in ${folder}; \`devshell hooks uninstall\` removes the hooks`,
  });
}

function runLfs(project: Project, entry: Entry, { name, args }: HookCall): Promise<never> {
  const missing = `error: the ${name} hook did not run: this repository uses Git LFS, and git-lfs is not on PATH
  help: install git-lfs, or run \`devshell add git-lfs\``;
  const script = `type -P git-lfs >/dev/null && exec git-lfs "$@"; echo "$0" >&2; exit ${HOOK_KINDS[name].onlyNotifies ? 0 : 1}`;
  return enterAndBecome(project, entry, [
    entry.environment.launcher[0] ?? "bash",
    "-c",
    script,
    missing,
    name,
    ...args,
  ]);
}

/** Undefined where there is no hook to run. */
async function runIfAllowed(given: Selection, trust: Trust, call: HookCall): Promise<number | undefined> {
  const { name, args, isForLfs } = call;
  const { onlyNotifies, incidental } = HOOK_KINDS[name];
  if (trust.kind === "denied" && onlyNotifies) return undefined;
  if (trust.kind === "unknown" || trust.kind === "denied") {
    if (isForLfs || (await mayHaveHook(given, name))) throw notAllowed(given, trust);
    return undefined;
  }
  const allowed = "files" in trust ? trust.files : undefined;
  const open = (selection: Selection): Promise<Project> => {
    const attempt = (mayStartNix: boolean): Promise<Project> =>
      openProject(selection, { inputs: new Inputs(allowed), mayStartNix });
    return incidental ? attempt(false) : cacheFirst(selection.folder, attempt);
  };
  // A repository may hold several projects, so each line says which one it is about.
  const say = (withheld: readonly string[]): undefined => {
    const notice = trustNotice(given, trust, withheld);
    if (notice)
      inform(changedNotice(given, trust, process.cwd()) ?? `${name} in ${escapeControls(given.folder)}: ${notice}`);
  };
  const plain = await open(given);
  const { config, selection } =
    plain.config.shells.length > 0 && !given.shell ? await open(withInstalledShell(given)) : plain;
  if (!isForLfs && !configuredHooks(config).includes(name)) return say([]);
  // The git that starts such a hook may be Nix's own, under a devshell that holds the lock on this build.
  const { built, entry, withheld } = await prepareAllowed(selection, trust, { withoutNix: incidental });
  if (isForLfs) return runLfs(built.project, entry, call);
  say(withheld);
  return runHook(built.project, entry, name, args);
}

/** For a git outside the project's environment: the last allowed version. */
export async function runAllowedHook(call: HookCall): Promise<number> {
  const { common, configFile, name } = call;
  const { onlyNotifies, answers } = HOOK_KINDS[name];
  const selection = selectionFor(join(realpathSync(dirname(configFile)), basename(configFile)), {
    offline: false,
    locked: false,
    refresh: false,
  });
  const withoutHook = answers ? 1 : 0;
  try {
    if (!process.env[ENTERING]?.split("\n").includes(selection.folder)) {
      const trust = adoptSettingsAndGetTrust(selection.configFile, recordedSettings(common));
      return (await runIfAllowed(selection, trust, call)) ?? withoutHook;
    }
    if (!onlyNotifies && !answers) inform(`the ${name} hook is skipped for the git that a startup step runs`);
    // A push must not go ahead without its LFS files.
    return call.isForLfs && !onlyNotifies ? 1 : withoutHook;
  } catch (error) {
    const unbuilt = { message: "the environment is not built", help: `run \`devshell build\` in ${selection.folder}` };
    const failure = error instanceof NeedsNixError ? new UserError(unbuilt) : asUserError(error);
    if (!failure) throw error;
    const problems = failure.problems.map((problem) => ({
      ...problem,
      message: `the ${name} hook did not run: ${problem.message}`,
    }));
    if (!onlyNotifies) throw new UserError(problems);
    for (const problem of problems) warn(problem);
    return 0;
  }
}
