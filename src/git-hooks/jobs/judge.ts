// Runs a hook's jobs on one subject. A check runs in place while the user's files are what it has to judge. Otherwise
// it runs in a private copy, as every fixer does. Nothing here writes to the user's files but `Fixes.writeTo`.

import { join, relative } from "node:path";
import type { Job } from "../../extras/git/stored.ts";
import { toRaw } from "../../host/raw-names.ts";
import { type GraphResult, INTERRUPT_SIGNALS, type RunCommand, type Task } from "../../jobs/graph.ts";
import { counted } from "../../ui/count.ts";
import { inform } from "../../ui/output.ts";
import { reportErrors } from "../../ui/report.ts";
import { BUILT_IN } from "./built-in.ts";
import { callsWithFiles, type JobContext } from "./command-line.ts";
import { configsAmong } from "./configs.ts";
import type { PrivateCopy } from "./copy.ts";
import type { Fixes } from "./fixes.ts";
import { JobFiles } from "./matching.ts";
import { OnDisk } from "./on-disk.ts";
import { Report } from "./report.ts";
import type { Subject } from "./subjects.ts";
import { pathIn, pathList, type RawPath, shown, statsOf, versionAt, type WorkTree } from "./work-tree.ts";

const NAMES_SHOWN = 20;
const LARGEST_HASHED = 4_000_000;
/** Git would take a lent file into a sparse checkout, and then miss it. */
const KEEP_SPARSE = "sparse.expectFilesOutsideOfPatterns=true";

function namesOf(files: readonly RawPath[]): string[] {
  const more = files.length > NAMES_SHOWN ? [`and ${files.length - NAMES_SHOWN} more`] : [];
  return [...files.slice(0, NAMES_SHOWN).map(shown), ...more];
}

function fingerprint(path: Buffer): string {
  const stats = statsOf(path);
  if (!stats?.isFile()) return "";
  return `${stats.size} ${stats.size < LARGEST_HASHED ? Bun.hash(versionAt(path)?.content ?? "") : stats.mtimeMs}`;
}

export class Judge {
  private readonly matches: Map<Job, JobFiles>;
  private readonly report: Report;
  private readonly ranInPlace: Job[] = [];
  /** Changed by a job that is no fixer. */
  private readonly stray = new Set<RawPath>();
  /** The checks that would find the same in place as in a copy. */
  private readonly fitForDisk: Set<Job>;
  private readonly prefix: RawPath;
  private listing?: OnDisk;
  private copy?: PrivateCopy;
  private fixes?: Fixes;

  /** `started` is a time before git was asked for the subject. */
  constructor(
    private readonly jobs: Job[],
    private readonly context: JobContext,
    private readonly tree: WorkTree,
    readonly subject: Subject,
    private readonly started: number,
  ) {
    const prefix = toRaw(`${relative(tree.top, context.root)}/`.replace(/^\/$/, ""));
    const filesFor = ({ name, fix }: Job): RawPath[] =>
      context.skipped.includes(name) ? [] : subject.changed.filter((file) => !fix || !subject.merged?.has(file));
    this.matches = new Map(jobs.map((job) => [job, new JobFiles(job, filesFor(job), prefix)]));
    this.report = new Report(jobs.map(({ name }) => name));
    const checks = jobs.filter(
      (job) => subject.isCheckedOut && !job.fix && !job.inPlace && this.matches.get(job)?.candidates.length,
    );
    const isFit = (job: Job): boolean =>
      subject.source === "disk" || (!this.disk.overlooked.length && (!!job.builtIn || !this.disk.untracked.length));
    this.fitForDisk = new Set(checks.filter(isFit));
    this.prefix = prefix;
  }

  private get disk(): OnDisk {
    this.listing ??= new OnDisk(this.tree, this.subject.changed);
    return this.listing;
  }

  private needsCopy(job: Job): boolean {
    return !job.inPlace && (!this.fitForDisk.has(job) || !!this.fixes?.fixed.length);
  }

  private treeFor(job: Job): WorkTree {
    return (this.needsCopy(job) && this.copy?.tree) || this.tree;
  }

  private rootFor(job: Job): string {
    return join(this.treeFor(job).top, relative(this.tree.top, this.context.root));
  }

