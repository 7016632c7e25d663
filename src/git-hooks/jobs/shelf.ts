// While jobs run, the work tree shows what they are to judge, and the user's own versions lie on a shelf in the git
// folder. Each file changes in one step and only after it has been copied, so whoever finds a shelf can tell from the
// contents alone what is left to do:
//
//   owner-PID-START   who is using it; renaming this file takes the shelf over
//   journal.json      the paths
//   yours/PATH        the user's version
//   judged/PATH       the version that took its place
//   programs          the jobs' processes
import * as fs from "node:fs";
import { join } from "node:path";
import { readIfPresent, unlessMissing } from "../../host/files.ts";
import { identify, isAlive, type ProcessId } from "../../host/process-table.ts";
import { errorCode, UserError } from "../../ui/errors.ts";
import { inform } from "../../ui/output.ts";
import { displayPath, warn } from "../../ui/report.ts";
import { areSame, parentOf, replaceVersion, statsOf } from "./versions.ts";
import { pathIn, type RawPath, shown, type WorkTree } from "./work-tree.ts";

export interface ShelvedFile {
  path: RawPath;
  /** The user has deleted the file, and this many folders around it. */
  deleted?: { folders: number };
  /** The jobs get the user's version, which is copied in case a fixer wrecks it. */
  stays?: boolean;
}

/** `interrupted`: a fixer may have been stopped halfway. `found`: the user may have worked on since. */
export type HookEnding = "finished" | "failed" | "interrupted" | "found";

export function shelfIn(gitFolder: string): string {
  return join(gitFolder, "devshell-unstaged");
}

function ownerName(): string {
  return `owner-${process.pid}-${encodeURIComponent(identify(process.pid)?.started ?? "")}`;
}

function ownerOf(folder: string): { name: string; isAlive: boolean } | undefined {
  const name = unlessMissing(() => fs.readdirSync(folder))?.find((each) => each.startsWith("owner-"));
  const [, pid, started = ""] = /^owner-(\d+)-(.*)$/.exec(name ?? "") ?? [];
  return name ? { name, isAlive: isAlive({ pid: Number(pid), started: decodeURIComponent(started) }) } : undefined;
}

export function isAbandoned(gitFolder: string): boolean {
  return ownerOf(shelfIn(gitFolder))?.isAlive === false;
}

/** Undefined where something that is no file has taken the path, or something that is no folder lies on the way. */
export function itemFor(top: string, path: RawPath): ShelvedFile | undefined {
  const names = path.split("/");
  for (let depth = 1; depth <= names.length; depth++) {
    const stats = statsOf(pathIn(top, names.slice(0, depth).join("/")));
    if (!stats) return { path, deleted: { folders: names.length - depth } };
    if (depth < names.length ? !stats.isDirectory() : !stats.isFile() && !stats.isSymbolicLink()) return undefined;
  }
  return { path };
}

export class Shelf {
  private readonly folder: string;
  private readonly keepsakes: string;

  private constructor(
    private readonly tree: WorkTree,
    gitFolder: string,
    private readonly items: ShelvedFile[],
  ) {
    this.folder = shelfIn(gitFolder);
    this.keepsakes = join(gitFolder, "devshell-saved", new Date().toISOString().replaceAll(":", "-"));
  }

  /** Changes nothing in the work tree yet. */
  static create(tree: WorkTree, gitFolder: string, items: ShelvedFile[]): Shelf {
    const draft = fs.mkdtempSync(`${shelfIn(gitFolder)}.`);
    try {
      fs.writeFileSync(join(draft, ownerName()), "");
      fs.writeFileSync(join(draft, "journal.json"), JSON.stringify(items), { flush: true });
      fs.renameSync(draft, shelfIn(gitFolder));
    } catch (error) {
      fs.rmSync(draft, { recursive: true, force: true });
      throw ["ENOTEMPTY", "EEXIST"].includes(errorCode(error) ?? "") ? inUseError(gitFolder) : error;
    }
    return new Shelf(tree, gitFolder, items);
  }

  /** The shelf of a devshell that was killed, unless another one takes it first. */
  static takeOver(tree: WorkTree, gitFolder: string): Shelf | undefined {
    const folder = shelfIn(gitFolder);
    const owner = ownerOf(folder);
    if (!owner || owner.isAlive) return undefined;
    return unlessMissing(() => {
      fs.renameSync(join(folder, owner.name), join(folder, ownerName()));
      return new Shelf(tree, gitFolder, JSON.parse(fs.readFileSync(join(folder, "journal.json"), "utf8")));
    });
  }

  private places(path: RawPath): Record<"yours" | "judged" | "current", Buffer> {
    const [yours, judged] = [pathIn(`${this.folder}/yours`, path), pathIn(`${this.folder}/judged`, path)];
    return { yours, judged, current: pathIn(this.tree.top, path) };
  }

  private put(from: Buffer, to: Buffer, isOnlyCopy: boolean = true): void {
    replaceVersion(from, to, pathIn(this.folder, "draft"), isOnlyCopy);
  }

