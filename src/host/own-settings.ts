import { baseEnvironment, type Variables } from "./environment.ts";

/** The variables that say where devshell finds Nix and its own folders. */
export type OwnSetting = "DEVSHELL_NIX" | "XDG_DATA_HOME" | "XDG_CACHE_HOME";

const fallbacks: Variables = {};

export function ownSetting(name: OwnSetting): string | undefined {
  return baseEnvironment()[name] || fallbacks[name];
}

/** Holds for this process where the variable is not set. No program that it starts sees the value. */
export function fallBackOn(name: OwnSetting, value: string | undefined): void {
  if (value) fallbacks[name] = value;
}
