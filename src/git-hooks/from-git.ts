// What the binary does when a shim calls it: runs the hook that was there before, then that of each project in the
// work tree, then Git LFS's. Every commit comes this way, so each step loads only what it needs.
import { basename, dirname, join, resolve } from "node:path";
import { isBare, LOCAL_CONFIG_NAME, mainFile } from "../config/find.ts";
import { HOOK_KINDS, HOOK_NAMES, LFS_HOOKS } from "../extras/git/hook-names.ts";
import type { Variables } from "../host/environment.ts";
import { statIfPresent } from "../host/files.ts";
import { originalOf } from "../host/private-copy.ts";
import { takeBackVariables } from "../host/process/kept-state.ts";
import { markUnattended } from "../trust/unattended.ts";
import { asUserError, type Problem, UserError } from "../ui/errors.ts";
import { reportErrors, warn } from "../ui/report.ts";
import { enteredEnvironment, runInEnvironment } from "./inside.ts";
import { type HookCall, hookCall, runProgram } from "./program.ts";
import { type RecordedRun, recordedRuns, recordFile, SHIM_FORMAT } from "./record.ts";

/** Reports why a hook did not run, and gives its exit code. */
function giveUp({ name }: HookCall, problems: Problem[]): number {
  const told = problems.map((problem) => ({ ...problem, message: `the ${name} hook did not run: ${problem.message}` }));
  if (HOOK_KINDS[name].onlyNotifies) for (const problem of told) warn(problem);
  else reportErrors(told);
  return HOOK_KINDS[name].onlyNotifies ? 0 : 1;
}

async function outside(common: string, configFile: string, call: HookCall, isForLfs: boolean): Promise<number> {
  try {
    return await (await import("./run.ts")).runAllowedHook(common, configFile, call, isForLfs);
  } catch (error) {
    const failure = asUserError(error);
    if (!failure) throw error;
    return giveUp(call, failure.problems);
  }
}

/** Inside the project's environment its version runs, and outside the last allowed one. */
export function runProjectHook(common: string, configFile: string, call: HookCall): Promise<number> {
  const environment = enteredEnvironment(dirname(configFile));
  if (!environment) return outside(common, configFile, call, false);
  return runInEnvironment(environment, call, process.env as Variables);
}

/** With the git-lfs on PATH, or else with the project's. */
export async function runLfsHook(common: string, configFile: string | undefined, call: HookCall): Promise<number> {
  if (Bun.which("git-lfs")) return runProgram(["git-lfs", call.name, ...call.args], call);
  if (configFile) return outside(common, configFile, call, true);
  return giveUp(call, [
    { message: "this repository uses Git LFS, and git-lfs is not on PATH", help: "install git-lfs" },
  ]);
}

/** A flake or a shell.nix alone has no hooks, but personal additions to it may. */
function hasConfig(configFile: string): boolean {
  return (
    !!mainFile(configFile) && (!isBare(configFile) || !!statIfPresent(join(dirname(configFile), LOCAL_CONFIG_NAME)))
  );
}

/** A branch may simply lack the project. But hooks must not end in silence because its folder was renamed. */
async function withoutProject(config: string, runs: RecordedRun[], call: HookCall): Promise<number> {
  const moved = (await import("./moved.ts")).movedProject(config, runs, call.name);
  if (moved?.isCertain) return giveUp(call, [moved]);
  if (moved) warn(moved);
  return 0;
}

/** Under --git-dir, and for a push into the repository, git does not go to the work tree first. */
function goToWorkTree(): void {
  const { GIT_DIR, GIT_WORK_TREE, GIT_INDEX_FILE } = process.env;
  const around = GIT_DIR && basename(resolve(GIT_DIR)) === ".git" ? dirname(resolve(GIT_DIR)) : ".";
  if (GIT_INDEX_FILE) process.env.GIT_INDEX_FILE = resolve(GIT_INDEX_FILE);
  process.chdir(GIT_WORK_TREE || around);
}

/** The words are FORMAT NAME SHIM GIT-FOLDER, and git's arguments. */
export async function serveShim([format, word, shim = "", gitFolder = "", ...args]: string[]): Promise<number> {
  const name = HOOK_NAMES.find((each) => each === word);
  if (Number(format) !== SHIM_FORMAT || !name)
    throw new UserError({
      message: "another release of devshell installed this git hook",
      help: "run `devshell hooks install` in the project",
    });
  const [call, common, { onlyNotifies, answers }] = [hookCall(name, args), resolve(gitFolder), HOOK_KINDS[name]];
  const variables = { ...takeBackVariables(), ...markUnattended() };
  // A job's git command in its private copy is not the user's work.
  if (originalOf(process.cwd()) !== process.cwd()) return answers ? 1 : 0;

  const hasKept = (statIfPresent(join(dirname(shim), `before-devshell.${name}`))?.mode ?? 0) & 0o100;
  const kept = hasKept ? await (await import("./kept-hook.ts")).runKeptHook(shim, call, variables) : undefined;
  if (kept && (answers || (kept.code !== 0 && !onlyNotifies))) return kept.code;

  const runs = recordedRuns(common);
  // In a shared folder, a shim also meets repositories that do not use devshell.
  if (
    !runs &&
    resolve(shim) === join(common, "hooks", name) &&
    !statIfPresent(`${dirname(shim)}/devshell-repositories`)
  )
    return giveUp(call, [
      { message: `${recordFile(common)} is missing or damaged`, help: "run `devshell hooks install` in the project" },
    ]);
  const start = process.cwd();
  goToWorkTree();
  let code = kept?.code ?? 0;
  for (const { config } of runs?.filter(({ hook }) => hook === name) ?? []) {
    const own = hasConfig(resolve(config))
      ? await runProjectHook(common, resolve(config), call)
      : await withoutProject(config, runs ?? [], call);
    // Git can read only one answer. A code above 128 means that the user has stopped the hook.
    if ((answers && hasConfig(resolve(config))) || own > 128) return own;
    code ||= own;
  }
  if (answers) return 1;

  // Git LFS cannot add its hooks where a shim stands, and without its pre-push the remote never gets the files.
  const mayOweLfs = LFS_HOOKS.includes(name) && !kept?.ranLfs && (code === 0 || onlyNotifies);
  if (!mayOweLfs || !(await import("./lfs.ts")).usesLfs(common, name === "pre-push")) return code;
  const configFile = runs?.map(({ config }) => resolve(config)).find(hasConfig);
  process.chdir(start);
  return (await runLfsHook(common, configFile, call)) || code;
}
