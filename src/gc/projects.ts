import { readdirSync, rmdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { cachePath, PROJECT_STATE_NAME, projectsFolder } from "../cache/layout.ts";
import { BUILT_FOLDER } from "../cache/owners.ts";
import { removeTree } from "../cache/publish.ts";
import { CONFIG_NAME, mainFile } from "../config/find.ts";
import { readIfPresent, unlessMissing } from "../host/files.ts";
import { wakeHooks } from "../trust/decide.ts";
import { childrenOf, finishedIn } from "./listing.ts";

/** What the cache knows of a project. */
export interface KnownProject {
  folder: string;
  state: string;
  exists: boolean;
  /** The current and the last good environment of each of its shells. */
  current: string[];
  /** Every environment that it is known to have built. */
  built: string[];
}

function stateFolders(parent: string): string[] {
  return (unlessMissing(() => readdirSync(parent, { withFileTypes: true })) ?? [])
    .filter((entry) => entry.isDirectory())
    .flatMap(({ name }) => [
      ...(name === PROJECT_STATE_NAME ? [`${parent}/${name}`] : []),
      ...stateFolders(`${parent}/${name}`),
    ]);
}

function mayExist(path: string): boolean {
  try {
    return mainFile(path) !== undefined;
  } catch {
    // A project that cannot be read counts as still there.
    return true;
  }
}

function contents(files: string[]): string[] {
  return files.flatMap((file) => readIfPresent(file)?.toString().trimEnd() || []);
}

export function knownProjects(): KnownProject[] {
  return stateFolders(projectsFolder()).map((state) => {
    const folder = dirname(state).slice(projectsFolder().length) || "/";
    const notes = finishedIn(`${state}/${BUILT_FOLDER}`);
    const current = contents(childrenOf(state).filter((path) => /^(current|good)-/.test(basename(path))));
    return {
      folder,
      state,
      exists: [CONFIG_NAME, ...new Set(contents(notes))].some((name) => mayExist(join(folder, name))),
      current,
      built: [...current, ...notes.map((note) => cachePath("environments", basename(note)))],
    };
  });
}

export function forgetProject({ state }: KnownProject): void {
  removeTree(state);
  try {
    for (let folder = dirname(state); folder !== projectsFolder(); folder = dirname(folder)) rmdirSync(folder);
  } catch {
    // `rmdirSync` fails at the first folder that holds another project's state, and there the loop is to end.
  }
}

/** Takes away the hook scripts and shortcuts that would lead into these environments. */
export function forgetEnvironments({ folder, state }: KnownProject, dirs: readonly string[]): void {
  const names = dirs.map((dir) => basename(dir));
  const stale = childrenOf(state).filter((path) => {
    const text = /^(hook|run)-/.test(basename(path)) ? readIfPresent(path) : undefined;
    return names.some((name) => text?.includes(name));
  });
  for (const path of [...stale, ...names.map((name) => `${state}/${BUILT_FOLDER}/${name}`)]) removeTree(path);
  if (stale.length > 0) wakeHooks(folder);
}
