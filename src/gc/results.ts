import { cachePath } from "../cache/layout.ts";
import { type CachedResult, readResults, traceFile } from "../cache/results.ts";
import { finishedIn, ownModifiedAt } from "./listing.ts";

/** Store paths by whether the environments that need them stay. */
export interface Demand {
  kept: ReadonlySet<string>;
  dropped: ReadonlySet<string>;
}

export interface SortedResults {
  stale: string[];
  /** The store paths that the remaining Nix shells need. */
  roots: string[];
}

function isWanted({ roots, storePaths }: CachedResult<unknown>, isOld: boolean, { kept, dropped }: Demand): boolean {
  if (roots.length === 0) return !isOld || storePaths.length === 0 || storePaths.some((path) => kept.has(path));
  const own = roots.filter((path) => !kept.has(path));
  return own.length === 0 || !(isOld || own.every((path) => dropped.has(path)));
}

function jsonFilesIn(folder: string): string[] {
  return finishedIn(folder).filter((path) => path.endsWith(".json"));
}

/** Decides on Nix's saved answers. An environment that stays keeps its own, however old: it must not need Nix again. */
export function sortResults(demand: Demand, cutoff: number): SortedResults {
  const isOld = (path: string): boolean => (ownModifiedAt(path) ?? 0) <= cutoff;
  const files = [...jsonFilesIn(cachePath("packages")), ...finishedIn(cachePath("shells"))].map((path) => {
    const results = readResults(path);
    return { path, results, wanted: results.filter((result) => isWanted(result, isOld(path), demand)) };
  });
  const staying = [
    ...files.flatMap(({ results, wanted }) => (wanted.length > 0 ? results : [])),
    ...finishedIn(cachePath("search")).flatMap(jsonFilesIn).flatMap(readResults),
  ];
  const needed = new Set(staying.flatMap((result) => [traceFile(result.trace), ...result.files]));
  // Scripts, traces, and whatever is damaged or was written by another version.
  const others = [
    ...files.flatMap(({ path, results }) => (results.length === 0 ? [path] : [])),
    ...finishedIn(cachePath("evaluations")),
  ];
  return {
    stale: [
      ...files.flatMap(({ path, results, wanted }) => (results.length > 0 && wanted.length === 0 ? [path] : [])),
      ...others.filter((path) => isOld(path) && !needed.has(path)),
    ],
    roots: files.flatMap(({ wanted }) => wanted.flatMap(({ roots }) => roots)),
  };
}
