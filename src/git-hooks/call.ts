// Runs a hook for another hook manager, whose config has a line that calls devshell.

import { realpathSync } from "node:fs";
import { join } from "node:path";
import { readEnvironment } from "../environment/manifest.ts";
import type { HookName } from "../extras/git/hook-names.ts";
import { HOOK_RUNNER } from "../extras/git/stored.ts";
import { statIfPresent, unlessMissing } from "../host/files.ts";
import { workTreeAround } from "../host/git.ts";
import type { Selection } from "../project/selection.ts";
import { hooksOf, readInstallations } from "./record.ts";
import { findRepository, requireRepository } from "./repository.ts";
import { runAllowedHook, runnerCall } from "./run.ts";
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

/** Does what a shim would: inside the environment its version runs, and outside the last allowed one. */
export async function callHook({ folder, configFile }: Selection, name: HookName, args: string[]): Promise<number> {
  const { top, common } = requireRepository(folder);
  const { DEVSHELL_DIR = "", _DEVSHELL_ROOT, _DEVSHELL_HOOK_ENTERING } = process.env;
  process.chdir(top);
  const isEntered = _DEVSHELL_ROOT === folder && !_DEVSHELL_HOOK_ENTERING && readEnvironment(DEVSHELL_DIR);
  if (!isEntered || !statIfPresent(`${DEVSHELL_DIR}/.devshell/${HOOK_RUNNER}`))
    return runAllowedHook({ common, configFile, name, args });
  // A child gets our variables byte for byte.
  return Bun.spawn(runnerCall(DEVSHELL_DIR, name, args), { stdio: ["inherit", "inherit", "inherit"] }).exited;
}
