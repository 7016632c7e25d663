import { dirname, resolve } from "node:path";
import type { PackageRef } from "../../config/model.ts";
import { isInside, statIfPresent } from "../../host/files.ts";
import { expandHome } from "../../host/folders.ts";
import type { Origin } from "../../ui/errors.ts";
import { parseFlakeReference } from "../flake/reference.ts";
import { storeFolder } from "../run/process.ts";

/** Where a package or an overlay comes from, if not from the package set. */
export type PackageSource =
  | { kind: "file"; file: string }
  | { kind: "local"; folder: string }
  /** A flake that can move, and so gets a pin. */
  | { kind: "remote"; url: string };

/** `path` is an attribute path inside what the rest names. */
export type PackageName = { path: string[]; outputs?: string[] } & (
  | PackageSource
  | { kind: "attribute" }
  | { kind: "version"; version: string }
  /** A derivation that a Nix module gave. */
  | { kind: "module"; id: string }
  | { kind: "store"; storePath: string }
);

const LOCAL_PATH = /^(path:|\/|(\.\.?|~)(\/|$))/;
const SCHEME = /^[a-z][a-z0-9+]*:/;

/** Splits at dots, except inside double quotes. */
export function attributePath(name: string): string[] {
  return Array.from(name.matchAll(/"([^"]*)"|[^.]+/g), ([whole, quoted]) => quoted ?? whole);
}

/** A relative path starts at the file that holds it, or on the command line at the current folder. */
export function localPath(written: string, origin?: Origin): string {
  const path = expandHome(written.replace(/^path:/, ""));
  return resolve(origin ? dirname(origin.file) : ".", path);
}

/** Undefined for a bare name. */
export function locationOf(written: string, origin?: Origin): PackageSource | undefined {
  const { source, fragment } = parseFlakeReference(written);
  if (SCHEME.test(source) && !source.startsWith("path:")) return { kind: "remote", url: source };
  if (!LOCAL_PATH.test(source) && source !== "" && !(source.includes("/") && source.endsWith(".nix"))) return undefined;
  const path = localPath(source, origin);
  const stats = statIfPresent(path);
  const has = (name: string): boolean => statIfPresent(`${path}/${name}`) !== undefined;
  const prefersFlake = fragment !== undefined || source.startsWith("path:") || !has("default.nix");
  if (!stats?.isDirectory()) return { kind: "file", file: path };
  return prefersFlake && has("flake.nix")
    ? { kind: "local", folder: path }
    : { kind: "file", file: `${path}/default.nix` };
}

export function parsePackageName({ name, origin }: PackageRef): PackageName {
  if (name.startsWith("module:")) return { kind: "module", id: name, path: [] };
  if (isInside(storeFolder(), name) && /^\/[^/#]+(?<!\.nix)$/.test(name.slice(storeFolder().length)))
    return { kind: "store", storePath: name, path: [] };
  const [, written = name, chosen] = /^(.+)\^([\w,*-]+)$/.exec(name) ?? [];
  const outputs = chosen?.split(",");
  const { source, fragment } = parseFlakeReference(written);
  const location =
    locationOf(written, origin) ?? (fragment === undefined ? undefined : { kind: "remote", url: source });
  if (location) {
    const path = attributePath(fragment || (location.kind === "file" ? "" : "default"));
    return { ...location, path, outputs };
  }
  const [, base, version] = /^([^@]+)@v?([^@"]+)$/.exec(written) ?? [];
  if (!base || !version || version === "latest")
    return { kind: "attribute", path: attributePath(base ?? written), outputs };
  return { kind: "version", version, path: attributePath(base), outputs };
}
