// What `git status` does not tell of the user's files, and a check that is to run in place depends on.
import { OWN_CONFIG, pathIn, type RawPath, statsOf, type WorkTree } from "./work-tree.ts";

export class OnDisk {
  readonly tracked: RawPath[] = [];
  /** Files and folders. Any job may need one, whatever its `files`: an import or a Makefile can name any file. */
  readonly untracked: RawPath[] = [];
  /** The files that count although git was told to overlook them, as by `--assume-unchanged`. */
  readonly overlooked: RawPath[] = [];

  constructor(
    private readonly tree: WorkTree,
    changed: readonly RawPath[],
  ) {
    const [judged, others] = [
      new Set(changed),
      ["--others", "--exclude-standard", "--directory", "--no-empty-directory"],
    ];
    for (const line of tree.git(["ls-files", "-v", "-z", "--cached", ...others])) {
      const path = line.slice(2);
      if (line.startsWith("?") && OWN_CONFIG.test(path)) continue;
      if (/^[HM]/.test(line)) this.tracked.push(path);
      else if (line.startsWith("?")) this.untracked.push(path);
      // A sparse checkout marks the files that it leaves out.
      else if (!line.startsWith("S") || judged.has(path) || statsOf(pathIn(tree.top, path))) this.overlooked.push(path);
    }
  }

  /** The time of a file's last change also shows a save that was undone again, and no program can set it back. */
  hasChangedSince(time: number): boolean {
    return this.tracked.some((file) => {
      // This runs for every tracked file, and an ASCII name needs no conversion to bytes.
      const stats = statsOf(/[\x80-\xff]/.test(file) ? pathIn(this.tree.top, file) : `${this.tree.top}/${file}`);
      return !stats || (!stats.isDirectory() && stats.ctimeMs > time);
    });
  }
}
