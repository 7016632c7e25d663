import { utimesSync } from "node:fs";
import { cachePath } from "../cache/layout.ts";
import { publishFolder, withdrawFolder } from "../cache/publish.ts";
import { currentSystem } from "../host/environment.ts";
import { readCachedJson, writeAtomically } from "../host/files.ts";
import { hashData } from "../host/hash.ts";
import { TracedCache } from "../nix/inputs/traced-files.ts";
import { listingKey, listPackages } from "../nix/packages/list-packages.ts";
import { packageSet, setKey } from "../nix/packages/package-set.ts";
import type { NixContext } from "../nix/run/context.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { indexSizes, PackageIndex, writeIndex } from "./index-files.ts";

const INDEX_FORMAT = 1;

interface Summary {
  sizes: string;
  traces: number;
}

/** The index of the context's package set. It is built where there is none, or local Nix files have changed. */
export async function openIndex(context: NixContext): Promise<PackageIndex> {
  const set = await packageSet([], context);
  const folder = cachePath("search", hashData([INDEX_FORMAT, listingKey(), setKey(set, context), currentSystem()]));
  const traces = new TracedCache<true>(context);
  const isIntact = (): boolean => {
    const summary = readCachedJson<Summary>(`${folder}/summary.json`);
    if (summary?.sizes !== indexSizes(folder)) return false;
    return Array.from({ length: summary.traces }).every((_, n) => traces.get(`${folder}/trace-${n}.json`));
  };
  if (context.refresh || !isIntact()) {
    const listing = await listPackages(set, context);
    withdrawFolder(folder);
    publishFolder(folder, isIntact, (draft) => {
      writeIndex(draft, listing.packages);
      for (const [n, trace] of listing.traces.entries()) traces.put(`${draft}/trace-${n}.json`, trace, true);
      const summary: Summary = { sizes: indexSizes(draft), traces: listing.traces.length };
      writeAtomically(`${draft}/summary.json`, JSON.stringify(summary));
    });
  }
  // Its time tells `gc` when it was last used.
  unlessFaulty(() => utimesSync(folder, new Date(), new Date()));
  return new PackageIndex(folder);
}
