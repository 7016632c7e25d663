// Runs a hook for another hook manager, whose config has a line that calls devshell.

import { realpathSync } from "node:fs";
import { join } from "node:path";
import type { HookName } from "../extras/git/hook-names.ts";
import { unlessMissing } from "../host/files.ts";
import { workTreeAround } from "../host/git.ts";
import type { Selection } from "../project/selection.ts";
import { markUnattended } from "../trust/unattended.ts";
import { warn } from "../ui/report.ts";
import { runLfsHook, runProjectHook } from "./from-git.ts";
import { lfsLeftOut, usesLfs } from "./lfs.ts";
import { type Manager, managerOf } from "./managers.ts";
import type { HookCall } from "./program.ts";
import { hooksOf, readInstallations } from "./record.ts";
import { findRepository, type Repository, requireRepository } from "./repository.ts";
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
  const isAfterShim = slotOf(hooksFolder, name).endsWith(".legacy") && occupantOf(hooksFolder, name) === "shim";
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

/** Does what a shim would, for one project. */
export async function callHook({ folder, configFile }: Selection, call: HookCall): Promise<number> {
  const [repository, { name, args, input }] = [requireRepository(folder), call];
  const { top, common } = repository;
  markUnattended();
  process.chdir(top);
  const manager = managerOf(repository, name);
  const starved = starvation(manager, top, folder, name);
  if (starved) warn({ message: `the ${name} hook cannot see what git is doing: ${starved.cause}`, help: starved.help });
  // No file that an entry watches changes when a repository starts to use Git LFS.
  if (name === "pre-commit") for (const problem of lfsLeftOut(repository, folder)) warn(problem);
  const code = await runProjectHook(common, configFile, call);
  const isPush = name === "pre-push" && args.length > 0 && input?.length;
  return code === 0 && isPush && owesLfs(repository, manager) ? runLfsHook(common, configFile, call) : code;
}
