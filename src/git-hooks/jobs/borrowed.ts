// Gives a private copy what git does not hold. Installed dependencies and other large things are linked. Generated
// files are copied, so that a job which makes them again leaves the user's alone. Builds and caches are left out.

import * as fs from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { isInside, readCachedJson } from "../../host/files.ts";
import { bytesOf, toRaw, toText } from "../../host/raw-names.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import { OWN_CONFIG, pathIn, type RawPath, statsOf, type WorkTree } from "./work-tree.ts";

/** These record what was built from which files. Cargo passes broken code where two checkouts share its `target`. */
const BUILD_STATE =
  /^(\.git|target|_build|\.build|dist-newstyle|__pycache__|\.(gradle|tox|nox|tmp|vite.*|stack-work)|\.[\w-]*cache)$|\.(tsbuildinfo|o|obj|d|pyc|class)$/;
const BUILD_MARKERS = ["CACHEDIR.TAG", "CMakeCache.txt", "build.ninja"];
/** Left out where they are too large to copy. Through links, a job would build into the user's folder. */
const OUTPUT_FOLDER = /^(build|dist|out|bin|obj|\.next|\.nuxt)$/;
const [MOST_FILES, MOST_BYTES] = [5000, 50_000_000];
/** Copies for fixers are made anew for each commit. */
const [MOST_LENT_FILES, LARGEST_LENT_FILE] = [1000, 1_000_000];
/** A new copy is older than every source, so a job that can make the file itself does so. */
const LONG_AGO = new Date("1990-01-01");

/** A link's target, or the stamp of the file to copy. */
type Source = `link ${string}` | `copy ${string}`;

export function stampOf(path: Buffer): string {
  const stats = statsOf(path);
  return stats ? `${stats.ino}:${stats.size}:${stats.mtimeMs}` : "";
}

export class BorrowedFiles extends Map<RawPath, Source> {
  readonly virtualenvs: string[] = [];

  constructor(
    private readonly top: string,
    private readonly copy: string,
  ) {
    super();
  }

  private childrenOf(folder: RawPath): RawPath[] {
    return (
      unlessFaulty(() => fs.readdirSync(pathIn(this.top, folder), "latin1"))?.map((name) => `${folder}/${name}`) ?? []
    );
  }

  private stats(path: RawPath): fs.Stats | undefined {
    return statsOf(pathIn(this.top, path));
  }

  isInstalled(folder: RawPath): boolean {
    return ["node_modules", ".data"].includes(basename(folder)) || !!this.stats(`${folder}/pyvenv.cfg`);
  }

  /** A link into the work tree, such as npm makes for a workspace's package, has to lead into the copy. */
  private link(path: RawPath, stats: fs.Stats | undefined): void {
    const [top, own] = [toRaw(this.top), resolve(toRaw(this.top), path)];
    const target = stats?.isSymbolicLink() && resolve(dirname(own), fs.readlinkSync(bytesOf(own), "latin1"));
    const isIntoTree = target && isInside(top, target) && !path.startsWith("../");
    this.set(path, `link ${isIntoTree ? toRaw(this.copy) + target.slice(top.length) : own}`);
  }

  /** The folder itself stays a folder, which a pattern such as `vendor/` matches, and a job may delete. */
  linkChildren(folder: RawPath): void {
    const children = this.childrenOf(folder);
    if (children.length > MOST_FILES && basename(folder) !== "node_modules") {
      if (folder !== "..") this.link(folder, undefined);
      return;
    }
    for (const path of children) {
      const [name, stats] = [basename(path), this.stats(path)];
      if (/^\.(git|cache|tmp|vite.*)$/.test(name) || path === `../${toRaw(basename(this.top))}`) continue;
      if (stats?.isDirectory() && /(^|\/)node_modules\/(@[^/]+|\.bin)$/.test(path)) this.linkChildren(path);
      // Git does not read a .gitignore through a link.
      else if (name === ".gitignore" && folder !== "..") this.add(path);
      else this.link(path, stats);
    }
  }

  /** Tools look for their config in every folder above. */
  linkFilesAbove(): void {
    for (let folder = "../..", depth = this.top.split("/").length - 2; depth > 0; folder += "/..", depth--) {
      const children = this.childrenOf(folder).filter((path) => basename(path) !== ".git");
      for (const path of children.length > MOST_FILES ? [] : children)
        if (unlessFaulty(() => fs.statSync(pathIn(this.top, path)).isFile())) this.link(path, undefined);
    }
  }

  private isSmall(folder: RawPath): boolean {
    const [paths, size] = [[folder], { bytes: 0 }];
    for (const path of paths) {
      const stats = this.stats(path);
      size.bytes += stats?.size ?? 0;
      if (stats?.isDirectory() && !this.isInstalled(path)) for (const child of this.childrenOf(path)) paths.push(child);
      if (paths.length > MOST_FILES || size.bytes > MOST_BYTES) return false;
    }
    return true;
  }

