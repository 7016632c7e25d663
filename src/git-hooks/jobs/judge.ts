// Runs a hook's jobs over one set of files, with the work tree showing the content that is to be judged.

import { relative } from "node:path";
import type { Job } from "../../extras/git/stored.ts";
import { statIfPresent } from "../../host/files.ts";
import { gitFolderOf } from "../../host/git.ts";
import { exitCodeOf } from "../../jobs/command.ts";
import { type GraphResult, INTERRUPT_SIGNALS, type RunCommand, runGraph, type Task } from "../../jobs/graph.ts";
import { counted } from "../../ui/count.ts";
import { UserError } from "../../ui/errors.ts";
import { reportErrors } from "../../ui/report.ts";
import { BUILT_IN } from "./built-in.ts";
import { callsWithFiles, type JobContext, preludeFor } from "./command-line.ts";
import { FixTracker } from "./fix-tracker.ts";
import { JobFiles } from "./matching.ts";
import { startGuard } from "./recovery.ts";
import { Report } from "./report.ts";
import { type HookEnding, itemFor, Shelf, type ShelvedFile } from "./shelf.ts";
import type { Subject } from "./subjects.ts";
import { mayDifferFromBlob } from "./versions.ts";
import { pathIn, type RawPath, shown, toRaw, type WorkTree } from "./work-tree.ts";

export interface Round {
  jobs: Job[];
  /** The names in DEVSHELL_SKIP. */
  skipped: string[];
  setting: JobContext;
  tree: WorkTree;
  subject: Subject;
  /** False where no commit is under way, so that a fixer which changes a file has failed. */
  stagesFixes: boolean;
}

const NAMES_SHOWN = 20;

function namesOf(files: readonly RawPath[]): string[] {
  const more = files.length > NAMES_SHOWN ? [`and ${files.length - NAMES_SHOWN} more`] : [];
  return [...files.slice(0, NAMES_SHOWN).map(shown), ...more];
}

/** A fixer that a signal has ended may have written half a file. */
function wasCutShort({ signal, results }: GraphResult): boolean {
  const codes = [...INTERRUPT_SIGNALS, "SIGKILL" as const].map(exitCodeOf);
  return !!signal || results.some(({ code }) => codes.includes(code));
}

class Judge {
  /** By fixers that passed. */
  readonly fixed = new Set<RawPath>();
  private readonly prefix: RawPath;
  private readonly matches: Map<Job, JobFiles>;
  private readonly report: Report;
  private shelf?: Shelf;

  constructor(private readonly round: Round) {
    const { jobs, skipped, setting, tree, subject } = round;
    this.prefix = toRaw(`${relative(tree.top, setting.root)}/`.replace(/^\/$/, ""));
    const filesFor = ({ name }: Job): RawPath[] => (skipped.includes(name) ? [] : [...subject.files.keys()]);
    this.matches = new Map(jobs.map((job) => [job, new JobFiles(job, filesFor(job), this.prefix)]));
    this.report = new Report(jobs.map(({ name }) => name));
  }

  private candidates(isWanted: (job: Job) => boolean): RawPath[] {
    return [...this.matches].flatMap(([job, { candidates }]) => (isWanted(job) ? candidates : []));
  }

  /** A job may read any file, so all changes go, not only those to its own files. */
  itemsToShelve(): ShelvedFile[] {
    const { tree, subject } = this.round;
    const judged = new Set(this.candidates(() => true));
    if (judged.size === 0) return [];
    const [leaving, toFix] = [new Set(subject.differing), new Set(this.candidates(({ fix }) => fix))];
    // Git reports no change that a filter strips, and none in a file that it was told to overlook.
    const unreported = [...(subject.differing ? judged : toFix).difference(leaving)].filter((path) =>
      mayDifferFromBlob(pathIn(tree.top, path), subject.files.get(path)),
    );
    if (subject.differing)
      for (const path of tree.overlooked(unreported).flatMap(([, paths]) => paths)) leaving.add(path);
    // Nothing else holds what these files were before a fixer wrote to them.
    const atRisk = tree.temporaryIndex ? toFix : toFix.intersection(new Set(unreported));
    return [...leaving.union(atRisk)].flatMap((path) => {
      const item = itemFor(tree.top, path);
      if (!leaving.has(path)) return item && !item.deleted ? { path, stays: true } : [];
      if (item || !judged.has(path)) return item ?? [];
      throw new UserError({
        message: `the jobs cannot see ${shown(path)} as git has it: on the disk, a file and a folder have changed places`,
        help: "stage that change too, or move it away for now",
      });
    });
  }

  private async execute(job: Job, files: RawPath[], command: RunCommand): Promise<number> {
    const { setting, tree, subject } = this.round;
    if (job.builtIn) {
      const findings = BUILT_IN[job.builtIn](tree, files, job, subject);
      this.report.found(job.name, findings);
      return findings.length > 0 ? 1 : 0;
    }
    const prelude = preludeFor(job, setting, true, tree.temporaryIndex);
    const names = files.map((file) => file.slice(this.prefix.length));
    const options = { cwd: setting.root, env: setting.env, onStart: (pid: number) => this.shelf?.noteProgram(pid) };
    let first = 0;
    for (const call of callsWithFiles(job, setting.bash, prelude, names)) {
      const code = await command(call, options);
      first ||= code;
    }
    return first;
  }