  private async execute(job: Job, files: RawPath[], command: RunCommand): Promise<number> {
    const tree = this.treeFor(job);
    if (job.builtIn) {
      const findings = BUILT_IN[job.builtIn](tree, files, job, this.subject);
      this.report.found(job.name, findings);
      return findings.length > 0 ? 1 : 0;
    }
    const context = { ...this.context, root: this.rootFor(job) };
    if (this.copy && tree !== this.tree) {
      const [{ variablesInCopy }, cwd] = [await import("./copy-variables.ts"), join(this.context.root, job.cwd, ".")];
      context.variables = variablesInCopy(context.variables, this.tree.top, this.copy, cwd);
      context.indexPrelude = undefined;
    }
    let first = 0;
    for (const { argv, cwd } of callsWithFiles(job, context, tree.top, files)) {
      const code = await command(argv, { cwd, env: context.variables });
      first ||= code;
    }
    return first;
  }

  private async runCheck(job: Job, files: RawPath[], command: RunCommand): Promise<number> {
    if (this.hidesLentFiles(job)) this.copy?.takeBack();
    const { top } = this.treeFor(job);
    // In place, a change may as well be the user's. The run on a copy that follows tells the two apart.
    const mayRunAgain = top === this.tree.top && !job.inPlace && this.subject.source !== "disk";
    if (mayRunAgain) this.ranInPlace.push(job);
    const watched = mayRunAgain || job.inPlace || job.builtIn ? [] : files;
    const before = watched.map((file) => fingerprint(pathIn(top, file)));
    const code = await this.execute(job, files, command);
    for (const [index, file] of watched.entries())
      if (fingerprint(pathIn(top, file)) !== before[index]) this.stray.add(file);
    return code;
  }

  private async runFixer(job: Job, files: RawPath[], fixes: Fixes, command: RunCommand): Promise<number> {
    fixes.reset(files);
    const code = await this.execute(job, files, command);
    const [changed, count] = [fixes.changedAmong(files), counted(files.length, "file")];
    if (changed.length === 0) return code;
    if (code !== 0 || !fixes.accept(changed)) {
      fixes.reset(files);
      const remark = code === 0 ? "but deleting one is no fix" : "its changes are dropped";
      this.report.remark(job.name, `${count}, ${remark}`);
      return code || 1;
    }
    // A check such as `git diff --cached --check` has to see the fix too.
    this.copy?.tree.tryGit(["-c", KEEP_SPARSE, "update-index", "-z", "--stdin"], pathList(changed));
    const isStaged = this.subject.source === "index";
    this.report.remark(job.name, `fixed ${changed.length} of ${count}${isStaged ? "" : ", not staged"}`);
    if (!isStaged) this.report.found(job.name, namesOf(changed));
    return isStaged ? 0 : 1;
  }

  private async runJob(job: Job, files: RawPath[], command: RunCommand): ReturnType<Task["run"]> {
    if (this.report.skips(job, this.rootFor(job), this.context.skipped)) return "skipped";
    this.report.remark(job.name, files.length > 0 ? counted(files.length, "file") : "no matching files");
    if (files.length === 0) return "skipped";
    return job.fix && this.fixes ? this.runFixer(job, files, this.fixes, command) : this.runCheck(job, files, command);
  }

  private hidesLentFiles(job: Job): boolean {
    return !job.fix && !job.inPlace && this.subject.source !== "disk";
  }

  /** What fixers see as the user has it. A draft of another source must neither stop them nor get into a fix. */
  private filesToLend(fixers: Job[], toFix: Set<RawPath>): RawPath[] {
    const { tracked, overlooked, untracked } = this.disk;
    const edited = [...new Set([...(this.subject.leftOut ?? []), ...overlooked]).difference(toFix)];
    const sources = new Set(fixers.flatMap((job) => new JobFiles(job, edited, this.prefix).candidates));
    const configs = configsAmong([...sources], this.tree.top, [...tracked, ...overlooked, ...untracked]);
    const others = edited.filter((file) => !sources.has(file));
    return [...others, ...configs, ...untracked.map((path) => path.replace(/\/$/, ""))];
  }

