import { closeSync, openSync, readSync } from "node:fs";
import { basename } from "node:path";
import type { Job } from "../../extras/git/stored.ts";
import { matcherFor } from "../../host/patterns.ts";
import { statsOf } from "./versions.ts";
import { pathIn, type RawPath, toText } from "./work-tree.ts";

function interpreterOf(file: Buffer): string {
  const [start, handle] = [Buffer.alloc(128), openSync(file, "r")];
  try {
    const line = start.toString("latin1", 0, readSync(handle, start));
    return /^#! *(?:\S*\/env +(?:-\S+ +)*)?(?:\S*\/)?(\S+)/.exec(line)?.[1] ?? "";
  } finally {
    closeSync(handle);
  }
}

/** A job's files, in two steps: the disk shows the content to judge only after the first has found any. */
export class JobFiles {
  /** From the top of the work tree. */
  readonly candidates: RawPath[];
  private readonly byShebang = new Set<RawPath>();

  /** `prefix` leads from the top of the work tree to the project, and ends in a slash. */
  constructor(
    private readonly job: Job,
    files: readonly RawPath[],
    prefix: RawPath,
  ) {
    const negated = (job.files ?? []).filter((pattern) => pattern.startsWith("!")).map((pattern) => pattern.slice(1));
    const isWanted = matcherFor(job.files ?? ["."], { namesAnywhere: true });
    // `exclude = ["*.min.js"]` and `["vendor"]` both work at any depth, as in .gitignore.
    const isExcluded = matcherFor([...job.exclude, ...negated], { namesAnywhere: true });
    this.candidates = files.filter((file) => {
      const path = toText(file.slice(prefix.length));
      if (!file.startsWith(prefix) || isExcluded(path)) return false;
      if (isWanted(path)) return true;
      return job.interpreters && !basename(path).includes(".") && this.byShebang.add(file);
    });
  }

  /** A sparse checkout lacks some files. */
  onDisk(top: string): RawPath[] {
    return this.candidates.filter((file) => {
      const path = pathIn(top, file);
      if (!statsOf(path)?.isFile()) return false;
      return !this.byShebang.has(file) || this.job.interpreters?.includes(interpreterOf(path));
    });
  }
}