  private async runJob(job: Job, files: RawPath[], tracker: FixTracker, command: RunCommand): ReturnType<Task["run"]> {
    const { skipped, stagesFixes } = this.round;
    const isSkipped = skipped.includes(job.name);
    const count = counted(files.length, "file");
    this.report.remark(job.name, isSkipped ? "DEVSHELL_SKIP" : files.length === 0 ? "no matching files" : count);
    if (files.length === 0) return "skipped";
    if (!job.fix) return this.execute(job, files, command);
    tracker.beforeFixer(files);
    const code = await this.execute(job, files, command);
    const changed = tracker.afterFixer(files, code === 0);
    if (changed.length === 0) return code;
    const isStaged = code === 0 && stagesFixes;
    this.report.remark(job.name, `fixed ${changed.length} of ${count}${isStaged ? "" : ", not staged"}`);
    if (isStaged || code !== 0) return code;
    this.report.found(job.name, namesOf(changed));
    return 1;
  }

  async run(shelf?: Shelf): Promise<GraphResult> {
    const { jobs, tree, stagesFixes } = this.round;
    this.shelf = shelf;
    const files = new Map([...this.matches].map(([job, match]) => [job, new Set(match.onDisk(tree.top))]));
    const filesOf = (job: Job): Set<RawPath> => files.get(job) ?? new Set();
    const tracker = new FixTracker(
      tree.top,
      jobs.flatMap((job) => [...filesOf(job)]),
    );
    // Fixers of a file take turns, and a check waits for them: it must judge what is committed.
    const tasks = jobs.map((job, index): Task => {
      const earlier = (job.fix ? jobs.slice(0, index) : jobs).filter(({ fix }) => fix);
      return {
        name: job.name,
        after: earlier.filter((fixer) => !filesOf(fixer).isDisjointFrom(filesOf(job))).map(({ name }) => name),
        run: (command) => this.runJob(job, [...filesOf(job)], tracker, command),
      };
    });
    const onResult = this.report.print.bind(this.report);
    const result = await runGraph(tasks, { output: "captured", keepGoing: true, onResult });
    if (result.signal) return result;
    const { fixed, stray } = tracker.atEnd((file) => !!shelf?.wasSavedOver(file));
    if (stagesFixes && fixed.length > 0) tree.stage(fixed);
    for (const file of fixed) this.fixed.add(file);
    if (stray.length === 0) return result;
    reportErrors([
      {
        message: `${counted(stray.length, "file")} changed while the jobs ran, and no job with \`fix = true\` did it`,
        detail: namesOf(stray).join("\n"),
        help: "the changes are not staged; if you saved them, commit again, and if a job made them, give it `fix = true`",
      },
    ]);
    return { ...result, code: result.code || 1 };
  }
}

async function runOnSubject(judging: Judge, { tree, subject }: Round): Promise<GraphResult> {
  const items = judging.itemsToShelve();
  if (items.length === 0) return judging.run();
  const dismissGuard = startGuard(tree.top);
  // With a listener, a signal waits until the files have been moved.
  const wait = (): void => {};
  for (const signal of INTERRUPT_SIGNALS) process.on(signal, wait);
  let [shelf, ending]: [Shelf | undefined, HookEnding] = [undefined, "interrupted"];
  try {
    shelf = Shelf.create(tree, gitFolderOf(tree.top), items);
    shelf.swapIn(subject.commit);
    const result = await judging.run(shelf);
    if (!wasCutShort(result)) ending = result.code === 0 ? "finished" : "failed";
    return result;
  } finally {
    try {
      shelf?.restore(ending, judging.fixed);
    } finally {
      dismissGuard();
      for (const signal of INTERRUPT_SIGNALS) process.off(signal, wait);
    }
  }
}

/** Git looks for an empty commit before the hook, and not again. A merge is worth recording without a change. */
function leavesNothingToCommit(tree: WorkTree): boolean {
  const comparison = ["diff-index", "--cached", "--quiet", "--ita-invisible-in-index", "--ignore-submodules=none"];
  return tree.tryGit([...comparison, "HEAD", "--"]).ok && !statIfPresent(`${gitFolderOf(tree.top)}/MERGE_HEAD`);
}

export async function judge(round: Round): Promise<GraphResult> {
  const judging = new Judge(round);
  const result = await runOnSubject(judging, round);
  if (result.code === 0 && round.stagesFixes && judging.fixed.size > 0 && leavesNothingToCommit(round.tree))
    throw new UserError({
      message: "nothing is left to commit: the fixes undid all of your staged changes",
      help: "if you meant `--amend` or `--allow-empty`, run the same command again",
    });
  return result;
}
