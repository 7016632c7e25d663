import { cachePath } from "../cache/layout.ts";
import { type Environment, MANIFEST, USED_MARK } from "../environment/manifest.ts";
import { readCachedJson } from "../host/files.ts";
import { finishedIn, ownModifiedAt } from "./listing.ts";
import { occupiedEnvironments } from "./occupied.ts";
import type { KnownProject } from "./projects.ts";

/** Whatever its manifest still tells: it may be damaged, or another version's. */
export interface CachedEnvironment extends Partial<Pick<Environment, "name" | "tree" | "roots" | "nixpkgsPath">> {
  dir: string;
  lastUsed: number;
}

export interface UnwantedEnvironment extends CachedEnvironment {
  /** The deleted project that it belonged to; absent where it is merely old. */
  deletedProject?: string;
  /** A process runs in it, so it stays for now. */
  occupied: boolean;
}

export function cachedEnvironments(): CachedEnvironment[] {
  return finishedIn(cachePath("environments")).map((dir) => {
    const { name, tree, roots, nixpkgsPath } = readCachedJson<Environment>(`${dir}/${MANIFEST}`) ?? {};
    return {
      dir,
      name,
      tree,
      roots,
      nixpkgsPath,
      lastUsed: ownModifiedAt(`${dir}/${USED_MARK}`) ?? ownModifiedAt(dir) ?? 0,
    };
  });
}

/** Projects with equal configs share an environment, so a deleted one takes along only what no other has built. */
export function unwantedEnvironments(projects: readonly KnownProject[], cutoff: number): UnwantedEnvironment[] {
  const existing = projects.filter(({ exists }) => exists);
  const current = new Set(existing.flatMap((project) => project.current));
  const owned = new Set(existing.flatMap((project) => project.built));
  const occupied = occupiedEnvironments();
  return cachedEnvironments().flatMap((environment) => {
    const { dir, lastUsed } = environment;
    const deletedProject = owned.has(dir) ? undefined : projects.find(({ built }) => built.includes(dir))?.folder;
    const isWanted = current.has(dir) || (!deletedProject && lastUsed > cutoff);
    return isWanted ? [] : [{ ...environment, deletedProject, occupied: occupied.has(dir) }];
  });
}
