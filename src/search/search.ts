// Answers a search from the index. While there is none, it answers from the packages' names, and has the index built.
import { cachePath } from "../cache/layout.ts";
import { removeTree } from "../cache/publish.ts";
import { makePrivateFolder, temporaryName } from "../host/files.ts";
import { describePackages, type ListedPackage, listNames } from "../nix/packages/list-packages.ts";
import { NeedsNixError, type NixContext } from "../nix/run/context.ts";
import { cacheFirst } from "../project/prepare.ts";
import type { ProjectOptions } from "../project/selection.ts";
import { withProgress } from "../ui/progress.ts";
import { indexerState, isIndexer, noteProgress, startIndexer } from "./background.ts";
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
  /** Set where only names were searched: says how the index is coming along. */
  pending?: string;
}

/** A set of this size is indexed about as quickly as its names are listed. */
const SMALL_SET = 2000;

function bestNames(names: readonly string[], words: readonly string[], limit: number): string[] {
  const folder = temporaryName(cachePath("scratch", "names"));
  makePrivateFolder(folder);
  try {
    writeIndex(
      folder,
      names.map((name) => ({ name, version: "", description: "" })),
    );
    return bestMatches(new PackageIndex(folder), words, limit).map(({ name }) => name);
  } finally {
    removeTree(folder);
  }
}

function indexInBackground(folder: IndexFolder, options: ProjectOptions): string {
  const state = indexerState(folder.path);
  if (typeof state === "object")
    return `the descriptions are still being indexed in the background (${state.percent}%)`;
  noteProgress(folder.path, 0, startIndexer(options));
  return state === "failed"
    ? "indexing the descriptions did not finish last time, and has started again in the background"
    : "the descriptions are being indexed in the background, once for this pin";
}

async function searchNames(folder: IndexFolder, { words, limit, options }: Search): Promise<Results | undefined> {
  const { set, context } = folder;
  const packages = await withProgress("searching the names of the packages", async () => {
    const names = await listNames(set, context);
    if (names.length <= SMALL_SET) return undefined;
    // Some names will turn out to be no packages.
    return (await describePackages(bestNames(names, words, limit + limit / 2), set, context)).slice(0, limit);
  });
  return packages && { packages, pending: indexInBackground(folder, options) };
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
