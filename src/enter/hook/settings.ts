import { realpathSync } from "node:fs";
import { projectsFolder } from "../../cache/layout.ts";
import { findHostProgram } from "../../host/environment.ts";
import type { HookSettings } from "../../shell/hook-script.ts";
import { BUILD_ID } from "../../version.ts";

export function currentHookSettings(): HookSettings {
  // A package manager upgrades by moving a link, so the link is the address that lasts.
  const onPath = findHostProgram("devshell");
  const binary = onPath && realpathSync(onPath) === process.execPath ? onPath : process.execPath;
  return { binary, projectsFolder: projectsFolder(), build: BUILD_ID };
}
