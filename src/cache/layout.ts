// The folders of the cache, and what each holds.

import { cacheFolder } from "../host/folders.ts";

export type CacheArea =
  /** What a package name resolved to, one file each. */
  | "packages"
  /** What each evaluation read. */
  | "evaluations"
  /** Links that keep store paths from Nix's garbage collector. */
  | "roots"
  /** Symlink trees, each a list of store paths merged. */
  | "closures"
  /** Each is a `$DEVSHELL_DIR`. */
  | "environments"
  /** Build environments from `nix print-dev-env`. */
  | "shells"
  /** Package indexes for `devshell search`. */
  | "search"
  /** Copies of version indexes. */
  | "versions"
  /** Revisions of nixpkgs, unpacked. */
  | "sources"
  | "locks"
  | "scratch";

export function cachePath(area: CacheArea, ...names: string[]): string {
  return [cacheFolder(), area, ...names].join("/");
}

export function projectsFolder(): string {
  return `${cacheFolder()}/projects`;
}

export const PROJECT_STATE_NAME = ".devshell";

/** Mirrors the project's physical path, so that the shell hook finds it without hashing. */
export function projectState(projectFolder: string, name: string): string {
  return `${projectsFolder()}${projectFolder === "/" ? "" : projectFolder}/${PROJECT_STATE_NAME}/${name}`;
}
