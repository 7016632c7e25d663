// What `git status` does not tell of the user's files, and a check that is to run in place depends on.
import { basename } from "node:path";
import { bytesOf } from "../../host/raw-names.ts";
import { pathIn, type RawPath, statsOf, versionAt, type WorkTree } from "./work-tree.ts";

/** Notes at the top, an editor's leftovers, and our own config, which holds in a copy too. No tool looks for these. */
const ASIDE = /^[^/]+\.(txt|md|log|diff|patch)$|(\.(orig|rej|swp|DS_Store)|~)$|(^|\/)devshell\.(local\.)?(toml|lock)$/;
const LARGEST_SEARCHED = 4_000_000;

export class OnDisk {
  private readonly tracked: RawPath[] = [];
  /** Untracked files that only a job which matches them would read. */
  readonly notes: RawPath[] = [];
  /** The other untracked files and folders. Any job may need one, whatever its `files`: an import can name any file. */
  readonly untracked = new Set<RawPath>();
  /** Whether git was told to overlook a file that counts, as by `--assume-unchanged`. */
  hasOverlooked = false;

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
      if (/^[HM]/.test(line)) this.tracked.push(path);
      else if (line.startsWith("?") && ASIDE.test(path)) this.notes.push(path);
      else if (line.startsWith("?")) this.untracked.add(path);
      // A sparse checkout marks the files that it leaves out.
      else this.hasOverlooked ||= !line.startsWith("S") || judged.has(path) || !!statsOf(pathIn(tree.top, path));
    }
    // A note that a changed file names may be its data.
    for (const file of this.notes.length > 0 ? changed : []) {
      const path = pathIn(tree.top, file);
      const content = (statsOf(path)?.size ?? 0) < LARGEST_SEARCHED ? versionAt(path)?.content : undefined;
      for (const note of this.notes) if (content?.includes(bytesOf(basename(note)))) this.untracked.add(note);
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
