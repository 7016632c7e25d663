import { baseEnvironment, findHostProgram, type Variables } from "../host/environment.ts";
import { statIfPresent } from "../host/files.ts";
import { fallBackOn } from "../host/own-settings.ts";
import { type Trust, trustOf } from "../trust/state.ts";

// An editor often starts git without what the user's shell sets, so a hook falls back on what the install saw.

const FOLDERS = ["XDG_DATA_HOME", "XDG_CACHE_HOME"] as const;

export function installerSettings(): Variables {
  const base = baseEnvironment();
  const settings = [
    ...["HOME", ...FOLDERS].map((name) => [name, base[name]]),
    ["DEVSHELL_NIX", base.DEVSHELL_NIX || findHostProgram("nix")],
  ];
  return Object.fromEntries(settings.filter(([, value]) => value?.startsWith("/") && !value.includes("\n")));
}

/**
 * From here on, this process looks for Nix and its own folders where the install saw them, unless the usual places
 * serve. The hook does not inherit that. Gives the project's trust as those folders record it.
 */
export function adoptSettingsAndGetTrust(configFile: string, recorded: Variables): Trust {
  const base = baseEnvironment();
  const trust = trustOf(configFile);
  if (base.HOME && base.HOME !== recorded.HOME) return trust;
  const nix = recorded.DEVSHELL_NIX;
  if (nix && statIfPresent(nix) && !Bun.which("nix", { PATH: base.PATH ?? "" })) fallBackOn("DEVSHELL_NIX", nix);
  // A decision in the usual place wins, or `devshell allow` would have no effect for one who has stopped setting these.
  if (trust.kind !== "unknown") return trust;
  for (const name of FOLDERS) fallBackOn(name, recorded[name]);
  return trustOf(configFile);
}
