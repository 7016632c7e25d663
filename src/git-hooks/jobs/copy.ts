// A private copy of what jobs judge. It stays in the cache between runs, so git writes only what has changed, and
// builds in it stay warm. Its folder holds:
//
//   free, owner-PID   renaming this file takes the copy
//   root/PATH/        the checkout, with links to the neighbours of the user's own and to the files above it
//   git/              its index and HEAD; objects and refs are the repository's
//   rules             the settings and attributes by which git wrote the files
//   borrowed.json     what it has of the user's ignored files
//   aside-*/          its own versions of the files that fixers see as the user has them
import { cpSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { projectState } from "../../cache/layout.ts";
import { removeTree } from "../../cache/publish.ts";
import { makePrivateFolder, readIfPresent, statIfPresent, unlessMissing } from "../../host/files.ts";
import { pidExists } from "../../host/process/pids.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import { type BorrowedFiles, borrowIgnored } from "./borrowed.ts";
import { addLfsFiles, addSparseFiles } from "./left-out.ts";
import { lend } from "./lent.ts";
import type { Subject } from "./subjects.ts";
import { type RawPath, WorkTree } from "./work-tree.ts";

/** The copy's index has to be one plain file, and git has to notice every change that a job made to the files. */
const SETTINGS = ["core.splitIndex=false", "core.ignoreStat=false", "core.checkStat=default", "index.sparse=false"];
const NO_DOWNLOADS = "lfs.fetchexclude=*";
/** The settings that decide which files git writes, and with which bytes. */
const CHECKOUT_SETTINGS = String.raw`^(core\.(autocrlf|eol|symlinks|sparsecheckout.*)|filter\..*|lfs\.storage)$`;

/** Takes a copy that no living process has, or starts one. A hook never waits for another, which may be waiting for it. */
function takeSlot(top: string, kind: string, owner: string): string {
  makePrivateFolder(projectState(top, "copies"));
  const folder = realpathSync(projectState(top, "copies"));
  for (const name of readdirSync(folder).filter((each) => each.startsWith(kind))) {
    const slot = join(folder, name);
    unlessMissing(() => renameSync(join(slot, "free"), join(slot, owner)));
    if (statIfPresent(join(slot, owner))) return slot;
    const holder = unlessMissing(() => readdirSync(slot))?.find((each) => each.startsWith("owner-"));
    // The jobs of a hook that was killed may still be writing there, so that path is never used again.
    if (holder && !pidExists(Number(holder.slice("owner-".length)))) unlessFaulty(() => removeTree(slot));
  }
  const slot = mkdtempSync(join(folder, `${kind}-`));
  writeFileSync(join(slot, owner), "");
  return slot;
}

export class PrivateCopy {
  readonly tree: WorkTree;
  borrowed?: BorrowedFiles;
  /** Stands for the root of the file system. */
  readonly root: string;
  private readonly owner = `owner-${process.pid}`;
  private readonly slot: string;
  private readonly common: string;
  private treeName = "";
  private tracked = new Set<RawPath>();
  private submodules: RawPath[] = [];
  private endLoan?: () => RawPath[];
  private changedOnLoan: RawPath[] = [];

  /** Commits and pushes each have their own, so that neither undoes the other's builds. */
  constructor(
    private readonly original: WorkTree,
    private readonly subject: Subject,
  ) {
    this.slot = takeSlot(original.top, typeof subject.source === "string" ? "staged" : "pushed", this.owner);
    this.root = join(this.slot, "root");
    const folder = join(this.root, original.top, ".");
    const { path, gitFolder } = original;
    this.tree = new WorkTree(folder, path, gitFolder, join(this.slot, "git/index"), [...SETTINGS, NO_DOWNLOADS]);
    this.common = resolve(gitFolder, readIfPresent(join(gitFolder, "commondir"))?.toString().trimEnd() ?? "");
  }

  /** Git would lock and rewrite the user's index to make a tree of it, so it gets a snapshot. */
  private writeTree(): string {
    const { source } = this.subject;
    if (typeof source !== "string") return source.commit;
    const snapshot = this.original.withIndex(join(this.slot, "snapshot"));
    cpSync(this.original.index, snapshot.index, { preserveTimestamps: true });
    if (source === "disk") snapshot.git(["add", "--update"]);
    return snapshot.git(["write-tree"]).join();
  }

  /** Makes it a work tree for the jobs' own git commands, without the repository listing it as one. */
  private linkToRepository(): void {
    const [own, { gitFolder, top, path }] = [join(this.slot, "git"), this.tree];
    writeFileSync(join(own, "commondir"), `${this.common}\n`);
    writeFileSync(join(own, "gitdir"), `${top}/.git\n`);
    writeFileSync(join(top, ".git"), `gitdir: ${own}\n`);
    for (const name of ["HEAD", "MERGE_HEAD", "reftable"]) {
      rmSync(join(own, name), { recursive: true, force: true });
      if (statIfPresent(join(gitFolder, name))) cpSync(join(gitFolder, name), join(own, name), { recursive: true });
    }
    const { source } = this.subject;
    if (typeof source !== "string") new WorkTree(top, path).git(["update-ref", "--no-deref", "HEAD", source.commit]);
  }

  private checkOut(tracked: Set<RawPath>, lfsStorage: string): true {
    const { original, tree } = this;
    for (const folder of [tree.top, join(this.slot, "git")]) mkdirSync(folder, { recursive: true });
    this.linkToRepository();
    tree.git(["read-tree", "--reset", "-u", "--no-recurse-submodules", this.treeName]);
    tree.git(["clean", "-dffq"]);
    const changed = this.subject.changed.filter((file) => tracked.has(file));
    addSparseFiles(original, tree, changed);
    addLfsFiles(tree, tracked, resolve(this.common, lfsStorage, "objects"));
    this.borrowed = borrowIgnored(original, tree.top, tracked, this.submodules, join(this.slot, "borrowed.json"));
    return true;
  }

  /** Git writes no file again because the rules have changed, so then the copy is made anew, as a damaged one is. */
  update(): void {
    this.treeName = this.writeTree();
    const entries = this.original.git(["ls-tree", "-r", "-z", this.treeName]);
    const pathOf = (entry: string): RawPath => entry.slice(entry.indexOf("\t") + 1);
    const tracked = new Set(entries.map(pathOf));
    this.submodules = entries.filter((entry) => entry.startsWith("160000")).map(pathOf);
    this.tracked = tracked;
    const settings = this.original.tryGit(["config", "--get-regexp", CHECKOUT_SETTINGS]).stdout.toString();
    const lfsStorage = /^lfs\.storage (.+)/m.exec(settings)?.[1] ?? "lfs";
    const rules = [
      settings,
      readIfPresent(join(this.common, "info/attributes")),
      ...entries.filter((entry) => entry.endsWith(".gitattributes")),
    ].join("\n");
    const rulesFile = join(this.slot, "rules");
    if (readIfPresent(rulesFile)?.toString() === rules && unlessFaulty(() => this.checkOut(tracked, lfsStorage)))
      return;
    for (const name of ["rules", "root", "git", "borrowed.json"]) removeTree(join(this.slot, name));
    this.checkOut(tracked, lfsStorage);
    writeFileSync(rulesFile, rules);
  }

  /** Shows these files and folders as the user has them, until `takeBack`. */
  lend(paths: RawPath[], toFix: RawPath[]): void {
    this.endLoan = lend(this.original.top, this.tree.top, this.slot, paths, this.tracked, toFix);
  }

  takeBack(): void {
    this.changedOnLoan = this.endLoan?.() ?? this.changedOnLoan;
    this.endLoan = undefined;
  }

  /** The files that jobs have changed, staged or created here, but for ignored ones. */
  changedFiles(): RawPath[] {
    return [
      ["diff", "--name-only", "-z", "--no-renames", "--ignore-submodules", this.treeName, "--"],
      ["ls-files", "-z", "--others", "--exclude-standard"],
    ]
      .flatMap((args) => this.tree.tryGit(args).stdout.toString("latin1").split("\0"))
      .concat(this.changedOnLoan)
      .filter((file) => file && !this.borrowed?.has(file));
  }

  release(): void {
    unlessMissing(() => renameSync(join(this.slot, this.owner), join(this.slot, "free")));
  }
}
