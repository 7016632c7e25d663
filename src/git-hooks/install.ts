import { rmSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve } from "node:path";
import { withLock } from "../cache/lock.ts";
import { mainFile } from "../config/find.ts";
import type { HookName } from "../extras/git/hook-names.ts";
import { configuredHooks } from "../extras/git/hooks.ts";
import { statIfPresent } from "../host/files.ts";
import type { Project } from "../project/open.ts";
import { inform } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { type Objection, objectionTo } from "./hooks-folder.ts";
import { handBackToLfs, withLfsHooks } from "./lfs.ts";
import { isJoined, isLefthooks, joinAdvice, managerOf } from "./managers.ts";
import { noChanges, placeShims, removeShim, type ShimChanges } from "./place.ts";
import {
  hooksOf,
  type Installation,
  installationOf,
  readInstallations,
  recordFile,
  sharersOf,
  typedInstall,
  writeInstallations,
  writeSharers,
} from "./record.ts";
import type { Repository } from "./repository.ts";
import { installerSettings } from "./settings.ts";
import { keptPath } from "./shim.ts";

/** Where a project's shims go. */
interface InstallTarget {
  repository: Repository;
  shared: boolean;
  forced: boolean;
  /** Only for the install that was typed with `--force`: husky takes its place back, and then keeps it. */
  overridesHusky?: boolean;
  /** The folder's own scripts call every hook of the project. */
  joined?: boolean;
  /** Present where they must not be written. */
  refusal?: Objection;
}

export function shellOf({ selection, config }: Project): string {
  return config.shells.find((name) => name === selection.shell?.name) ?? "";
}

/** An earlier `--force` holds for as long as git names the same folder. */
export function targetFor(project: Project, repository: Repository, force: boolean = false): InstallTarget {
  const { top, common, hooksFolder } = repository;
  const objection = objectionTo(repository);
  const target = { repository, shared: objection?.kind === "shared", forced: false };
  if (!objection) return { ...target, overridesHusky: force };
  if (objection.kind === "unusable") return { ...target, refusal: objection };
  const wasForced = readInstallations(common).some(
    ({ typed, folder }) => typed?.forced && resolve(common, folder) === hooksFolder,
  );
  if (force || wasForced) return { ...target, forced: true };
  const { folder } = project.selection;
  const advice = configuredHooks(project.config)
    .filter((name) => !isJoined(managerOf(repository, name), top, folder, name))
    .map((name) => joinAdvice({ name: "the script", files: [join(hooksFolder, name)] }, top, folder, name));
  if (advice.length === 0) return { ...target, joined: true };
  // A line in a shared script would also run in repositories that have no devshell.toml.
  const help = target.shared ? objection.help : `${advice.join("\n")}\n\nor else ${objection.help}`;
  return { ...target, refusal: { ...objection, help } };
}

function inFolder(folder: string, common: string, installations: readonly Installation[]): Installation[] {
  return installations.filter((each) => !each.joined && resolve(common, each.folder) === folder);
}

/** The hooks that need a shim in the folder, for these installations and for other repositories that share it. */
function wantedIn(folder: string, common: string, installations: readonly Installation[]): HookName[] {
  // One repository's `core.hooksPath` can name another's own hooks folder.
  const owners = basename(folder) === "hooks" && statIfPresent(join(folder, "../HEAD")) ? [dirname(folder)] : [];
  const others = [...owners, ...sharersOf(folder)].filter((other) => other !== common);
  return hooksOf([
    ...inFolder(folder, common, installations),
    ...others.flatMap((other) => inFolder(folder, other, readInstallations(other))),
  ]);
}

function update(
  { common, hooksFolder }: Repository,
  change: (installations: Installation[]) => Installation[],
  overridesHusky: boolean = false,
): Promise<ShimChanges> {
  return withLock("git hooks", async () => {
    const before = readInstallations(common);
    const after = change(before).filter((each) => each.typed || hooksOf([each]).length > 0);
    const changes = noChanges();
    // A shim that finds no record fails, so the record comes first and goes last.
    if (after.length > 0) writeInstallations(common, after, installerSettings());
    for (const folder of new Set([hooksFolder, ...[...before, ...after].map((each) => resolve(common, each.folder))])) {
      const isOurs = inFolder(folder, common, after).some((each) => isAbsolute(each.folder));
      if (statIfPresent(folder)?.isDirectory() === false) continue;
      // The folder of a work tree that was removed must not come back.
      if (folder !== hooksFolder && !statIfPresent(folder)) continue;
      writeSharers(folder, [...sharersOf(folder).filter((other) => other !== common), ...(isOurs ? [common] : [])]);
      const wanted = withLfsHooks(wantedIn(folder, common, after), folder, common);
      if (!wanted.includes("pre-push")) handBackToLfs(folder, common, changes);
      placeShims(folder, wanted, changes, overridesHusky);
    }
    if (after.length === 0) rmSync(recordFile(common), { force: true });
    return changes;
  });
}

/** `typed` replaces all that the project had in this work tree; an entry speaks for its own shell alone. */
export function installHooks(
  project: Project,
  target: InstallTarget,
  names: HookName[],
  typed: boolean,
): Promise<ShimChanges> {
  const { repository, shared, forced, joined, overridesHusky } = target;
  const { top, common, worktree, hooksFolder } = repository;
  const { configFile } = project.selection;
  const [config, shell] = [relative(top, configFile), shellOf(project)];
  const change = (installations: Installation[]): Installation[] => {
    const earlier = installationOf(installations, repository, configFile);
    const otherShells = Object.entries(earlier?.hooks ?? {}).filter(
      ([name]) => !typed && (name === "" || project.config.shells.includes(name)),
    );
    const isReplaced = (each: Installation): boolean =>
      each === earlier || (each.config === config && !statIfPresent(join(common, each.worktree)));
    const installation: Installation = {
      worktree,
      config,
      folder: shared ? hooksFolder : relative(common, hooksFolder),
      hooks: { ...Object.fromEntries(otherShells), [shell]: names },
      typed: typed ? { shell, forced } : typedInstall(installations, repository, configFile),
      joined,
    };
    return [...installations.filter((each) => !isReplaced(each)), installation];
  };
  // Where an earlier release put a shim over lefthook's hook, lefthook would replace it in the middle of a commit.
  for (const name of typed ? names : [])
    if (isLefthooks(keptPath(hooksFolder, name))) removeShim(hooksFolder, name, noChanges());
  return update(repository, change, overridesHusky);
}

/** Writes the shims of all installed hooks as this release has them. */
export function renewShims(repository: Repository): Promise<ShimChanges> {
  return update(repository, (installations) => installations);
}

/** Removes the project's hooks from every work tree, with those of projects that are gone; without one, all hooks. */
export function uninstallHooks(repository: Repository, configFile: string | undefined): Promise<ShimChanges> {
  const stays = ({ config, worktree }: Installation): boolean => {
    const path = join(repository.top, config);
    const exists = worktree === repository.worktree ? mainFile(path) : statIfPresent(join(repository.common, worktree));
    return configFile !== undefined && path !== configFile && exists !== undefined;
  };
  return update(repository, (installations) => installations.filter(stays));
}

export function reportOtherHooks({ notes, warnings }: ShimChanges): void {
  for (const note of notes) inform(note);
  for (const warning of warnings) warn(warning);
}
