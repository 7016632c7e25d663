import { basename } from "node:path";
import { cachePath } from "../cache/layout.ts";
import { readCachedJson, readIfPresent } from "../host/files.ts";
import { finishedIn, modifiedAt } from "./listing.ts";

const STORE_HASH = /(?<=\/)[0-9a-z]{32}(?=-)/g;
const CACHE_KEY = /\b[0-9a-f]{32}\b/g;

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

function rootsIn(value: unknown): string[] {
  if (typeof value !== "object" || !value) return [];
  return Object.entries(value).flatMap(([key, item]) =>
    key === "roots" && Array.isArray(item) ? item : rootsIn(item),
  );
}

function textOf(file: string): string {
  return readIfPresent(file)?.toString() ?? "";
}

/** Decides on Nix's saved answers. An environment that stays keeps its own, however old: it must not need Nix again. */
export function sortResults({ kept, dropped }: Demand, cutoff: number): SortedResults {
  const isOld = (path: string): boolean => (modifiedAt(path) ?? 0) <= cutoff;
  const isJson = (path: string): boolean => path.endsWith(".json");
  const keptHashes = new Set([...kept].flatMap((path) => path.match(STORE_HASH) ?? []));
  const keepsPackage = (file: string): boolean =>
    !isOld(file) ||
    (textOf(file)
      .match(STORE_HASH)
      ?.some((hash) => keptHashes.has(hash)) ??
      true);
  const keepsShell = (file: string): boolean => {
    const roots = rootsIn(readCachedJson(file));
    const own = roots.filter((path) => !kept.has(path));
    if (own.length === 0) return roots.length > 0 || !isOld(file);
    return !isOld(file) && !own.every((path) => dropped.has(path));
  };
  const [packages, shells] = [finishedIn(cachePath("packages")).filter(isJson), finishedIn(cachePath("shells"))];
  const keptShells = shells.filter((file) => isJson(file) && keepsShell(file));
  const staying = new Set([...packages.filter(keepsPackage), ...keptShells]);
  const ofIndexes = finishedIn(cachePath("search")).flatMap(finishedIn).filter(isJson);
  const mentioned = new Set(
    [...staying, ...ofIndexes].flatMap((file) => `${basename(file)} ${textOf(file)}`.match(CACHE_KEY) ?? []),
  );
  const attachments = [...shells.filter((file) => !isJson(file)), ...finishedIn(cachePath("evaluations"))];
  return {
    stale: [
      ...[...packages, ...shells.filter(isJson)].filter((file) => !staying.has(file)),
      ...attachments.filter((file) => isOld(file) && !mentioned.has(basename(file).replace(/\..*/, ""))),
    ],
    roots: keptShells.flatMap((file) => rootsIn(readCachedJson(file))),
  };
}
