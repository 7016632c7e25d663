import { dirname, join, resolve } from "node:path";
import { UserError } from "../ui/errors.ts";
import { findHostProgram, toolEnvironment, type Variables } from "./environment.ts";
import { readIfPresent, statIfPresent } from "./files.ts";

export interface GitResult {
  ok: boolean;
  /** Bytes, because a file name need not be UTF-8. */
  stdout: Buffer;
  stderr: string;
}

export interface GitOptions {
  stdin?: Uint8Array;
  /** More variables, such as the GIT_INDEX_FILE of a commit that is under way. */
  env?: Variables;
}

export function findGit(): string | undefined {
  return findHostProgram("git") ?? Bun.which("git") ?? undefined;
}

/** The one way to start git. Paths in `args` are taken literally, never as patterns. */
function gitCall(
  cwd: string,
  args: readonly string[],
  env?: Variables,
): { cmd: string[]; cwd: string; env: Variables } {
  const git = findGit();
  if (!git) throw new UserError({ message: "git is not on PATH", help: "install git, then try again" });
  // Reading the index would start the file monitor, which can be one of the project's hooks.
  const cmd = [git, "-c", "core.fsmonitor=", "--literal-pathspecs", ...args];
  return { cmd, cwd, env: { ...toolEnvironment(), ...env } };
}

export function runGit(folder: string, args: readonly string[], { stdin, env }: GitOptions = {}): GitResult {
  const result = Bun.spawnSync({ ...gitCall(folder, args, env), stdin: stdin ?? "ignore" });
  return { ok: result.success, stdout: result.stdout, stderr: result.stderr.toString() };
}

/** What git printed, or undefined where git is missing or fails. */
export function gitOutput(folder: string, ...args: string[]): Buffer | undefined {
  const result = findGit() ? runGit(folder, args) : undefined;
  return result?.ok ? result.stdout : undefined;
}

/** The nearest folder at or above this one that holds a `.git`, whether or not git can read it. Starts no process. */
export function workTreeAround(folder: string): string | undefined {
  if (statIfPresent(join(folder, ".git"))) return folder;
  return folder === "/" ? undefined : workTreeAround(dirname(folder));
}

/** The work tree's own git folder. In a linked work tree or a submodule, `.git` is a file that names it. */
export function gitFolderOf(top: string): string {
  const dotGit = join(top, ".git");
  const pointer = statIfPresent(dotGit)?.isFile() && readIfPresent(dotGit)?.toString();
  return pointer ? resolve(top, pointer.replace(/^gitdir: |[\r\n]+$/g, "")) : dotGit;
}

/** The files in a git folder that show a commit, merge, rebase or bisection under way. */
const GIT_AT_WORK = "index.lock MERGE_HEAD CHERRY_PICK_HEAD REVERT_HEAD BISECT_LOG rebase-merge rebase-apply".split(
  " ",
);

/** A file that we change now would look like a hook's fix, or stop git's next step. */
export function gitIsAtWork(folder: string): boolean {
  const top = workTreeAround(folder);
  // git sets these for its hooks.
  const isInHook = process.env.GIT_INDEX_FILE !== undefined || process.env.GIT_PREFIX !== undefined;
  return !!top && (isInHook || GIT_AT_WORK.some((name) => statIfPresent(join(gitFolderOf(top), name))));
}
