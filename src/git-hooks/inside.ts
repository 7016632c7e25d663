// Runs the script and the jobs that a built environment holds for one hook. Every commit loads this, so it imports
// nothing heavy.

import { mkdirSync, readdirSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { cachePath } from "../cache/layout.ts";
import { type Environment, readEnvironment } from "../environment/manifest.ts";
import { HOOK_KINDS } from "../extras/git/hook-names.ts";
import { HOOKS_FOLDER, type Job, jobsFile } from "../extras/git/stored.ts";
import { GIT_LOCATION, type Variables } from "../host/environment.ts";
import { readIfPresent, statIfPresent, temporaryName, unlessMissing } from "../host/files.ts";
import { gitFolderOf, workTreeAround } from "../host/git.ts";
import { readChanges } from "../host/undo.ts";
import type { GraphResult, Task } from "../jobs/graph.ts";
import { quote } from "../shell/quote.ts";
import { asUserError, UserError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { reportErrors } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import gitWithIndex from "./git-with-index.sh" with { type: "text" };
import { bashCall, callWithArguments, type JobContext } from "./jobs/command-line.ts";
import { Judge } from "./jobs/judge.ts";
import { Report } from "./jobs/report.ts";
import { allFiles, branchFiles, pushedFiles, type Subject, stagedFiles } from "./jobs/subjects.ts";
import { FIX_RECORD, WorkTree } from "./jobs/work-tree.ts";
import { type HookCall, runProgram, timeBeforeSaves, withInput } from "./program.ts";

/** The folders of the projects that hooks are entering, one a line. Their startup steps may call git. */
export const ENTERING = "_DEVSHELL_HOOK_ENTERING";

type Verdict = Pick<GraphResult, "code" | "results">;

/** macOS takes the DYLD_ variables away when the shim's /bin/sh starts. Only entering again brings them back. */
function hasLostLoaderVariables(): boolean {
  const names = process.platform === "darwin" ? [...readChanges(process.env as Variables).keys()] : [];
  return names.some((name) => name.startsWith("DYLD_"));
}

/** The project's environment, if git was started in it and it is still whole. */
export function enteredEnvironment(folder: string): Environment | undefined {
  const { _DEVSHELL_ROOT, DEVSHELL_DIR, [ENTERING]: entering } = process.env;
  if (!_DEVSHELL_ROOT || entering || hasLostLoaderVariables()) return undefined;
  const isSame = unlessMissing(() => realpathSync(_DEVSHELL_ROOT) === realpathSync(folder));
  const environment = isSame ? readEnvironment(DEVSHELL_DIR ?? "") : undefined;
  return environment && statIfPresent(`${environment.dir}/.devshell/${HOOKS_FOLDER}`) && environment;
}

function runWithoutFiles(call: HookCall, jobs: Job[], context: JobContext): Promise<Verdict> {
  const [{ takesFile }, report] = [HOOK_KINDS[call.name], new Report(jobs.map(({ name }) => name))];
  // Git names the file from the top of the work tree, and jobs start in the project's folder.
  const words = call.args.map((arg, index) => (takesFile && index === 0 ? resolve(arg) : arg));
  const tasks = jobs.map((job): Task => {
    const argv = callWithArguments(job, context, words, !!takesFile && job.passFiles);
    const options = { cwd: join(context.root, job.cwd), env: context.variables };
    const isSkipped = report.skips(job, context.root, context.skipped);
    const run: Task["run"] = async (command) => (isSkipped ? "skipped" : withInput(command, call.input)(argv, options));
    return { name: job.name, run };
  });
  return report.run(tasks);
}

function subjectsOf(call: HookCall, tree: WorkTree): Subject[] {
  if (call.allFiles) return [allFiles(tree)];
  if (call.fromRef !== undefined) return [branchFiles(tree, call.fromRef)];
  if (HOOK_KINDS[call.name].files === "staged") return [stagedFiles(tree)];
  return pushedFiles(tree, call.args[0], call.input?.toString() ?? "");
}

async function runWithFiles(call: HookCall, jobs: Job[], context: JobContext, tree?: WorkTree): Promise<Verdict> {
  if (!tree)
    throw new UserError({
      message: `jobs get their files from git, and ${context.root} is in no repository`,
      help: "run `git init` first",
    });
  const hasShelf = statIfPresent(`${tree.gitFolder}/devshell-unstaged`);
  // Git made a temporary index from a work tree that lacked those changes.
  if (hasShelf && (await import("./old-shelf.ts")).restoreShelf(tree.top) && context.indexPrelude)
    throw new UserError({ message: "this commit would leave those changes out", help: "commit again" });
  const unfinished = readdirSync(tree.gitFolder).filter((name) => name.startsWith(FIX_RECORD));
  if (unfinished.length > 0) (await import("./jobs/overwrite.ts")).finishFixes(tree, unfinished);
  const started = timeBeforeSaves();
  // Each looks at the disk now, while that is still as `git status` found it.
  const judges = subjectsOf(call, tree).map((subject) => new Judge(jobs, context, tree, subject, started));
  let verdict: Verdict = { results: [], code: 0 };
  for (const judge of judges) {
    if (judges.length > 1) inform(`checking ${escapeControls(judge.subject.label ?? "")}`);
    verdict = await judge.run();
    if (verdict.code !== 0) break;
  }
  return verdict;
}

async function runScriptAndJobs(dir: string, call: HookCall, context: JobContext, tree?: WorkTree): Promise<number> {
  const { name, args } = call;
  const script = `${dir}/.devshell/${HOOKS_FOLDER}/${name}`;
  const jobs: Job[] = JSON.parse(readIfPresent(`${dir}/.devshell/${jobsFile(name)}`)?.toString() ?? "[]");
  const argv = statIfPresent(script) && bashCall(context, script, 'exec "$0" "$@"', args);
  const status = argv && (await runProgram(argv, call, { env: context.variables }));
  // Success without an answer would tell git that no file has changed.
  if (HOOK_KINDS[name].answers) return status ?? 1;
  const more = jobs.length > 0 ? ", so its jobs did not run" : "";
  if (status) inform(`the ${name} hook failed with exit code ${status}${more}`);
  if (status || jobs.length === 0) return status ?? 0;
  const run = HOOK_KINDS[name].files ? runWithFiles : runWithoutFiles;
  const { results, code } = await run(call, jobs, context, tree).catch((error): Verdict => {
    const failure = asUserError(error);
    if (!failure) throw error;
    reportErrors(failure.problems);
    return { results: [], code: 1 };
  });
  const failed = results.filter(({ state }) => state === "failed").map(({ name }) => name);
  if (failed.length > 0) inform(`the ${name} hook failed in ${escapeControls(listed(failed))}`);
  return code;
}

/** `given` are the environment's variables. Gives the hook's exit code. */
export async function runInEnvironment(
  { dir, launcher }: Environment,
  call: HookCall,
  given: Variables,
): Promise<number> {
  // Git's own variables would send a test's `git init` or `git add` to this repository, from whichever folder.
  const isKept = (name: string): boolean => name === "GIT_PREFIX" || !GIT_LOCATION.includes(name);
  const variables = Object.fromEntries(Object.entries(given).filter(([name]) => isKept(name)));
  const root = unlessMissing(() => realpathSync(given._DEVSHELL_ROOT ?? ".")) ?? process.cwd();
  const skipped = (given.DEVSHELL_SKIP ?? "").split(/[\s,]+/);
  const context: JobContext = { bash: launcher[0] ?? "bash", root, variables, skipped };
  const top = workTreeAround(root);
  const usual = top === undefined ? undefined : new WorkTree(top, given.PATH, realpathSync(gitFolderOf(top)));
  const tree = given.GIT_INDEX_FILE ? usual?.withIndex(resolve(given.GIT_INDEX_FILE)) : usual;
  if (!tree || tree.index === usual?.index) return runScriptAndJobs(dir, call, context, tree);

  const folder = temporaryName(cachePath("scratch", "git"));
  const git = Bun.which("git", { PATH: given.PATH }) ?? "/usr/bin/git";
  const settings = `_ds_git=${quote(git)} _ds_folder=${quote(tree.gitFolder)} _ds_index=${quote(tree.index)}`;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  try {
    writeFileSync(`${folder}/git`, `#!/bin/sh\n${settings}\n${gitWithIndex}`, { mode: 0o700 });
    return await runScriptAndJobs(dir, call, { ...context, indexPrelude: `PATH=${quote(folder)}:$PATH` }, tree);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** For the second start of the binary, after a bash has entered the environment. */
export function runAfterEntry(call: HookCall): Promise<number> {
  const environment = readEnvironment(process.env.DEVSHELL_DIR ?? "");
  if (environment) return runInEnvironment(environment, call, process.env as Variables);
  throw new UserError({ message: "the environment has gone from the cache", help: "try again" });
}
