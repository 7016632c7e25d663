import { closeSync, openSync, readSync } from "node:fs";
import { basename } from "node:path";
import type { Job } from "../../extras/git/stored.ts";
import { unlessMissing } from "../../host/files.ts";
import { matcherFor } from "../../host/patterns.ts";
import { toText } from "../../host/raw-names.ts";
import { isBehindLink, pathIn, type RawPath, statsOf } from "./work-tree.ts";

function interpreterOf(file: Buffer): string {
  const [start, handle] = [Buffer.alloc(128), openSync(file, "r")];
  try {
    const line = start.toString("latin1", 0, readSync(handle, start));
    return /^#! *(?:\S*\/env +(?:-\S+ +)*)?(?:\S*\/)?(\S+)/.exec(line)?.[1] ?? "";
  } finally {
    closeSync(handle);
  }
}

/** A job's files, in two steps: the names alone tell whether it is worth making a copy in which to look at them. */
export class JobFiles {
  /** From the top of the work tree. */
  readonly candidates: RawPath[];
  private readonly byShebang = new Set<RawPath>();

  /** `prefix` leads from the top of the work tree to the project, and ends in a slash unless it is empty. */
  constructor(
    private readonly job: Job,
    files: readonly RawPath[],
    prefix: RawPath,
  ) {
    const negated = (job.files ?? []).filter((pattern) => pattern.startsWith("!")).map((pattern) => pattern.slice(1));
    const isWanted = matcherFor(job.files ?? ["."], { namesAnywhere: true });
    // `exclude = ["*.min.js"]` and `["vendor"]` both work at any depth, as in .gitignore.
    const isExcluded = matcherFor([...job.exclude, ...negated], { namesAnywhere: true });
    const paths = job.passFiles ? [] : (job.files ?? []).filter((pattern) => /^[^*].*\/./.test(pattern));
    const isNamedOutside = matcherFor(paths);
    this.candidates = files.filter((file) => {
      const path = toText(file.slice(prefix.length));
      if (!file.startsWith(prefix) || isExcluded(path)) return false;
      if (!path.startsWith(job.cwd)) return isNamedOutside(path);
      // People write a pattern from the project's folder, or from the job's own.
      const fromCwd = path.slice(job.cwd.length);
      if (job.cwd && isExcluded(fromCwd)) return false;
      if (isWanted(path) || (job.cwd && isWanted(fromCwd))) return true;
      return job.interpreters && !basename(path).includes(".") && this.byShebang.add(file);
    });
  }

  /** A job that gets names gets only plain files. Any other also runs for a deleted file, a link or a submodule. */
  in(folder: string): RawPath[] {
    const links = new Map<RawPath, boolean>();
    const isPlain = (file: RawPath): boolean =>
      !!statsOf(pathIn(folder, file))?.isFile() && !isBehindLink(folder, file, links);
    return this.candidates.filter((file) => {
      const [path, isByShebang] = [pathIn(folder, file), this.byShebang.has(file)];
      if (!isPlain(file)) return !this.job.passFiles && !this.job.builtIn && !isByShebang;
      return !isByShebang || this.job.interpreters?.includes(unlessMissing(() => interpreterOf(path)) ?? "");
    });
  }
}
