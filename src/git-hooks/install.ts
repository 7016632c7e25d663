import { basename, dirname, isAbsolute, join, relative, resolve } from "node:path";
import { withLock } from "../cache/lock.ts";
import type { HookName } from "../extras/git/hook-names.ts";
import { statIfPresent } from "../host/files.ts";
import type { Project } from "../project/open.ts";
import { inform } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { type Objection, objectionTo } from "./hooks-folder.ts";
import { noChanges, placeShims, type ShimChanges } from "./place.ts";
import {
  hooksOf,
  type Installation,
  installationOf,
  readInstallations,
  sharersOf,
  writeInstallations,
  writeSharers,
} from "./record.ts";
import type { Repository } from "./repository.ts";

/** Where a project's shims go. */
export interface Target {
  repository: Repository;
  shared: boolean;
  forced: boolean;
  /** Present where they must not be written. */
  refusal?: Objection;
}

export function shellOf({ selection, config }: Project): string {
  return config.shells.find((name) => name === selection.shell?.name) ?? "";
}

/** An earlier `--force` holds for as long as git names the same folder. */
export function targetIn(repository: Repository, force: boolean = false): Target {
  const { common, hooksFolder } = repository;
  const objection = objectionTo(repository);
  const wasForced = readInstallations(common).some(
    ({ typed, folder }) => typed?.forced && resolve(common, folder) === hooksFolder,
  );
  const forced = objection !== undefined && objection.kind !== "unusable" && (force || wasForced);
  return { repository, shared: objection?.kind === "shared", forced, refusal: forced ? undefined : objection };
}

function inFolder(folder: string, common: string, installations: readonly Installation[]): Installation[] {
  return installations.filter((each) => resolve(common, each.folder) === folder);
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
): Promise<ShimChanges> {
  return withLock("git hooks", async () => {
    const before = readInstallations(common);
    const after = change(before).filter((each) => hooksOf([each]).length > 0);
    const changes = noChanges();
    // A shim that finds no record fails, so the record comes first and goes last.
    if (after.length > 0) writeInstallations(common, after);
    for (const folder of new Set([hooksFolder, ...[...before, ...after].map((each) => resolve(common, each.folder))])) {
      const isOurs = inFolder(folder, common, after).some((each) => isAbsolute(each.folder));
      if (statIfPresent(folder)?.isDirectory() === false) continue;
      // The folder of a work tree that was removed must not come back.
      if (folder !== hooksFolder && !statIfPresent(folder)) continue;
      writeSharers(folder, [...sharersOf(folder).filter((other) => other !== common), ...(isOurs ? [common] : [])]);
      placeShims(folder, wantedIn(folder, common, after), changes);
    }
    if (after.length === 0) writeInstallations(common, after);
    return changes;
  });
}

/** `typed` replaces all that the project had in this work tree; an entry speaks for its own shell alone. */
export function installHooks(
  project: Project,
  target: Target,
  names: HookName[],
  typed: boolean,
): Promise<ShimChanges> {
  const { repository, shared, forced } = target;
  const { top, common, worktree, hooksFolder } = repository;
  const { configFile } = project.selection;
  const [config, shell] = [relative(top, configFile), shellOf(project)];
  return update(repository, (installations) => {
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
      typed: typed ? { shell, forced } : earlier?.typed,
    };
    return [...installations.filter((each) => !isReplaced(each)), installation];
  });
}

/** Removes the project's hooks from every work tree, with those of projects that are gone; without one, all hooks. */
export function uninstallHooks(repository: Repository, configFile: string | undefined): Promise<ShimChanges> {
  const stays = ({ config, worktree }: Installation): boolean => {
    const path = join(repository.top, config);
    const proof = worktree === repository.worktree ? path : join(repository.common, worktree);
    return configFile !== undefined && path !== configFile && statIfPresent(proof) !== undefined;
  };
  return update(repository, (installations) => installations.filter(stays));
}

export function reportOtherHooks({ notes, warnings }: ShimChanges): void {
  for (const note of notes) inform(note);
  for (const warning of warnings) warn(warning);
}
