// Tells whether a person typed this command. Every `run` asks, so this file must import nothing heavy.

import { basename } from "node:path";
import { linkTarget } from "../host/files.ts";
import { readProc } from "../host/process/table.ts";
import { UserError } from "../ui/errors.ts";

/**
 * The shell hook, git hooks, launchers, background builds, watchers and the services' supervisor each export this, and
 * all their descendants inherit it. Each gives it a new value, made of its pid, so that a prompt can be told from what
 * starts below it. The shell hook empties it at a shell's first prompt.
 */
export const UNATTENDED_VARIABLE = "_DEVSHELL_UNATTENDED";

const SHELL = /^-?(a|ba|da|k|mk|z|c|tc)?sh$|^-?(fish|nu|elvish)$/;
const FLAGS_WITH_VALUE = ["--rcfile", "--init-file", "--init-command", "-C", "-o", "-O", "--execute"];

/** Whether this is a shell that takes its commands from a person, and not from a script, a pipe or `-c`. */
function isPrompt(pid: number): boolean {
  const [program = "", ...words] = readProc(`${pid}/cmdline`).split("\0").slice(0, -1);
  if (!SHELL.test(basename(program))) return false;
  const flags = words.filter((_, index) => !FLAGS_WITH_VALUE.includes(words[index - 1] ?? ""));
  if (flags.some((word) => /^[^-+]|^-[a-zA-Z]*c|^--command/.test(word))) return false;
  const input = linkTarget(`/proc/${pid}/fd/0`) ?? "";
  return /^\/dev\/(pts\/|tty)/.test(input) || flags.some((flag) => /^-[a-z]*i|^--interactive$/.test(flag));
}

function parentOf(pid: number): number {
  return Number(/.*\) \S (\d+)/s.exec(readProc(`${pid}/stat`))?.[1] ?? 0);
}

/** The value with which the process was started. */
function variableOf(pid: number, name: string): string | undefined {
  const assignments = readProc(`${pid}/environ`).split("\0");
  return assignments.find((each) => each.startsWith(`${name}=`))?.slice(name.length + 1);
}

/**
 * The variable can be wrong in two ways, which our ancestors show where there is a /proc. A program such as `env -i`
 * drops it. And a prompt without the shell hook keeps it, as in the terminal of an editor that a launcher started.
 */
function markInForce(): string | undefined {
  let mark = process.env[UNATTENDED_VARIABLE];
  for (let pid = process.ppid; pid > 0 && mark !== ""; pid = parentOf(pid)) {
    if (isPrompt(pid)) {
      // A shell runs the project's steps before its first prompt, and those are not typed.
      const isEntering = process.env._DEVSHELL_ENTERING?.startsWith(`${pid}:`);
      return mark && !isEntering && mark === variableOf(pid, UNATTENDED_VARIABLE) ? "" : mark;
    }
    mark ??= variableOf(pid, UNATTENDED_VARIABLE);
  }
  return mark;
}

let verdict: boolean | undefined;

/** True where nobody typed the command. Such a call runs only what the user has allowed, and records no trust. */
export function isUnattended(): boolean {
  if (verdict === undefined) {
    const mark = markInForce();
    // A program that we start may leave our process tree, and can then rely only on the variable.
    if (mark !== undefined) process.env[UNATTENDED_VARIABLE] = mark;
    verdict = !!mark;
  }
  return verdict;
}

/** Makes this process unattended. Gives the variable for its children, as Bun's default is what we were started with. */
export function markUnattended(): Record<string, string> {
  const mark = { [UNATTENDED_VARIABLE]: String(process.pid) };
  Object.assign(process.env, mark);
  verdict = true;
  return mark;
}

/** `refusal` completes "nobody typed this command, so …". */
export function unattendedError(refusal: string, help: string): UserError {
  return new UserError({
    message: `nobody typed this command, so ${refusal}`,
    detail: "It descends from the shell hook, a git hook, a launcher, a watcher or a service.",
    help,
  });
}