  /** Puts the versions of the index, or of a commit, in the work tree. */
  swapIn(commit?: string): void {
    const env = commit ? { GIT_INDEX_FILE: join(this.folder, "index") } : undefined;
    if (commit) this.tree.git(["read-tree", commit], { env });
    const leaving = this.items.filter(({ stays }) => !stays).map(({ path }) => path);
    if (leaving.length > 0) this.tree.checkOut(leaving, `${this.folder}/judged`, env);
    fs.writeFileSync(join(this.folder, "programs"), "");
    for (const { path, stays } of this.items) {
      const { yours, judged, current } = this.places(path);
      if (stays) this.put(current, judged, false);
      this.put(current, yours);
      if (!stays && statsOf(judged) && !areSame(judged, current)) this.put(judged, current, false);
    }
  }

  /** Whether the lines that were put aside are in the file again, among others: an editor has saved its buffer. */
  wasSavedOver(path: RawPath): boolean {
    const { yours, judged, current } = this.places(path);
    if (![yours, judged, current].every((each) => statsOf(each)?.isFile())) return false;
    // The user may have made the fixer's change already, without staging it.
    if (areSame(yours, judged) || areSame(yours, current)) return false;
    const linesOf = (file: Buffer): Set<string> => new Set(fs.readFileSync(file, "latin1").match(/^.*\S.*$/gm));
    const [mine, now] = [linesOf(yours), linesOf(current)];
    const unstaged = mine.difference(linesOf(judged));
    return unstaged.size > 0 && unstaged.isSubsetOf(now);
  }

  noteProgram(pid: number): void {
    const id = identify(pid);
    if (id) fs.appendFileSync(join(this.folder, "programs"), `${JSON.stringify(id)}\n`);
  }

  programs(): ProcessId[] {
    const lines = readIfPresent(join(this.folder, "programs"))?.toString().split("\n").slice(0, -1) ?? [];
    return lines.map((line) => JSON.parse(line));
  }

  /** The user's changes on top of the current version, unless the two overlap. */
  private merged(path: RawPath): Buffer | undefined {
    const { yours, judged, current } = this.places(path);
    if (![yours, judged, current].every((each) => statsOf(each)?.isFile())) return undefined;
    const names = [yours, judged, current].map((version, index) => {
      this.put(version, pathIn(this.folder, `merge-${index}`), false);
      return join(this.folder, `merge-${index}`);
    });
    return this.tree.tryGit(["merge-file", "-q", ...names]).ok ? pathIn(this.folder, "merge-0") : undefined;
  }

  private keep(version: Buffer, path: RawPath, why: string): void {
    if (!statsOf(version)) return;
    this.put(version, pathIn(this.keepsakes, path));
    warn({ message: `${shown(path)}: ${why} ${displayPath(this.keepsakes)}/${shown(path)}` });
  }

  private putBack({ path, deleted }: ShelvedFile): void {
    const { yours, current } = this.places(path);
    this.put(yours, current);
    let folder = current;
    for (let left = deleted?.folders ?? 0; left > 0; left--) {
      folder = parentOf(folder);
      if (fs.readdirSync(folder).length > 0) return;
      fs.rmdirSync(folder);
    }
  }

  /** Of two versions that cannot be joined, the one that leaves the work tree is kept in the git folder. */
  private restoreChanged(item: ShelvedFile, ending: HookEnding, isFixed: boolean): void {
    const { path } = item;
    const { yours, judged, current } = this.places(path);
    const wasOnlyCopied = areSame(yours, judged);
    if (ending === "found" || (ending === "failed" && wasOnlyCopied && !isFixed))
      this.keep(yours, path, "it has changed since the hook started; your version from before is in");
    if (ending !== "interrupted") {
      if (wasOnlyCopied) return;
      const merged = this.merged(path);
      if (merged) this.put(merged, current);
      if (merged || ending === "found") return;
    }
    if (isFixed && wasOnlyCopied) return;
    if (isFixed)
      inform(`${shown(path)}: the fix is staged, but it overlaps your unstaged changes, so your file lacks it`);
    else this.keep(current, path, "your version is back; what was written to it during the hook is in");
    this.putBack(item);
  }

  private restoreItem(item: ShelvedFile, ending: HookEnding, isFixed: boolean): void {
    const { yours, judged, current } = this.places(item.path);
    if (!item.deleted && !statsOf(yours)) return;
    if (!itemFor(this.tree.top, item.path)) this.keep(yours, item.path, "something else has taken its place; it is in");
    else if (areSame(current, yours)) return;
    else if (areSame(current, judged)) this.putBack(item);
    else this.restoreChanged(item, ending, isFixed);
  }

  /** Gives the user's versions back, and removes the shelf. `fixed` holds the work of fixers that passed. */
  restore(ending: HookEnding, fixed: ReadonlySet<RawPath> = new Set()): void {
    const failures = this.items.flatMap((item) => {
      try {
        this.restoreItem(item, ending, fixed.has(item.path));
        return [];
      } catch (error) {
        return [`${shown(item.path)}: ${errorCode(error) ?? error}`];
      }
    });
    if (failures.length > 0) {
      throw new UserError({
        message: `some of your unstaged changes could not be put back; they are safe in ${this.folder}/yours`,
        detail: failures.join("\n"),
        help: `mend that and run \`devshell hooks restore\`, or copy them by hand and delete ${this.folder}`,
      });
    }
    const spent = `${this.folder}.${process.pid}`;
    fs.renameSync(this.folder, spent);
    fs.rmSync(spent, { recursive: true, force: true });
  }
}

export function inUseError(gitFolder: string): UserError {
  return new UserError({
    message: `another git hook has put your unstaged changes aside in ${shelfIn(gitFolder)}`,
    help: "try again when it has ended",
  });
}
