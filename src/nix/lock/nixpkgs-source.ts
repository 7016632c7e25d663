import { realpathSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { baseEnvironment } from "../../host/environment.ts";
import { isInside, statIfPresent } from "../../host/files.ts";
import { expandHome } from "../../host/folders.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { type FlakeLock, flakeInputNames, lockedInput, readFlakeLock } from "../flake/flake-lock.ts";
import type { NixContext } from "../run/context.ts";
import type { LockedRef } from "./lock-file.ts";
import { overrideLockStore, pinSources, type SourceRef } from "./pins.ts";

const DEFAULT_NIXPKGS = "github:NixOS/nixpkgs/nixpkgs-unstable";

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

function interpret(
  url: string,
  base: string,
  { folder }: NixContext,
  origin?: Origin,
): { source: Source } | { movable: SourceRef } {
  const written = expandHome(url.replace(/^path:/, ""));
  const path = resolve(base, written);
  const isPath = /^(path:|[./~])/.test(url) || (!url.includes(":") && statIfPresent(path) !== undefined);
  if (!isPath) return { movable: { url, origin } };
  if (statIfPresent(path)?.isFile()) return { movable: { url: Bun.pathToFileURL(path).href, origin } };
  const ofProject =
    origin !== undefined && folder !== undefined && (!written.startsWith("/") || isInside(folder, path));
  return { source: localFolder(path, ofProject, origin) };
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
    help: `name a source in devshell.toml:\n[nixpkgs]\nurl = "${DEFAULT_NIXPKGS}"`,
  });
}

export function chooseNixpkgs(context: NixContext): NixpkgsChoice {
  const override = baseEnvironment().DEVSHELL_NIXPKGS;
  if (override) return { from: "environment", ...interpret(override, ".", context) };
  const { url } = context.nixpkgs;
  if (url) return { from: "config", ...interpret(url.value, dirname(url.origin.file), context, url.origin) };
  const lock = readFlakeLock(context);
  const source = lock && fromFlakeLock(lock, context);
  return source ? { from: "flake.lock", source } : { from: "default", movable: { url: DEFAULT_NIXPKGS } };
}

/** An override stays out of the project's lock, but is not looked up at every entry either. */
export async function pinOverride(source: SourceRef, context: NixContext): Promise<Source> {
  const pins = await pinSources([source], { ...context, lock: overrideLockStore(), locked: false });
  return { kind: "locked", locked: pins[source.url] ?? {} };
}
