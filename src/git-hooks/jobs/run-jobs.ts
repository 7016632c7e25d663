// Runs the jobs that a built environment holds for one hook. Every commit loads this, so it imports nothing heavy.

import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { resolve } from "node:path";
import type { Environment } from "../../environment/manifest.ts";
import { HOOK_KINDS, type HookName } from "../../extras/git/hook-names.ts";
import { type Job, jobsFile } from "../../extras/git/stored.ts";
import type { Variables } from "../../host/environment.ts";
import { statIfPresent } from "../../host/files.ts";
import { gitFolderOf, workTreeAround } from "../../host/git.ts";
import { type GraphResult, runGraph, type Task } from "../../jobs/graph.ts";
import { UserError } from "../../ui/errors.ts";
import { escapeControls, inform, isTerminal } from "../../ui/output.ts";
import { listed } from "../../ui/suggest.ts";
import { callWithArguments, type JobContext, preludeFor } from "./command-line.ts";
import { judge } from "./judge.ts";
import { restoreUnstaged } from "./recovery.ts";
import { Report } from "./report.ts";
import { inUseError, shelfIn } from "./shelf.ts";
import { allFiles, pushedFiles, type Subject, stagedFiles } from "./subjects.ts";
import { WorkTree } from "./work-tree.ts";

export interface JobsRequest {
  environment: Environment;
  hook: HookName;
  /** Git's. */
  args: string[];
  onAllFiles?: boolean;
  /** The environment's variables, unless this process has them already. */
  env?: Variables;
}

function gitsInput(hook: HookName): Buffer {
  return HOOK_KINDS[hook].readsInput && !isTerminal(0) ? readFileSync(0) : Buffer.alloc(0);
}

/** An open file that has no name. */
function fileWith(content: Buffer): number {
  const folder = mkdtempSync(`${tmpdir()}/devshell-`);
  try {
    writeFileSync(`${folder}/input`, content);
    return openSync(`${folder}/input`, "r");
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function runWithoutFiles(
  { hook, args }: JobsRequest,
  jobs: Job[],
  skipped: string[],
  setting: JobContext,
): Promise<GraphResult> {
  const { takesFile, readsInput } = HOOK_KINDS[hook];
  const [report, input] = [new Report(jobs.map(({ name }) => name)), gitsInput(hook)];
  // Git names the file from the top of the work tree, and jobs start in the project's folder.
  const words = args.map((arg, index) => (takesFile && index === 0 ? resolve(arg) : arg));
  const { GIT_INDEX_FILE } = setting.variables;
  const index = GIT_INDEX_FILE?.endsWith(".lock") ? resolve(GIT_INDEX_FILE) : undefined;
  const tasks = jobs.map((job): Task => {
    const prelude = preludeFor(job, setting, false, index);
    const call = callWithArguments(job, setting.bash, prelude, words, !!takesFile && job.passFiles);
    return {
      name: job.name,
      async run(command) {
        if (skipped.includes(job.name)) {
          report.remark(job.name, "DEVSHELL_SKIP");
          return "skipped";
        }
        const stdin = readsInput ? fileWith(input) : undefined;
        return command(call, { cwd: setting.root, env: setting.env, stdin }).finally(() => stdin && closeSync(stdin));
      },
    };
  });
  return runGraph(tasks, { output: "captured", keepGoing: true, onResult: (result) => report.print(result) });
}

function openWorkTree({ root, variables }: JobContext): WorkTree {
  const top = workTreeAround(root);
  if (!top)
    throw new UserError({
      message: `jobs get their files from git, and ${root} is in no repository`,
      help: "run `git init` first",
    });
  const tree = new WorkTree(top, variables);
  // Git made such an index from a work tree that lacked those changes.
  if (restoreUnstaged(top) && tree.temporaryIndex)
    throw new UserError({ message: "this commit would leave those changes out", help: "commit again" });
  if (statIfPresent(shelfIn(gitFolderOf(top)))) throw inUseError(gitFolderOf(top));
  return tree;
}

function subjectsOf({ hook, args, onAllFiles }: JobsRequest, tree: WorkTree): Subject[] {
  if (onAllFiles) return [allFiles(tree)];
  if (HOOK_KINDS[hook].files !== "pushed") return [stagedFiles(tree)];
  return pushedFiles(tree, args[0], args[0] === undefined ? "" : gitsInput(hook).toString());
}

async function runWithFiles(
  request: JobsRequest,
  jobs: Job[],
  skipped: string[],
  setting: JobContext,
): Promise<GraphResult> {
  const tree = openWorkTree(setting);
  const subjects = subjectsOf(request, tree);
  let result: GraphResult = { results: [], code: 0 };
  for (const subject of subjects) {
    if (subjects.length > 1) inform(`checking ${escapeControls(subject.ref ?? "")}`);
    result = await judge({ jobs, skipped, setting, tree, subject, stagesFixes: !request.onAllFiles });
    if (result.code !== 0) break;
  }
  return result;
}

/** Gives the hook's exit code. */
export async function runJobs(request: JobsRequest): Promise<number> {
  const { environment, hook, env } = request;
  const variables = env ?? process.env;
  const jobs: Job[] = JSON.parse(readFileSync(`${environment.dir}/.devshell/${jobsFile(hook)}`, "utf8"));
  const skipped = (variables.DEVSHELL_SKIP ?? "").split(/[\s,]+/);
  const root = variables._DEVSHELL_ROOT ?? variables.PRJ_ROOT ?? process.cwd();
  const setting: JobContext = { bash: environment.launcher[0] ?? "bash", root, variables, env };
  const run = HOOK_KINDS[hook].files ? runWithFiles : runWithoutFiles;
  const { results, code } = await run(request, jobs, skipped, setting);
  const failed = results.filter(({ state }) => state === "failed").map(({ name }) => name);
  if (failed.length > 0) inform(`the ${hook} hook failed in ${escapeControls(listed(failed))}`);
  return code;
}
