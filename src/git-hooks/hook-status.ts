import { dirname, join, relative } from "node:path";
import { HOOK_NAMES, type HookName } from "../extras/git/hook-names.ts";
import { configuredHooks } from "../extras/git/hooks.ts";
import { statIfPresent } from "../host/files.ts";
import { gitOutput } from "../host/git.ts";
import type { Project } from "../project/open.ts";
import { shellOf } from "./install.ts";
import { statsOf } from "./jobs/work-tree.ts";
import { isTakenByLfs } from "./lfs.ts";
import { isJoined, joinAdvice, managerOf } from "./managers.ts";
import { hooksOf, installationOf, readInstallations } from "./record.ts";
import type { Repository } from "./repository.ts";
import { starvation } from "./shared-input.ts";
import { isShim, keptPath, occupantOf } from "./shim.ts";

export interface HookStatus {
  name: HookName;
  state: "installed" | "not installed" | "needs installing again" | "no longer in the config" | "does not run";
  /** Someone else's hook, which runs first. */
  kept?: string;
  /** The hook manager that starts it. */
  through?: string;
  /** Why it does not run, where installing cannot mend that. */
  obstacle?: { cause: string; help: string };
}

function isExecutable(path: string): boolean {
  return ((statIfPresent(path)?.mode ?? 0) & 0o100) !== 0;
}

function blocked(name: HookName, cause: string, help: string): HookStatus {
  return { name, state: "does not run", obstacle: { cause, help } };
}

function statusWithoutShim(repository: Repository, configFile: string, name: HookName): HookStatus {
  const { top, hooksFolder } = repository;
  const manager = managerOf(repository, name);
  const isStarted = isExecutable(join(hooksFolder, name));
  if (!isJoined(manager, top, dirname(configFile), name)) {
    if (occupantOf(hooksFolder, name) !== "manager") return { name, state: "not installed" };
    return blocked(name, `${manager.name} runs the hooks here`, joinAdvice(manager, top, dirname(configFile), name));
  }
  if (!isStarted && manager.name === "husky")
    return blocked(name, "husky is not set up in this work tree", "run `npm install`, or `npx husky`");
  if (!isStarted) return blocked(name, `${join(hooksFolder, name)} is not executable`, "run `chmod +x` on it");
  if (manager.name === "husky" && isTakenByLfs(hooksFolder, name))
    return blocked(name, "Git LFS has replaced husky's hook", "run `npx husky`; devshell's line runs Git LFS too");
  const starved = starvation(manager, top, dirname(configFile), name);
  if (starved) return blocked(name, starved.cause, starved.help);
  if (manager.switch && process.env[manager.switch] === "0")
    return blocked(name, `${manager.switch}=0 turns ${manager.name} off`, `unset ${manager.switch}`);
  return { name, state: "installed", through: manager.name };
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
    const kept = isShim(occupant) && statsOf(keptPath(hooksFolder, name)) ? keptPath(hooksFolder, name) : undefined;
    if (!configured.includes(name)) return { name, kept, state: "no longer in the config" };
    if (!isShim(occupant)) return statusWithoutShim(repository, configFile, name);
    if (!recorded.includes(name)) return { name, kept, state: "not installed" };
    if (occupant !== "shim") return { name, kept, state: "needs installing again" };
    if (!isExecutable(join(hooksFolder, name)))
      return blocked(name, `${join(hooksFolder, name)} is not executable`, "run `chmod +x` on it");
    if (name === "fsmonitor-watchman" && !gitOutput(top, "config", "--local", "core.fsmonitor")?.includes(name))
      return blocked(name, "`core.fsmonitor` does not name it", `run \`git config core.fsmonitor .git/hooks/${name}\``);
    return { name, kept, state: "installed" };
  });
}
