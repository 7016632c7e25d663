import type { EvaluatedModules, FlakeShell } from "../../config/documents.ts";
import type { Inputs } from "../../config/inputs.ts";
import type { Config } from "../../config/model.ts";

export interface NixFlags {
  offline: boolean;
  /** A source without a pin is an error, instead of getting one. */
  locked: boolean;
  /** Evaluate again what cannot be known to be unchanged. */
  refresh: boolean;
  /** False: work from the cache alone, and throw `NeedsNixError` where that is not enough. */
  mayStartNix: boolean;
}

/** Where pins are kept: a project's `devshell.lock`, or a file of the user's own. */
export interface LockStore {
  path: string;
  read(): Buffer | undefined;
  write(text: string): void;
}

/** All that this layer knows of a project. */
export interface NixContext extends NixFlags, Pick<Config, "nixpkgs" | "nix"> {
  /** The shell of the project's flake that loads its TOML file. */
  flakeShell?: FlakeShell;
  /** The config's folder; absent outside a project. */
  folder?: string;
  /** PRJ_ROOT, by which a project that extends this one names its packages. */
  root?: string;
  /** Absolute paths, which must not get into the Nix store unnoticed. */
  dotenv?: string[];
  /** The folder that the config puts in the place of `.data`, which must not get there either. */
  dataFolder?: string;
  /** Where `module:` packages come from. */
  modules?: EvaluatedModules;
  /** The context of the project that this one extends. */
  extended?: NixContext;
  /** It works beside a download, which has the progress line. */
  isQuiet?: boolean;
  inputs: Inputs;
  lock: LockStore;
  /** A hash of the `watch` paths' content, for keys of results that the project's own Nix files had a part in. */
  watchHash(): string;
  /** Whether `watch` takes in everything below a folder. */
  watchesAllOf?(folder: string): boolean;
}

export class NeedsNixError extends Error {}
