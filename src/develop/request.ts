import type { NixSettings } from "../nix/run/user-settings.ts";

/** What `devshell develop` asks of Nix. */
export interface DevelopRequest {
  installable?: string;
  /** Nix's own flags, each by its long name. */
  flags: [name: string, values: string[]][];
}

/** A built shell. Its files are in the cache. */
export interface DevelopShell {
  /** The recorded environment. */
  storePath: string;
  /** The script that enters it, then any files that the script refers to. */
  files: [script: string, ...more: string[]];
  /** The `bashInteractive` of the flake's nixpkgs. */
  bash?: string;
  /** The store path of that nixpkgs. */
  nixpkgs?: string;
  /** The bash that recorded the environment. */
  builder?: string;
  /** The prompt settings in the flake's `nixConfig`. */
  settings: NixSettings;
  roots: string[];
}

/** The values of each use of the flag. */
export function usesOf({ flags }: DevelopRequest, flag: string): string[][] {
  return flags.flatMap(([name, values]) => (name === flag ? [values] : []));
}

export function namesFlake({ flags }: DevelopRequest): boolean {
  return !flags.some(([name]) => name === "file" || name === "expr");
}
