import type { DotenvFile } from "../config/dotenv/files.ts";
import { readCachedJson, statIfPresent } from "../host/files.ts";
import type { Enterable } from "../shell/entry.ts";

/** A built `$DEVSHELL_DIR`. */
export interface Environment extends Enterable {
  name: string;
  /** The packages' merged tree, in a folder of `closures/`. */
  tree: string;
  /** The store paths that it needs. */
  roots: string[];
  /** Relative to the project's root. */
  dotenv: DotenvFile[];
  /** The size of each file that devshell wrote, by which a damaged one is noticed. */
  sizes: Record<string, number>;
}

export const MANIFEST = ".devshell/manifest.json";

/** Every entry writes to this file, so its time tells `gc` when the environment was last used. */
export const USED_MARK = ".devshell/used";

/** Undefined unless the environment is there and whole. */
export function readEnvironment(dir: string): Environment | undefined {
  const environment = readCachedJson<Environment>(`${dir}/${MANIFEST}`);
  // The pointers in the cache outlive an upgrade. Version 0.1.0 wrote no `aliases`, nor much else that entering needs.
  if (environment?.dir !== dir || !environment.aliases) return undefined;
  const whole = Object.entries(environment.sizes).every(
    ([path, size]) => statIfPresent(`${dir}/${path}`)?.size === size,
  );
  return whole && [environment.tree, ...environment.roots].every((path) => statIfPresent(path))
    ? environment
    : undefined;
}
