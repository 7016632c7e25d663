// Starts the programs of a hook, each with its own copy of git's input.
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { HOOK_KINDS, type HookName } from "../extras/git/hook-names.ts";
import type { CommandOptions } from "../jobs/command.ts";
import { type RunCommand, runGraph, type Task } from "../jobs/graph.ts";
import { isTerminal } from "../ui/output.ts";

/** One start of a hook: by git, by a hook manager, or by `hooks run`. */
export interface HookCall {
  name: HookName;
  args: string[];
  /** What git wrote to the hook's stdin. Absent for a hook that gets nothing there. */
  input?: Buffer;
  /** The flags of `hooks run`. */
  allFiles?: boolean;
  fromRef?: string;
}

export function hookCall(name: HookName, args: string[]): HookCall {
  return { name, args, input: HOOK_KINDS[name].readsInput && !isTerminal(0) ? readFileSync(0) : undefined };
}

/** The input lies in an open file that has no name, so a program need not read it all. */
export function withInput(command: RunCommand, input: Buffer | undefined): RunCommand {
  return (argv, options) => {
    if (!input) return command(argv, options);
    const folder = mkdtempSync(`${tmpdir()}/devshell-`);
    writeFileSync(`${folder}/input`, input);
    const stdin = openSync(`${folder}/input`, "r");
    rmSync(folder, { recursive: true });
    return command(argv, { ...options, stdin }).finally(() => closeSync(stdin));
  };
}

/** The clock that stamps files can be this far behind ours. */
const CLOCK_TICK_MS = 10;
let lastEnded = performance.timeOrigin;

/** A file that is saved from now on gets a later time than this. One that the hook's own script has written does not. */
export function timeBeforeSaves(): number {
  return Math.max(lastEnded, Date.now() - CLOCK_TICK_MS);
}

/** Runs one program on our own streams, and gives its exit code. */
export async function runProgram(argv: string[], { input }: HookCall, options: CommandOptions = {}): Promise<number> {
  const run: Task["run"] = (command) => withInput(command, input)(argv, { stdin: "inherit", ...options });
  const { code } = await runGraph([{ name: "hook", run }], { output: "direct" });
  lastEnded = Date.now() + 1;
  return code;
}
