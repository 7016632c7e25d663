// The question that devshell asks Nix about a package, and the answer.

import { existsSync } from "node:fs";
import type { PackageRef } from "../../config/model.ts";
import { hashData } from "../../host/hash.ts";
import type { VersionPin } from "../lock/lock-file.ts";
import { parsePackageName } from "./package-name.ts";

/** One question for `resolve.nix`. */
export interface Request {
  ref: PackageRef;
  system: string;
  /** Only its name and description are wanted, which an unfree or broken package gives too. */
  describeOnly: boolean;
  /** Take it from this revision of nixpkgs, not from the package set. */
  pin?: VersionPin;
}

export interface StorePath {
  path: string;
  /** The derivation and output that build it; absent where they are not known. */
  drv?: string;
  output?: string;
  priority?: number;
}

/** The garbage collector may have taken a path that was never realised, and only evaluating brings it back. */
export function isRealisable({ path, drv }: StorePath): boolean {
  return existsSync(path) || existsSync(drv ?? "");
}

export interface ResolvedPackage {
  name: string;
  version: string;
  description: string;
  /** The package's main output comes first. Empty for an optional package that the set lacks. */
  paths: StorePath[];
  /** The nixpkgs that it came from, where that was on disk. */
  source?: string;
  /** The project's own Nix files had a part in it, so it holds for this folder alone. */
  ofProject?: boolean;
}

/** Equal for requests that have the same answer in one package set. */
export function requestKey({ ref, system, describeOnly, pin }: Request): string {
  const name = parsePackageName(ref);
  // One relative path names different files in different config files.
  const place = name.kind === "file" || name.kind === "local" ? [name] : pin ? [pin.narHash, pin.attribute] : [];
  return hashData([
    ref.call?.label ?? ref.name,
    ref.within,
    ref.output,
    ref.mode,
    ref.optional,
    system,
    describeOnly,
    ...place,
    ...(ref.root ? [ref.root] : []),
  ]);
}

/** What is asked for to make the set list its versions. The user is not shown it. */
export const NO_VERSION = "@no-such-version";

export function displayName({ name, within = [], call }: PackageRef): string {
  if (call) return call.label;
  return [/^module:([^#]*)/.exec(name)?.[1] ?? name.replace(NO_VERSION, ""), ...within].join(".");
}
