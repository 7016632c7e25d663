// The files in which Nix's results are kept. Each result names what it needs, so `gc` reads no value.

import { readCachedJson, statIfPresent, writeAtomically } from "../host/files.ts";
import { cachePath } from "./layout.ts";
import { isRooted } from "./roots.ts";

export interface Needs {
  /** Store paths that must stay rooted while the result is kept. */
  roots?: string[];
  /** Store paths that it only names. It is kept while an environment uses one of them. */
  storePaths?: string[];
  /** Other files of the cache that belong to it. */
  files?: string[];
}

export interface CachedResult<T> extends Required<Needs> {
  /** The id of the record of what the evaluation read. */
  trace: string;
  value: T;
  /** Of `files`, by which a damaged one is noticed. */
  sizes: (number | undefined)[];
}

export function traceFile(id: string): string {
  return cachePath("evaluations", `${id}.json`);
}

export function resultOf<T>(trace: string, value: T, needs: Needs): CachedResult<T> {
  const { roots = [], storePaths = [], files = [] } = needs;
  return { trace, value, roots, storePaths, files, sizes: files.map((file) => statIfPresent(file)?.size) };
}

export function isUsable({ roots, files, sizes }: CachedResult<unknown>): boolean {
  return roots.every(isRooted) && files.every((file, index) => statIfPresent(file)?.size === sizes[index]);
}

/** The newest first. Empty for a file that is missing, damaged, or of another kind. */
export function readResults<T>(file: string): CachedResult<T>[] {
  const results = readCachedJson<{ results?: CachedResult<T>[] }>(file)?.results;
  return Array.isArray(results) ? results : [];
}

export function writeResults<T>(file: string, results: readonly CachedResult<T>[]): void {
  writeAtomically(file, JSON.stringify({ results }));
}
