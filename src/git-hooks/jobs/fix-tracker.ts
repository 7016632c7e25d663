// Tells the changes that fixers make from those that anything else makes while jobs run, such as an editor.
import { readFileSync } from "node:fs";
import { LARGEST_HASHED, statsOf } from "./versions.ts";
import { pathIn, type RawPath } from "./work-tree.ts";

export class FixTracker {
  /** Changed by fixers that passed. */
  private readonly fixed = new Set<RawPath>();
  private readonly halfFixed = new Set<RawPath>();
  private readonly stray = new Set<RawPath>();
  private readonly expected: Map<RawPath, string>;

  constructor(
    private readonly top: string,
    files: Iterable<RawPath>,
  ) {
    this.expected = new Map(Array.from(new Set(files), (file) => [file, this.fingerprint(file)]));
  }

  private fingerprint(file: RawPath): string {
    const path = pathIn(this.top, file);
    const stats = statsOf(path);
    if (!stats?.isFile()) return "";
    const content = stats.size < LARGEST_HASHED ? Bun.hash(readFileSync(path)) : stats.mtimeMs;
    return `${stats.mode & 0o100} ${stats.size} ${content}`;
  }

  /** Those that have changed since they were last looked at. */
  private look(files: readonly RawPath[]): RawPath[] {
    return files.filter((file) => {
      const [before, now] = [this.expected.get(file), this.fingerprint(file)];
      this.expected.set(file, now);
      return now !== before;
    });
  }

  beforeFixer(files: readonly RawPath[]): void {
    for (const file of this.look(files)) this.stray.add(file);
  }

  /** Gives the files that it changed. */
  afterFixer(files: readonly RawPath[], passed: boolean): RawPath[] {
    const changed = this.look(files);
    for (const file of changed) (passed ? this.fixed : this.halfFixed).add(file);
    return changed;
  }

  /** `fixed` holds nothing but the work of fixers that passed. `wasSavedOver` is asked about each of their files. */
  atEnd(wasSavedOver: (file: RawPath) => boolean): { fixed: RawPath[]; stray: RawPath[] } {
    this.beforeFixer([...this.expected.keys()]);
    for (const file of this.fixed) if (wasSavedOver(file)) this.stray.add(file);
    return { fixed: [...this.fixed.difference(this.halfFixed).difference(this.stray)], stray: [...this.stray] };
  }
}
