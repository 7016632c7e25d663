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

/** One file can hold several versions of a Nix shell, each with its own list. */
function rootLists(value: unknown): string[][] {
  if (typeof value !== "object" || !value) return [];
  return Object.entries(value).flatMap(([key, item]) =>
    key === "roots" && Array.isArray(item) ? [item] : rootLists(item),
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
  const namesOnlyUnneeded = (file: string): boolean => {
    const named = textOf(file).match(STORE_HASH) ?? [];
    return named.length > 0 && !named.some((hash) => keptHashes.has(hash));
  };
  const wantedLists = (file: string): string[][] =>
    rootLists(readCachedJson(file)).filter((list) => {
      const own = list.filter((path) => !kept.has(path));
      return own.length === 0 || !(isOld(file) || own.every((path) => dropped.has(path)));
    });
  const shellFiles = finishedIn(cachePath("shells"));
  const shells = new Map(
    shellFiles.filter((file) => rootLists(readCachedJson(file)).length > 0).map((file) => [file, wantedLists(file)]),
  );
  const answers = [...finishedIn(cachePath("packages")).filter(isJson), ...shells.keys()];
  const stale = new Set(
    answers.filter((file) => (shells.has(file) ? !shells.get(file)?.length : isOld(file) && namesOnlyUnneeded(file))),
  );
  const staying = [
    ...answers.filter((file) => !stale.has(file)),
    ...finishedIn(cachePath("search")).flatMap(finishedIn).filter(isJson),
  ];
  const mentioned = new Set(staying.flatMap((file) => textOf(file).match(CACHE_KEY) ?? []));
  const attachments = [...shellFiles.filter((file) => !shells.has(file)), ...finishedIn(cachePath("evaluations"))];
  return {
    stale: [
      ...stale,
      ...attachments.filter((file) => isOld(file) && !mentioned.has(basename(file).replace(/\..*/, ""))),
    ],
    roots: [...shells.values()].flat(2),
  };
}