  add(path: RawPath, isInSmallFolder: boolean = false): void {
    const [name, stats] = [basename(path), this.stats(path)];
    if (!stats || (BUILD_STATE.test(name) && !(stats.isDirectory() && name.endsWith(".d")))) return;
    if (!stats.isDirectory()) {
      // A secret stays in the one place where the user keeps it.
      const isSecret = /^\.env|\.(env|pem|key)$/.test(name) || (~process.umask() & ~stats.mode & 0o044) === 0o044;
      if (!stats.isFile() || (isSecret && name !== ".gitignore") || stats.size > MOST_BYTES) this.link(path, stats);
      else this.set(path, `copy ${stats.ino}:${stats.size}:${stats.ctimeMs}`);
    } else if (this.isInstalled(path)) {
      if (this.stats(`${path}/pyvenv.cfg`)) this.virtualenvs.push(`${this.top}/${toText(path)}`);
      this.linkChildren(path);
    } else if (BUILD_MARKERS.some((marker) => this.stats(`${path}/${marker}`))) return;
    else if (isInSmallFolder || this.isSmall(path)) for (const child of this.childrenOf(path)) this.add(child, true);
    else if (!OUTPUT_FOLDER.test(name)) this.linkChildren(path);
  }

  /** Takes the small files, and of large folders the upper levels. A fixer would write through links to the rest. */
  addSmall(paths: readonly RawPath[]): void {
    const queue = [...paths];
    for (const path of queue) {
      const stats = this.stats(path);
      if (!stats?.isDirectory()) {
        if (stats && stats.size <= LARGEST_LENT_FILE) this.add(path);
      } else if (!this.isInstalled(path) && !BUILD_STATE.test(basename(path))) {
        const children = this.childrenOf(path);
        if (queue.length + children.length <= paths.length + MOST_LENT_FILES) queue.push(...children);
      }
    }
  }

  place(path: RawPath): void {
    const [source, place] = [this.get(path), pathIn(this.copy, path)];
    if (source?.startsWith("link ")) fs.symlinkSync(bytesOf(source.slice("link ".length)), place);
    else fs.copyFileSync(pathIn(this.top, path), place, fs.constants.COPYFILE_FICLONE);
  }
}

function filesToBorrow(original: WorkTree, copy: string, submodules: RawPath[]): BorrowedFiles {
  const borrowed = new BorrowedFiles(original.top, copy);
  const flags = ["--ignored", "-unormal", "--no-renames", "--ignore-submodules"];
  for (const line of original.git(["status", "--porcelain", "-z", ...flags])) {
    const path = line.slice(3).replace(/\/$/, "");
    const isWanted =
      line.startsWith("!!") ||
      (line.startsWith("??") && (line.endsWith("/") ? borrowed.isInstalled(path) : OWN_CONFIG.test(path)));
    if (isWanted && statsOf(pathIn(copy, dirname(path)))?.isDirectory()) borrowed.add(path);
  }
  for (const path of submodules) borrowed.linkChildren(path);
  // A project may depend on a checkout beside it, as `../library`.
  borrowed.linkChildren("..");
  borrowed.linkFilesAbove();
  return borrowed;
}

/** False where a tracked link or file is in the way. Nothing may be written through a link, which can lead to the user's files. */
export function makeFolders(copy: string, folder: RawPath, tracked: Set<RawPath>): boolean {
  if (folder === "." || basename(folder) === "..") return true;
  if (!makeFolders(copy, dirname(folder), tracked)) return false;
  const stats = statsOf(pathIn(copy, folder));
  if (stats?.isDirectory()) return true;
  if (stats && tracked.has(folder)) return false;
  fs.rmSync(pathIn(copy, folder), { force: true });
  fs.mkdirSync(pathIn(copy, folder));
  return true;
}

/** Brings the copy up to date. What a job has made of a file that the user has lasts only for that run. */
export function borrowIgnored(
  original: WorkTree,
  copy: string,
  tracked: Set<RawPath>,
  submodules: RawPath[],
  recordFile: string,
): BorrowedFiles {
  type Placed = [source: Source, stamp: string];
  const borrowed = filesToBorrow(original, copy, submodules);
  const [before, after] = [new Map(readCachedJson<[RawPath, Placed][]>(recordFile)), new Map<RawPath, Placed>()];
  const outdated = new Set<RawPath>();
  let hasReplacedOutput = false;
  /** Removes what stands at the path, unless git put it there. */
  const clear = (path: RawPath): boolean => {
    if (tracked.has(path) || !makeFolders(copy, dirname(path), tracked)) return false;
    const stats = statsOf(pathIn(copy, path));
    if (stats?.isDirectory() && tracked.values().some((file) => file.startsWith(`${path}/`))) return false;
    if (stats) fs.rmSync(pathIn(copy, path), { recursive: true });
    hasReplacedOutput ||= !!stats && !outdated.has(path);
    return true;
  };
  for (const [path, [source, stamp]] of before) {
    const found = !tracked.has(path) && stampOf(pathIn(copy, path));
    if (found === stamp && borrowed.get(path) === source) after.set(path, [source, stamp]);
    else if (found) {
      if (found === stamp) outdated.add(path);
      clear(path);
    }
  }
  for (const [path, source] of borrowed) {
    if (after.has(path) || !clear(path)) continue;
    const place = pathIn(copy, path);
    unlessFaulty(() => {
      borrowed.place(path);
      // No job made the earlier version, so it is a source, and what was built from it is out of date.
      const time = outdated.has(path) ? new Date() : LONG_AGO;
      fs.lutimesSync(place, time, time);
      after.set(path, [source, stampOf(place)]);
    });
  }
  // TypeScript trusts these records, and does not look whether its output is still what it wrote.
  if (hasReplacedOutput)
    for (const record of new Bun.Glob("**/*.tsbuildinfo").scanSync({ cwd: copy, dot: true }))
      if (!tracked.has(toRaw(record))) fs.rmSync(`${copy}/${record}`);
  fs.writeFileSync(recordFile, JSON.stringify([...after]));
  return borrowed;
}
