import type { Origin, Problem } from "../../ui/errors.ts";
import { INTEL_MAC, INTEL_MAC_NIXPKGS } from "../lock/nixpkgs-source.ts";

/** Names the way out for a project whose nixpkgs does not run on a system. */
export function refusedSystemHelp(system: string): string {
  if (system !== INTEL_MAC) return "choose a nixpkgs that supports it, with `url` in [nixpkgs]";
  return `26.05 is the last release for Intel Macs. To use it, write in devshell.toml, or for yourself alone in devshell.local.toml:\n[nixpkgs]\nurl = "${INTEL_MAC_NIXPKGS}"`;
}

/** Undefined unless `reason` is nixpkgs saying that it has dropped a system. */
export function droppedSystemProblem(reason: string, origin?: Origin): Problem | undefined {
  const [sentence, system] = /Nixpkgs \S+ has dropped support for (\w+-\w+)/.exec(reason) ?? [];
  if (!system) return undefined;
  const message = `the project's nixpkgs has no packages for ${system}`;
  return { message, origin, detail: sentence, help: refusedSystemHelp(system) };
}
