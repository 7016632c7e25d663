// Tells when the content of some files has changed, from the system's file events. `run --watch` and services use it.
import { type FSWatcher, realpathSync, watch } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { exceptedBy, type FileSet, visitSet } from "../cache/file-set.ts";
import { matchesOf, type Observation, Observer } from "../cache/observations.ts";
import { linkTarget, statIfPresent } from "../host/files.ts";
import { matcherFor } from "../host/patterns.ts";
import { errorCode, UserError, unlessFaulty } from "../ui/errors.ts";

/** A burst of saves has ended after this much quiet. */
const QUIET_MS = 150;
/** A file that is written all the time must not put the news off for ever. */
const LONGEST_BURST_MS = 5000;
const MAX_LINKS = 40;
/** Swap, lock and backup files. Vim, Emacs and Kate write these while you type, before anything is saved. */
const EDITORS_FILES = [".*.sw[a-p]", ".*.kate-swp", ".#*", "#*#", "*~"];

export class FileWatcher {
  /** One for each folder. A recursive one would also enter `node_modules`, and use up the system's watches. */
  private readonly watchers = new Map<string, FSWatcher>();
  /** The paths that count whatever the patterns say: folders, links, what they lead to, and what is missing so far. */
  private readonly waypoints = new Set<string>();
  private readonly sets: FileSet[];
  private readonly matchers: ((path: string) => boolean)[];
  private known: Observation[] = [];
  private timer: Timer | undefined;
  private burstStart = 0;
  private lastMatch: string | undefined;

  /** Throws where the system has no watches left. If that happens later, it stops and calls `onError`. */
  constructor(
    sets: readonly FileSet[],
    /** Is given one of the files that were written, unless only whole folders came or went. */
    private readonly onChange: (path?: string) => void,
    private readonly onError: (error: unknown) => void,
  ) {
    this.sets = sets.map((set) => ({ ...set, except: [...(set.except ?? []), EDITORS_FILES] }));
    this.matchers = this.sets.map((set) => {
      const [matches, isExcepted] = [matcherFor(set.patterns), exceptedBy(set)];
      return (path) => [relative(set.root, path), path].some((each) => matches(each) && !isExcepted(each));
    });
    this.watchFolders();
    this.acceptChanges();
  }

  /** What the files hold now is no news. */
  acceptChanges(): void {
    const observer = new Observer();
    this.known = this.sets.map((set, index) => {
      const last = this.known[index];
      return last && observer.isUntouched(last) ? last : observer.observe(matchesOf(set));
    });
  }

  close(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    for (const watcher of this.watchers.values()) watcher.close();
    this.watchers.clear();
    this.waypoints.clear();
  }

  private watchFolder(folder: string): void {
    const real = unlessFaulty(() => realpathSync(folder));
    if (real === undefined || this.watchers.has(folder)) return;
    if (real !== folder) this.watchPath(real);
    try {
      const watcher = watch(folder, (_, name) => this.onEvent(join(folder, name ?? "")));
      this.watchers.set(
        folder,
        watcher.on("error", () => this.onEvent(folder)),
      );
    } catch (error) {
      // It has gone again, or is not ours to read.
      if (!["ENOSPC", "EMFILE"].includes(errorCode(error) ?? "")) return;
      this.close();
      throw new UserError({
        message: `the system cannot watch another folder, such as ${folder}`,
        help: "leave large folders out with `!FOLDER`, or raise the sysctls fs.inotify.max_user_watches and max_user_instances",
      });
    }
  }

  /** Editors save by renaming, so a path is watched through its folder, or the nearest one above that exists. */
  private watchPath(path: string, top?: string, linksLeft: number = MAX_LINKS): void {
    if (this.waypoints.has(path) || path === top || path === "/") return;
    this.waypoints.add(path);
    const folder = dirname(path);
    const isBelowTop = top !== undefined && folder.startsWith(top);
    if (isBelowTop || !unlessFaulty(() => statIfPresent(folder))) this.watchPath(folder, top);
    this.watchFolder(folder);
    const target = linksLeft > 0 ? linkTarget(path) : undefined;
    if (target) this.watchPath(resolve(unlessFaulty(() => realpathSync(folder)) ?? folder, target), top, linksLeft - 1);
  }

  /** It starts afresh each time, as the watch on a folder that was deleted and made again is dead. */
  private watchFolders(): void {
    this.close();
    for (const set of this.sets) {
      const { root } = set;
      visitSet(set, {
        folder: (path) => {
          this.watchPath(resolve(root, path), root);
          this.watchFolder(resolve(root, path));
        },
        missing: (path) => this.watchPath(resolve(root, path), root),
        file: (path) => {
          const file = resolve(root, path);
          if (!this.watchers.has(dirname(file)) || linkTarget(file)) this.watchPath(file, root);
        },
      });
    }
  }

  private onEvent(path: string): void {
    const isMatch = this.matchers.some((matches) => matches(path));
    const isOnTheWay = this.waypoints.has(path) || this.watchers.has(path);
    if (!isMatch && !isOnTheWay && !unlessFaulty(() => statIfPresent(path))?.isDirectory()) return;
    if (!this.timer) [this.burstStart, this.lastMatch] = [Date.now(), undefined];
    if (isMatch) this.lastMatch = path;
    if (Date.now() - this.burstStart > LONGEST_BURST_MS) return;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.endBurst(), QUIET_MS);
  }

  /** The files are compared after the watches are in place, so that no change falls between the two. */
  private endBurst(): void {
    try {
      this.watchFolders();
    } catch (error) {
      this.onError(error);
      return;
    }
    const observer = new Observer();
    if (this.known.every((each) => observer.holds(each))) return;
    this.known = this.sets.map((set) => observer.observe(matchesOf(set)));
    this.onChange(this.lastMatch);
  }
}
