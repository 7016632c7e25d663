// What the shell hook needs to know of this machine, and what the binary can tell of the hook.

import { realpathSync } from "node:fs";
import { projectsFolder } from "../../cache/layout.ts";
import { baseEnvironment, findHostProgram } from "../../host/environment.ts";
import { isInside, statIfPresent } from "../../host/files.ts";
import { cacheFolder, dataFolder } from "../../host/folders.ts";
import { adoptedFolder } from "../../project/adopted.ts";
import type { HookSettings } from "../../shell/hook-script.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import { BUILD_ID } from "../../version.ts";

export function currentHookSettings(): HookSettings {
  // A package manager upgrades by moving a link, so the link is the address that lasts.
  const onPath = findHostProgram("devshell");
  const binary = onPath && realpathSync(onPath) === process.execPath ? onPath : process.execPath;
  return { binary, projectsFolder: projectsFolder(), adoptedFolder: adoptedFolder(), build: BUILD_ID };
}

function isForeign(path: string): boolean {
  const owner = unlessFaulty(() => statIfPresent(path))?.uid;
  return owner !== undefined && owner !== process.geteuid?.();
}

/**
 * Another user's folder that the hook would write to or take trust from, as after `su -m` or `sudo -E`.
 * The hook rests then: it would run that user's projects with our rights, and leave files that they cannot delete.
 */
export function foreignHome(): string | undefined {
  const { HOME } = baseEnvironment();
  const folders = [cacheFolder(), dataFolder()];
  if (HOME && isForeign(HOME) && folders.some((folder) => isInside(HOME, folder))) return HOME;
  return process.geteuid?.() === 0 ? folders.find(isForeign) : undefined;
}

/** The shell whose hook has run at a prompt. Until then the hook's variable ends in `-waiting`. */
export function hookedShell(): { shell: string; hasRun: boolean } | undefined {
  const [shell, waiting] = process.env._DEVSHELL_HOOK?.split("-") ?? [];
  return shell ? { shell, hasRun: !waiting } : undefined;
}
