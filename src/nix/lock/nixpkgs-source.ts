import { realpathSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { baseEnvironment, currentSystem } from "../../host/environment.ts";
import { isInside, statIfPresent } from "../../host/files.ts";
import { expandHome } from "../../host/folders.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { type FlakeLock, flakeInputNames, lockedInput, readFlakeLock } from "../flake/flake-lock.ts";
import { nixpkgsSettingHelp } from "../nixpkgs-setting.ts";
import type { NixContext } from "../run/context.ts";
import { type LockedRef, readLock } from "./lock-file.ts";
import { overrideLockStore, pinSources, type SourceRef } from "./pins.ts";

const DEFAULT_NIXPKGS = "github:NixOS/nixpkgs/nixpkgs-unstable";
export const INTEL_MAC = "x86_64-darwin";
/** The last branch that supports Intel Macs. */
export const INTEL_MAC_NIXPKGS = "github:NixOS/nixpkgs/nixpkgs-26.05-darwin";

export type Source =
  /** Imported in place. `ofProject`: its files are watched and covered by trust, like the config. */
  { kind: "folder"; path: string; ofProject: boolean } | { kind: "locked"; locked: LockedRef };

/** Where nixpkgs comes from, before any pin is looked up. */
export type NixpkgsChoice = { from: "environment" | "config" | "flake.lock" | "default" } & (
  | { source: Source }
  | { movable: SourceRef }
);

function localFolder(path: string, ofProject: boolean, origin?: Origin): Source {
  if (statIfPresent(`${path}/default.nix`)) return { kind: "folder", path: realpathSync(path), ofProject };
  const fault = statIfPresent(path) ? "has no default.nix" : "does not exist";
  const help = `point ${origin ? "`url`" : "DEVSHELL_NIXPKGS"} at a checkout of nixpkgs, or at an address like ${DEFAULT_NIXPKGS}`;
  throw new UserError({ message: `the package set ${displayPath(path)} ${fault}`, origin, help });
}

/** Tells a local folder from a source that Nix must fetch. A relative path starts at `base`, and a file is a tarball. */
export function folderOrAddress(url: string, base: string): { folder: string; isRelative: boolean } | { url: string } {
  const written = expandHome(url.replace(/^path:/, ""));
  const path = resolve(base, written);
  const isPath = /^(path:|[./~])/.test(url) || (!url.includes(":") && statIfPresent(path) !== undefined);
  if (!isPath) return { url };
  if (statIfPresent(path)?.isFile()) return { url: Bun.pathToFileURL(path).href };
  return { folder: path, isRelative: !written.startsWith("/") };
}

function interpret(
  url: string,
  base: string,
  { folder }: NixContext,
  origin?: Origin,
): { source: Source } | { movable: SourceRef } {
  const place = folderOrAddress(url, base);
  if ("url" in place) return { movable: { url: place.url, origin } };
  const ofProject =
    origin !== undefined && folder !== undefined && (place.isRelative || isInside(folder, place.folder));
  return { source: localFolder(place.folder, ofProject, origin) };
}

/** The default that the lock has pinned wins over this system's own, so that a whole team uses one nixpkgs. */
export function defaultNixpkgs(pinned: readonly string[], system: string): string {
  const defaults = [DEFAULT_NIXPKGS, INTEL_MAC_NIXPKGS];
  return defaults.find((url) => pinned.includes(url)) ?? (system === INTEL_MAC ? INTEL_MAC_NIXPKGS : DEFAULT_NIXPKGS);
}

function isNixpkgsRepository(locked: LockedRef | undefined): boolean {
  return String(locked?.repo).toLowerCase() === "nixpkgs";
}

function fromFlakeLock(lock: FlakeLock, context: NixContext): Source | undefined {
  const others = flakeInputNames(lock).map((name) => lockedInput(lock, name));
  const locked = lockedInput(lock, "nixpkgs") ?? others.find(isNixpkgsRepository);
  if (!locked) return undefined;
  if (locked.type !== "path") return { kind: "locked", locked };
  // A flake registry can resolve `nixpkgs` to a path in its owner's store, which nobody else has.
  const { path, rev, narHash } = locked;
  const found = resolve(dirname(lock.path), String(path));
  if (typeof rev === "string" && !statIfPresent(found)) {
    return {
      kind: "locked",
      locked: { type: "github", owner: "NixOS", repo: "nixpkgs", rev, ...(narHash && { narHash }) },
    };
  }
  if (statIfPresent(found))
    return localFolder(found, !String(path).startsWith("/") || isInside(context.folder ?? "", found));
  throw new UserError({
    message: `${displayPath(lock.path)} locks nixpkgs to ${path}, which exists only on its author's machine`,
    ...nixpkgsSettingHelp("name a source in", `url = "${DEFAULT_NIXPKGS}"`),
  });
}

export function chooseNixpkgs(context: NixContext): NixpkgsChoice {
  const override = baseEnvironment().DEVSHELL_NIXPKGS;
  if (override) return { from: "environment", ...interpret(override, ".", context) };
  const { url } = context.nixpkgs;
  if (url) return { from: "config", ...interpret(url.value, dirname(url.origin.file), context, url.origin) };
  const lock = readFlakeLock(context);
  const source = lock && fromFlakeLock(lock, context);
  if (source) return { from: "flake.lock", source };
  const pinned = Object.keys(readLock(context.lock).sources);
  return { from: "default", movable: { url: defaultNixpkgs(pinned, currentSystem()) } };
}

/** DEVSHELL_NIXPKGS is pinned in the cache: the project's lock must not get it, and entering must not look it up. */
export async function pinOverride(source: SourceRef, context: NixContext): Promise<Source> {
  const pins = await pinSources([source], { ...context, lock: overrideLockStore(), locked: false });
  return { kind: "locked", locked: pins[source.url] ?? {} };
}
