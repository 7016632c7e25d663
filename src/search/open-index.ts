import { utimesSync } from "node:fs";
import { cachePath } from "../cache/layout.ts";
import { withLock } from "../cache/lock.ts";
import { publishFolder, withdrawFolder } from "../cache/publish.ts";
import { currentSystem } from "../host/environment.ts";
import { changeStamp, readCachedJson, statIfPresent, writeAtomically } from "../host/files.ts";
import { hashData } from "../host/hash.ts";
import { TracedCache } from "../nix/inputs/traced-cache.ts";
import { listingKey, listPackages } from "../nix/packages/list-packages.ts";
import { type PackageSet, packageSet, setKey } from "../nix/packages/package-set.ts";
import type { NixContext } from "../nix/run/context.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { withProgress } from "../ui/progress.ts";
import { indexerState, noteFinished, noteProgress } from "./background.ts";
import { indexSizes, PackageIndex, writeIndex } from "./index-files.ts";

const INDEX_FORMAT = 1;
const SAMPLE_SIZE = 100;
const RECHECK_AFTER_MS = 60_000;
const TITLE = "indexing the packages, once for this pin";

interface Summary {
  sizes: string;
  traces: number;
}

function shallowest(paths: Iterable<string>): string[] {
  return Array.from(paths, (path) => ({ path, depth: path.split("/").length }))
    .sort((a, b) => a.depth - b.depth)
    .slice(0, SAMPLE_SIZE)
    .map(({ path }) => path);
}

/** The place in the cache of one package set's index. */
export class IndexFolder {
  readonly path: string;

  private constructor(
    readonly set: PackageSet,
    readonly context: NixContext,
  ) {
    this.path = cachePath("search", hashData([INDEX_FORMAT, listingKey(), setKey(set, context), currentSystem()]));
  }

  static async of(context: NixContext): Promise<IndexFolder> {
    return new IndexFolder(await packageSet([], context), context);
  }

  /**
   * Undefined where there is no index, or local Nix files have changed. A checkout of nixpkgs has too many files to look
   * at for each search, so unless `thorough`, a sample stands for them.
   */
  open(thorough: boolean = false): PackageIndex | undefined {
    const summary = readCachedJson<Summary>(`${this.path}/summary.json`);
    if (summary?.sizes !== indexSizes(this.path)) return undefined;
    if (thorough || !this.sampleHolds()) {
      const traces = new TracedCache<true>(this.context);
      const holds = (_: unknown, n: number): boolean => !!traces.get(`${this.path}/trace-${n}.json`);
      if (!Array.from({ length: summary.traces }).every(holds)) return undefined;
      unlessFaulty(() => this.saveSample());
    }
    // Its time tells `gc` when it was last used.
    unlessFaulty(() => utimesSync(this.path, new Date(), new Date()));
    return new PackageIndex(this.path);
  }

  /** Whether the files outside the sample are due to be looked at. Only one caller in a while gets true. */
  claimRecheck(): boolean {
    const checked = statIfPresent(`${this.path}/sample`)?.mtimeMs;
    if (checked === undefined || Date.now() - checked < RECHECK_AFTER_MS) return false;
    unlessFaulty(() => utimesSync(`${this.path}/sample`, new Date(), new Date()));
    return true;
  }

  /** Waits for the index, and builds it unless another process is doing so. */
  async build(): Promise<PackageIndex> {
    await withProgress(TITLE, async (progress) => {
      let shown = 0;
      const show = (percent: number): void => {
        if (percent !== shown) progress.step(`${TITLE} (${percent}%)`);
        shown = percent;
      };
      for (let other = indexerState(this.path); typeof other === "object" && other.pid !== process.pid; ) {
        show(other.percent);
        await Bun.sleep(100);
        other = indexerState(this.path);
      }
      await withLock(this.path, async () => {
        if (this.context.refresh || !this.open(true)) await this.fill(show);
        noteFinished(this.path);
      });
    });
    return new PackageIndex(this.path);
  }

  private async fill(show: (percent: number) => void): Promise<void> {
    withdrawFolder(this.path);
    const onProgress = (percent: number): void => {
      noteProgress(this.path, percent);
      show(percent);
    };
    onProgress(0);
    const listing = await listPackages(this.set, this.context, onProgress);
    const traces = new TracedCache<true>(this.context);
    publishFolder(
      this.path,
      () => this.open(true) !== undefined,
      (draft) => {
        writeIndex(draft, listing.packages);
        for (const [n, trace] of listing.traces.entries()) traces.put(`${draft}/trace-${n}.json`, trace, true);
        const summary: Summary = { sizes: indexSizes(draft), traces: listing.traces.length };
        writeAtomically(`${draft}/summary.json`, JSON.stringify(summary));
      },
    );
    this.saveSample();
  }

  private sampleHolds(): boolean {
    const sample = readCachedJson<Record<string, string>>(`${this.path}/sample`);
    return !!sample && Object.entries(sample).every(([path, stamp]) => changeStamp(path) === stamp);
  }

  /** The files nearest to the top decide most, and git touches its own two at each pull or checkout. */
  private saveSample(): void {
    const { seen, foreign } = this.context.inputs;
    if (seen.size + foreign.size <= 2 * SAMPLE_SIZE) return;
    const { source } = this.set;
    const ofGit = source.kind === "folder" ? ["HEAD", "index"].map((name) => `${source.path}/.git/${name}`) : [];
    const paths = [...shallowest(seen.keys()), ...shallowest(foreign.keys()), ...ofGit];
    const sample = Object.fromEntries(paths.map((path) => [path, changeStamp(path)]));
    writeAtomically(`${this.path}/sample`, JSON.stringify(sample));
  }
}
