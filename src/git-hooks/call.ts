// Runs a hook for another hook manager, whose config has a line that calls devshell.

import { readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { readEnvironment } from "../environment/manifest.ts";
import type { HookName } from "../extras/git/hook-names.ts";
import { HOOK_RUNNER } from "../extras/git/stored.ts";
import { statIfPresent, unlessMissing } from "../host/files.ts";
import { workTreeAround } from "../host/git.ts";
import type { Selection } from "../project/selection.ts";
import { isTerminal } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { HOOKS_FORMAT } from "./format.ts";
import { lfsLeftOut, usesLfs } from "./lfs.ts";
import { type Manager, managerOf } from "./managers.ts";
import { hooksOf, readInstallations } from "./record.ts";
import { findRepository, type Repository, requireRepository } from "./repository.ts";
import { runAllowedHook, runnerCall } from "./run.ts";
import { feedsLfs, starvation } from "./shared-input.ts";
import { occupantOf, slotOf } from "./shim.ts";

/** Whether a shim runs this hook in the same git command, so that the manager's line must not. */
export function isLeftToShim({ folder, configFile }: Selection, name: HookName): boolean {
  const { _DEVSHELL_HOOK_CALLER: caller, PRE_COMMIT, GIT_EXEC_PATH } = process.env;
  const isUnderShim =
    caller?.startsWith(`${name} `) &&
    unlessMissing(() => realpathSync(caller.slice(name.length + 1))) === workTreeAround(folder);
  // Only git sets GIT_EXEC_PATH, and `pre-commit run` by hand starts no shim.
  const repository = (isUnderShim || (PRE_COMMIT && GIT_EXEC_PATH)) && findRepository(folder);
  if (!repository) return false;
  const { top, common, hooksFolder } = repository;
  const isAfterShim =
    slotOf(hooksFolder, name).endsWith(".legacy") && ["shim", "outdated shim"].includes(occupantOf(hooksFolder, name));
  const installations = readInstallations(common).filter(({ config }) => join(top, config) === configFile);
  return (isUnderShim || isAfterShim) && hooksOf(installations).includes(name);
}

/** Whether nothing else in this push will upload the files in Git LFS. */
function owesLfs({ common }: Repository, manager: Manager): boolean {
  const isUnderShim = process.env._DEVSHELL_HOOK_CALLER?.startsWith("pre-push ");
  // Lefthook does it where it finds the program, and is silent where it does not.
  if (isUnderShim || (manager.name === "lefthook" && Bun.which("git-lfs"))) return false;
  return !feedsLfs(manager, "pre-push") && usesLfs(common);
}

/** A child gets our variables byte for byte. */
function start(command: string[], stdin: Buffer | "inherit"): Promise<number> {
  return Bun.spawn(command, { stdio: [stdin, "inherit", "inherit"] }).exited;
}

/** Does what a shim would: inside the environment its version runs, and outside the last allowed one. */
export async function callHook({ folder, configFile }: Selection, name: HookName, args: string[]): Promise<number> {
  const repository = requireRepository(folder);
  const { top, common } = repository;
  const { DEVSHELL_DIR = "", _DEVSHELL_ROOT, _DEVSHELL_HOOK_ENTERING } = process.env;
  process.chdir(top);
  const isEntered = _DEVSHELL_ROOT === folder && !_DEVSHELL_HOOK_ENTERING && readEnvironment(DEVSHELL_DIR);
  const runner =
    isEntered && statIfPresent(`${DEVSHELL_DIR}/.devshell/${HOOK_RUNNER}`)
      ? runnerCall(DEVSHELL_DIR, name, args)
      : undefined;
  const manager = managerOf(repository, name);
  const starved = starvation(manager, top, folder, name);
  if (starved) warn({ message: `the ${name} hook cannot see what git is doing: ${starved.cause}`, help: starved.help });
  // No file that an entry watches changes when a repository starts to use Git LFS.
  if (name === "pre-commit") for (const problem of lfsLeftOut(repository, folder)) warn(problem);
  if (name !== "pre-push" || args.length === 0 || isTerminal(0) || !owesLfs(repository, manager))
    return runner ? start(runner, "inherit") : runAllowedHook({ common, configFile, name, args });

  const input = readFileSync(0);
  const asShim = (request: string): string[] => [
    ...[process.execPath, "hooks", "shim", "--", String(HOOKS_FORMAT), request],
    ...[common, configFile, name, ...args],
  ];
  const code = await start(runner ?? asShim("run"), input);
  if (code !== 0 || input.length === 0) return code;
  return start(Bun.which("git-lfs") ? ["git-lfs", name, ...args] : asShim("lfs"), input);
}
