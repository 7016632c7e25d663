import { basename } from "node:path";
import { cachePath } from "../cache/layout.ts";
import { readIfPresent, statIfPresent } from "../host/files.ts";
import { finishedIn, modifiedAt } from "./listing.ts";

const STORE_HASH = /(?<=\/)[0-9a-z]{32}(?=-)/g;
const TRACE_ID = /\b[0-9a-f]{32}\b/g;

/**
 * Nix's old answers. Their age does not tell their last use, so one stays while it names a store path that stays, or
 * none at all: a kept environment must not come to need Nix again.
 */
export function staleResults(neededPaths: ReadonlySet<string>, cutoff: number): string[] {
  const isOld = (path: string): boolean => (modifiedAt(path) ?? 0) <= cutoff;
  const needed = new Set([...neededPaths].flatMap((path) => path.match(STORE_HASH) ?? []));
  const stale: string[] = [];
  const traces = new Set<string>();
  for (const file of [...finishedIn(cachePath("packages")), ...finishedIn(cachePath("shells"))]) {
    const text = (statIfPresent(file)?.isFile() && readIfPresent(file)?.toString()) || "";
    const named = text.match(STORE_HASH);
    if (file.endsWith(".json") && named && !named.some((hash) => needed.has(hash)) && isOld(file)) stale.push(file);
    else for (const id of text.match(TRACE_ID) ?? []) traces.add(id);
  }
  const unreferenced = finishedIn(cachePath("evaluations")).filter((file) => !traces.has(basename(file, ".json")));
  return [...stale, ...unreferenced.filter(isOld)];
}