  private async runJobs(jobs: readonly Job[]): Promise<GraphResult> {
    if (!this.copy && jobs.some((job) => this.needsCopy(job) && this.matches.get(job)?.candidates.length)) {
      this.copy = new (await import("./copy.ts")).PrivateCopy(this.tree, this.subject);
      this.copy.update();
      this.report.hidePrefix(this.copy.root);
    }
    const files = new Map(jobs.map((job) => [job, new Set(this.matches.get(job)?.in(this.treeFor(job).top))]));
    const filesOf = (job: Job): Set<RawPath> => files.get(job) ?? new Set();
    const fixers = jobs.filter((job) => job.fix && filesOf(job).size > 0);
    const toFix = fixers.flatMap((job) => [...filesOf(job)]);
    if (this.copy && toFix.length > 0) this.fixes = new (await import("./fixes.ts")).Fixes(this.copy.tree.top, toFix);
    const lent = toFix.length > 0 ? this.filesToLend(fixers, new Set(toFix)) : [];
    if (lent.length > 0) this.copy?.lend(lent, toFix);
    // Fixers of a file take turns, and a check waits for them: it must judge what is committed.
    const tasks = jobs.map((job): Task => {
      const earlier = job.fix ? fixers.slice(0, fixers.indexOf(job)) : fixers;
      const waitsForAll = lent.length > 0 && this.hidesLentFiles(job);
      const awaited = earlier.filter((fixer) => waitsForAll || !filesOf(fixer).isDisjointFrom(filesOf(job)));
      return {
        name: job.name,
        after: awaited.map(({ name }) => name),
        run: (command) => this.runJob(job, [...filesOf(job)], command),
      };
    });
    return this.report.run(tasks).finally(() => this.copy?.takeBack());
  }

  private async applyFixes(fixes: Fixes, copy: PrivateCopy, hasPassed: boolean): Promise<void> {
    const [{ tree, subject }, { fixed }] = [this, fixes];
    const { stage, indexesOf, refuseEmptyCommit } = await import("./staging.ts");
    const isStaged = subject.source === "index";
    // With a listener, a signal waits until the index and the files are whole again.
    for (const signal of INTERRUPT_SIGNALS) process.once(signal, () => process.kill(process.pid, signal));
    fixes.reset(fixed);
    // The files come first: after a kill in between, the next commit finds the same fault and stages its fix.
    const unwritten = fixes.writeTo(tree, this.started);
    if (isStaged) stage(tree, copy.tree, fixed, subject.blobs);
    for (const [file, reason] of unwritten)
      inform(`${shown(file)}: the fix is ${isStaged ? "staged" : "known"}, but ${reason}, so your file lacks it`);
    if (!isStaged) return;
    for (const index of indexesOf(tree)) index.tryGit(["update-index", "-q", "--refresh"]);
    if (hasPassed) refuseEmptyCommit(tree);
  }

  /** What a job does to other files than its own never leaves the copy. */
  private tellOfDropped(copy: PrivateCopy): void {
    const told = new Set([...this.stray, ...(this.fixes?.fixed ?? [])]);
    const names = namesOf([...new Set(copy.changedFiles()).difference(told)].sort()).join(", ");
    const own = this.subject.source === "disk" ? "tracked" : "staged";
    const rule = `only a fixer's changes to the ${own} files that it matches are kept, so run its command yourself for these`;
    if (names) inform(`a job's changes to ${names} are dropped: ${rule}`);
  }

  /** A tool that misses a file which the user can see would be a riddle. */
  private tellOfLeftOut(): void {
    const names = namesOf([...this.disk.untracked, ...(this.subject.leftOut ?? [])]).join(", ");
    const rule = "checks do not see the files and changes that the commit leaves out";
    if (names) inform(`${rule}; if one needs ${names}, commit that too, or add a new file to .gitignore`);
  }

  async run(): Promise<Pick<GraphResult, "code" | "results">> {
    try {
      let { results, code, signal } = await this.runJobs(this.jobs);
      if (!signal && this.ranInPlace.length > 0 && this.disk.hasChangedSince(this.started)) {
        inform("files changed while the checks ran, so they run again on a copy");
        this.fitForDisk.clear();
        const again = await this.runJobs([...this.ranInPlace]);
        results = results.map((result) => again.results.find(({ name }) => name === result.name) ?? result);
        signal = again.signal;
        code = again.code || (results.find(({ state }) => state === "failed")?.code ?? 0);
      }
      if (signal) return { results, code };
      const failed = results.filter(({ state }) => state === "failed").map(({ name }) => name);
      const mayMissFiles = (job: Job): boolean => !job.builtIn && this.hidesLentFiles(job) && this.needsCopy(job);
      if (this.jobs.some((job) => failed.includes(job.name) && mayMissFiles(job))) this.tellOfLeftOut();
      if (this.stray.size > 0) {
        const message = `${counted(this.stray.size, "file")} changed while the jobs ran, and no job with \`fix = true\` did it`;
        const help = "give `fix = true` to the job that changes them";
        reportErrors([{ message, detail: namesOf([...this.stray]).join("\n"), help }]);
        code ||= 1;
      }
      if (this.copy) this.tellOfDropped(this.copy);
      if (this.copy && this.fixes?.fixed.length) await this.applyFixes(this.fixes, this.copy, code === 0);
      return { results, code };
    } finally {
      this.copy?.release();
    }
  }
}
