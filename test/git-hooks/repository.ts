import { readdirSync } from "node:fs";
import type { Result, RunOptions } from "../harness/process.ts";
import { type Files, type Sandbox, type SandboxOptions, sandbox } from "../harness/sandbox.ts";

/** Config lines for these hooks. */
export function hooks(texts: Record<string, string>): string {
  return Object.entries(texts)
    .map(([name, text]) => `git.hooks.${name}.text = ${JSON.stringify(text)}\n`)
    .join("");
}

/** A repository with one commit. */
export function repository(files: Files, options?: SandboxOptions): Sandbox {
  const box = sandbox(files, options);
  box.commit();
  return box;
}

export function install(box: Sandbox, cwd?: string): void {
  box.must(["devshell", "hooks", "install"], { cwd });
}

/** A repository whose hooks are installed. */
export function installed(config: string, files: Files = {}, options?: SandboxOptions): Sandbox {
  const box = repository({ "devshell.toml": config, ...files }, options);
  install(box);
  return box;
}

export const COMMIT = ["git", "commit", "-q", "--allow-empty", "-m", "Try"];

export function commit(box: Sandbox, options?: RunOptions): Result {
  return box.run(COMMIT, options);
}

export function git(box: Sandbox, ...args: string[]): string {
  return box.must(["git", ...args]);
}

export function addRemote(box: Sandbox): void {
  git(box, "init", "-q", "--bare", "../remote.git");
  git(box, "remote", "add", "origin", "../remote.git");
}

/** What a hooks folder holds, without git's samples. */
export function hookFiles(box: Sandbox, folder = ".git/hooks"): string[] {
  return readdirSync(box.path(folder))
    .filter((name) => !name.endsWith(".sample"))
    .sort();
}

/** A hook that passed and printed exactly this; git sends a hook's stdout to stderr. */
export function said(text: string): Result {
  return { code: 0, stdout: "", stderr: text };
}

/** The line that follows the output of a hook that failed. */
export function failed(name: string, code: number): string {
  return `devshell: the ${name} hook failed with exit code ${code}\n`;
}

/** The config for these jobs, each a TOML value. */
export function jobs(values: Record<string, string>, hook = "pre-commit"): string {
  return Object.entries(values)
    .map(([name, value]) => `git.hooks.${hook}.jobs.${name} = ${value}\n`)
    .join("");
}

export function stage(box: Sandbox, files: Files): void {
  box.write(files);
  git(box, "add", "--", ...Object.keys(files));
}

/** What git printed, without the times of the jobs. */
export function untimed({ stderr }: Result): string {
  return stderr.replace(/ +\d+(\.\d)? m?s\b,?/g, "").replace(/(?<=\S) {2,}/g, " ");
}

/** The words that start a program, and kill it as it makes one of these system calls for the Nth time. */
export function killedAt(calls: string, nth: number): string[] {
  return ["strace", "-o", "/dev/null", "-e", `trace=${calls}`, "-e", `inject=${calls}:signal=KILL:when=${nth}`];
}
