import type { DotenvFile } from "../config/dotenv/files.ts";
import { readCachedJson, statIfPresent } from "../host/files.ts";
import type { Enterable } from "../shell/entry.ts";
import { BUILD_ID } from "../version.ts";

/** A built `$DEVSHELL_DIR`. */
export interface Environment extends Enterable {
  /** The `BUILD_ID` of the devshell that wrote it. */
  build: string;
  name: string;
  /** The packages' merged tree, in a folder of `closures/`. */
  tree: string;
  /** The store paths that it needs. */
  roots: string[];
  /** Its NIXPKGS_PATH, which `gc` keeps. */
  nixpkgsPath?: string;
  /** Relative to the project's root. */
  dotenv: DotenvFile[];
  /** Absent where there are none. Any startup step may read them, through a program that it starts. */
  secrets?: { hasSteps: boolean };
  /** The variables of the config whose values are not shown. */
  hidden: string[];
  /** The commands and services that have secrets of their own, each with the file that prints its variables. */
  secretOwners: { name: string; path: string; hidden: string[] }[];
  /** The size of each file that devshell wrote, by which a damaged one is noticed. */
  sizes: Record<string, number>;
}

/** `devshell image` sets it in the container, which has no Nix: JSON with the environment's folder for each root. */
export const IMAGE_VARIABLE = "_DEVSHELL_IMAGE";

export const MANIFEST = ".devshell/manifest.json";

/** Every entry writes to this file, so its time tells `gc` when the environment was last used. */
export const USED_MARK = ".devshell/used";

/** Undefined unless the environment is there and whole. */
export function readEnvironment(dir: string): Environment | undefined {
  const environment = readCachedJson<Environment>(`${dir}/${MANIFEST}`);
  // The pointers in the cache outlive an upgrade, and generated code works only with the build that wrote it.
  if (environment?.dir !== dir || environment.build !== BUILD_ID) return undefined;
  const whole = Object.entries(environment.sizes).every(
    ([path, size]) => statIfPresent(`${dir}/${path}`)?.size === size,
  );
  return whole && [environment.tree, ...environment.roots].every((path) => statIfPresent(path))
    ? environment
    : undefined;
}
