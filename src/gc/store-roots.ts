import { cachePath } from "../cache/layout.ts";
import { removeTree } from "../cache/publish.ts";
import { linkTarget, readCachedJson } from "../host/files.ts";
import { childrenOf, finishedIn, makerIsRunning } from "./listing.ts";

/** The root batches whose builds have ended, well or not. */
export function settledBatches(): string[] {
  return childrenOf(cachePath("roots", "batches")).filter((batch) => !makerIsRunning(batch));
}

/** The store paths that builds under way count on. */
export function heldPaths(): string[] {
  return finishedIn(cachePath("roots", "held"))
    .filter(makerIsRunning)
    .flatMap((file) => readCachedJson<string[]>(file) ?? []);
}

export function unneededRoots(
  batches: readonly string[],
  needed: ReadonlySet<string>,
): { link: string; storePath?: string }[] {
  return batches
    .flatMap(childrenOf)
    .map((link) => ({ link, storePath: linkTarget(link) }))
    .filter(({ storePath }) => !storePath || !needed.has(storePath));
}

/** Removes the links, and the bookkeeping that then stands for nothing. */
export function dropRoots(batches: readonly string[], links: readonly string[]): void {
  for (const link of links) removeTree(link);
  const spent = [
    ...batches.filter((batch) => childrenOf(batch).length === 0),
    ...finishedIn(cachePath("roots", "paths")).filter((marker) => !linkTarget(linkTarget(marker) ?? "")),
    ...finishedIn(cachePath("roots", "held")).filter((file) => !makerIsRunning(file)),
  ];
  for (const path of spent) removeTree(path);
}
