import type { PackageRef } from "../config/model.ts";
import { hashData } from "../host/hash.ts";

/** One question for `resolve.nix`. */
export interface Request {
  ref: PackageRef;
  system: string;
  /** Only its name and description are wanted, which an unfree or broken package gives too. */
  describeOnly: boolean;
}

export interface StorePath {
  path: string;
  /** The derivation and output that build it; absent where they are not known. */
  drv?: string;
  output?: string;
  priority?: number;
}

export interface ResolvedPackage {
  name: string;
  version: string;
  description: string;
  /** The package's main output comes first. Empty for an optional package that the set lacks. */
  paths: StorePath[];
  /** The nixpkgs that it came from, where that was on disk. */
  source?: string;
}

/** Equal for requests that have the same answer in one package set. */
export function requestKey({ ref, system, describeOnly }: Request): string {
  return hashData([ref.name, ref.within, ref.output, ref.mode, ref.optional, system, describeOnly]);
}

export function displayName({ name, within = [] }: PackageRef): string {
  return [name, ...within].join(".");
}

/** Splits at dots, except inside double quotes. */
export function attributePath(name: string): string[] {
  return Array.from(name.matchAll(/"([^"]*)"|[^.]+/g), ([whole, quoted]) => quoted ?? whole);
}
