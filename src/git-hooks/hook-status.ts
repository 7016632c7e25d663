import { relative } from "node:path";
import { HOOK_NAMES, type HookName } from "../extras/git/hook-names.ts";
import { configuredHooks } from "../extras/git/hooks.ts";
import type { Project } from "../project/open.ts";
import { shellOf } from "./install.ts";
import { occupied } from "./place.ts";
import { hooksOf, installationOf, readInstallations } from "./record.ts";
import type { Repository } from "./repository.ts";
import { isShim, keptPath, occupantOf } from "./shim.ts";

export interface HookStatus {
  name: HookName;
  state: "installed" | "not installed" | "needs installing again" | "no longer in the config";
  /** Someone else's hook, which runs first. */
  kept?: string;
}

/** Each hook that the project has or had, against what git would run. */
export function statusOfHooks(project: Project, repository: Repository | undefined): HookStatus[] {
  const configured = configuredHooks(project.config);
  if (!repository) return configured.map((name) => ({ name, state: "not installed" }));
  const { top, common, hooksFolder } = repository;
  const { configFile } = project.selection;
  const all = readInstallations(common);
  const recorded = hooksOf(all.filter(({ config }) => config === relative(top, configFile)));
  const own = installationOf(all, repository, configFile)?.hooks[shellOf(project)] ?? [];
  return HOOK_NAMES.filter((name) => configured.includes(name) || own.includes(name)).map((name) => {
    const occupant = occupantOf(hooksFolder, name);
    const kept = isShim(occupant) && occupied(keptPath(hooksFolder, name)) ? keptPath(hooksFolder, name) : undefined;
    if (!configured.includes(name)) return { name, kept, state: "no longer in the config" };
    if (!recorded.includes(name) || !isShim(occupant)) return { name, kept, state: "not installed" };
    return { name, kept, state: ["shim", "newer shim"].includes(occupant) ? "installed" : "needs installing again" };
  });
}
