// What the shell hook needs to know of this machine, and what the binary can tell of the hook.

import { realpathSync } from "node:fs";
import { projectsFolder } from "../../cache/layout.ts";
import { findHostProgram } from "../../host/environment.ts";
import { adoptedFolder } from "../../project/adopted.ts";
import type { HookSettings } from "../../shell/hook-script.ts";
import { BUILD_ID } from "../../version.ts";

export function currentHookSettings(): HookSettings {
  // A package manager upgrades by moving a link, so the link is the address that lasts.
  const onPath = findHostProgram("devshell");
  const binary = onPath && realpathSync(onPath) === process.execPath ? onPath : process.execPath;
  return { binary, projectsFolder: projectsFolder(), adoptedFolder: adoptedFolder(), build: BUILD_ID };
}

export const OUTDATED_HOOK = "this shell's hook is of another release; open a new terminal";

/**
 * The shell that has the hook. Until that has run at a prompt, its variable ends in `-waiting`, and once it has met
 * another release, in `-outdated`.
 */
export function hookedShell(): { shell: string; hasRun: boolean; isOutdated: boolean } | undefined {
  const [shell, state] = process.env._DEVSHELL_HOOK?.split("-") ?? [];
  return shell ? { shell, hasRun: state !== "waiting", isOutdated: state === "outdated" } : undefined;
}
