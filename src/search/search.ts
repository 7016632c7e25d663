// Answers a search from the index. While there is none, it answers from what is quick to learn, and has the
// index built. If that finds nothing, it waits for the index.
import { cachePath } from "../cache/layout.ts";
import { removeTree } from "../cache/publish.ts";
import { makePrivateFolder, temporaryName } from "../host/files.ts";
import { describePackages, type ListedPackage, listNames } from "../nix/packages/list-packages.ts";
import { NeedsNixError, type NixContext } from "../nix/run/context.ts";
import { cacheFirst } from "../project/prepare.ts";
import type { ProjectOptions } from "../project/selection.ts";
import { withProgress } from "../ui/progress.ts";
import { indexerState, isIndexer, noteProgress, startIndexer } from "./background.ts";
import { writtenDescriptions } from "./by-name.ts";
import { PackageIndex, writeIndex } from "./index-files.ts";
import { IndexFolder } from "./open-index.ts";
import { bestMatches } from "./rank.ts";

export interface Search {
  words: string[];
  /** With no limit, it waits for the index. */
  limit: number;
  options: ProjectOptions;
  lockName: string;
  openContext(mayStartNix: boolean): Promise<NixContext>;
}

export interface Results {
  packages: ListedPackage[];
  /** Set where only a part of the descriptions was searched: says how the index is coming along. */
  pending?: string;
}

/** A set of this size is indexed about as quickly as its names are listed. */
const SMALL_SET = 2000;

function bestNames(
  { names, source }: { names: string[]; source: string },
  words: readonly string[],
  limit: number,
): string[] {
  const folder = temporaryName(cachePath("scratch", "names"));
  const descriptions = writtenDescriptions(source);
  makePrivateFolder(folder);
  try {
    writeIndex(
      folder,
      names.map((name) => ({ name, version: "", description: descriptions.get(name) ?? "" })),
    );
    return bestMatches(new PackageIndex(folder), words, limit).map(({ name }) => name);
  } finally {
    removeTree(folder);
  }
}

function indexInBackground(folder: IndexFolder, options: ProjectOptions): string {
  const state = indexerState(folder.path);
  if (typeof state === "object") return `the rest are still being indexed in the background (${state.percent}%)`;
  noteProgress(folder.path, 0, startIndexer(options));
  return state === "failed"
    ? "indexing the rest did not finish last time, and has started again in the background"
    : "the rest are being indexed in the background, once for this pin";
}

async function searchNames(folder: IndexFolder, { words, limit, options }: Search): Promise<Results | undefined> {
  const { set, context } = folder;
  const packages = await withProgress("searching the packages", async () => {
    const listing = await listNames(set, context);
    if (listing.names.length <= SMALL_SET) return undefined;
    // Some names will turn out to be no packages.
    return (await describePackages(bestNames(listing, words, limit + limit / 2), set, context)).slice(0, limit);
  });
  if (!packages) return undefined;
  // Also before a wait, so that Ctrl-C does not throw the work away.
  const pending = indexInBackground(folder, options);
  return packages.length > 0 ? { packages, pending } : undefined;
}

export async function searchPackages(search: Search): Promise<Results> {
  const { words, limit, options } = search;
  const { folder, index } = await cacheFirst(search.lockName, async (mayStartNix) => {
    const folder = await IndexFolder.of(await search.openContext(mayStartNix));
    const index = options.refresh ? undefined : folder.open(isIndexer);
    if (!index && !mayStartNix) throw new NeedsNixError();
    return { folder, index };
  });
  if (index && !isIndexer && folder.claimRecheck()) startIndexer(options);
  const mustWait = isIndexer || options.refresh || !Number.isFinite(limit);
  const early = index || mustWait ? undefined : await searchNames(folder, search);
  return early ?? { packages: bestMatches(index ?? (await folder.build()), words, limit) };
}
