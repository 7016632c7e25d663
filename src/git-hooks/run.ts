// Enters a project and runs one of its git hooks, for git or for `devshell hooks run`.

import { realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { optionsOf } from "../config/extra.ts";
import { mainFile } from "../config/find.ts";
import { Inputs } from "../config/inputs.ts";
import { type Entry, enterDirectly, launcherCall } from "../environment/launch.ts";
import { HOOK_KINDS, type HookName } from "../extras/git/hook-names.ts";
import { configuredHooks, gitHooks } from "../extras/git/hooks.ts";
import { GIT_LOCATION } from "../host/environment.ts";
import { workTreeAround } from "../host/git.ts";
import { KEEP_STATE } from "../host/process/kept-state.ts";
import { NeedsNixError } from "../nix/run/context.ts";
import { prepareAllowed } from "../project/allowed.ts";
import { changedNotice, trustNotice } from "../project/notices.ts";
import { openProject, type Project } from "../project/open.ts";
import { cacheFirst, entryOf, prepare } from "../project/prepare.ts";
import { type Selection, selectionFor } from "../project/selection.ts";
import { quote } from "../shell/quote.ts";
import type { Trust } from "../trust/state.ts";
import { asUserError, UserError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { listed } from "../ui/suggest.ts";
import { hooksOfExtended } from "./extended.ts";
import { ENTERING, runInEnvironment } from "./inside.ts";
import { type HookCall, runProgram } from "./program.ts";
import { readInstallations, recordedSettings, typedInstall } from "./record.ts";
import { findRepository } from "./repository.ts";
import { adoptSettingsAndGetTrust } from "./settings.ts";

/** Runs `script` in a bash inside the environment. The hook's own git calls then run hooks again. */
function enterAndRun(
  { config, selection }: Project,
  entry: Entry,
  call: HookCall,
  script: string,
  args: string[],
  needsNoSecrets: boolean,
): Promise<number> {
  const [options, before] = [optionsOf(gitHooks, config), process.env[ENTERING] ?? ""];
  const code = `${before ? `export ${ENTERING}=${quote(before)}` : `unset ${ENTERING}`}\n${script}`;
  const { argv, env } = launcherCall(
    entry,
    {
      hide: GIT_LOCATION,
      skipSteps: options?.startup === false,
      needsNoSecrets,
      variables: { [ENTERING]: `${before}${selection.folder}\n` },
    },
    ["--", entry.environment.launcher[0] ?? "bash", "--norc", "-pc", code, process.execPath, ...args],
  );
  return runProgram(argv, call, { env });
}

function runHook(project: Project, entry: Entry, call: HookCall): Promise<number> {
  const options = optionsOf(gitHooks, project.config);
  // A plain environment needs neither a bash to enter it nor a second start of the binary.
  const variables = enterDirectly(entry, options?.startup === false);
  if (variables) return runInEnvironment(entry.environment, call, variables);
  const flags = call.allFiles ? ["--all-files"] : call.fromRef === undefined ? [] : [`--from-ref=${call.fromRef}`];
  const args = ["hooks", "entered", call.name, ...flags, "--", ...call.args];
  // The user's own code may read any secret, through any program that it starts.
  const { text, jobs = {} } = options?.[call.name] ?? {};
  const isReadyMade = !text && Object.values(jobs).every((job) => typeof job !== "object" || !job.command);
  return enterAndRun(project, entry, call, `${KEEP_STATE}exec "$0" "$@"`, args, isReadyMade);
}

/** For `hooks run`: the version on the disk, in the folder where git would start it. */
export async function runTypedHook(selection: Selection, call: HookCall): Promise<number> {
  const { name } = call;
  const built = await prepare(selection);
  const names = configuredHooks(built.project.config);
  if (!names.includes(name)) {
    const toAdd = `write [git.hooks.${name}] with a \`text\` or \`jobs\``;
    const help =
      names.length > 0
        ? `it has ${listed(names)}; to add one, ${toAdd}`
        : (hooksOfExtended(built.project, `run ${name}`) ?? toAdd);
    throw new UserError({ message: `this project has no ${name} hook`, help });
  }
  process.chdir(workTreeAround(selection.folder) ?? selection.root);
  return runHook(built.project, entryOf(built), call);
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

function runLfs(project: Project, entry: Entry, call: HookCall): Promise<number> {
  const { name, args } = call;
  const missing = `error: the ${name} hook did not run: this repository uses Git LFS, and git-lfs is not on PATH
  help: install git-lfs, or run \`devshell add git-lfs\``;
  const otherwise = `echo ${quote(missing)} >&2; exit ${HOOK_KINDS[name].onlyNotifies ? 0 : 1}`;
  const script = `type -P git-lfs >/dev/null && exec git-lfs "$@"; ${otherwise}`;
  return enterAndRun(project, entry, call, script, [name, ...args], true);
}

/** Undefined where there is no hook to run. */
async function runIfAllowed(
  given: Selection,
  trust: Trust,
  call: HookCall,
  isForLfs: boolean,
): Promise<number | undefined> {
  const { name } = call;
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
  return runHook(built.project, entry, call);
}

/** For a git outside the project's environment: the last allowed version. `isForLfs` runs Git LFS's hook instead. */
export async function runAllowedHook(
  common: string,
  configFile: string,
  call: HookCall,
  isForLfs: boolean,
): Promise<number> {
  const { onlyNotifies, answers } = HOOK_KINDS[call.name];
  const flags = { offline: false, locked: false, refresh: false };
  const selection = selectionFor(join(realpathSync(dirname(configFile)), basename(configFile)), flags);
  if (process.env[ENTERING]?.split("\n").includes(selection.folder)) {
    if (!onlyNotifies && !answers) inform(`the ${call.name} hook is skipped for the git that a startup step runs`);
    // A push must not go ahead without its LFS files.
    return answers || (isForLfs && !onlyNotifies) ? 1 : 0;
  }
  const trust = adoptSettingsAndGetTrust(selection.configFile, recordedSettings(common));
  try {
    return (await runIfAllowed(selection, trust, call, isForLfs)) ?? (answers ? 1 : 0);
  } catch (error) {
    if (!(error instanceof NeedsNixError)) throw error;
    throw new UserError({
      message: "the environment is not built",
      help: `run \`devshell build\` in ${selection.folder}`,
    });
  }
}
