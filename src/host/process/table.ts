import { readdirSync, readFileSync } from "node:fs";
import { UserError } from "../../ui/errors.ts";
import { findHostProgram } from "../environment.ts";
import { toRaw } from "../raw-names.ts";

/** Within one boot, no two processes have both of these in common. */
export interface ProcessId {
  pid: number;
  started: string;
}

export interface ProcessEntry extends ProcessId {
  parent: number;
  group: number;
  /** It has ended, and only waits for its parent to notice. */
  zombie: boolean;
}

export interface ProcessTable {
  /** All processes, or the one with this pid. */
  list(pid?: number): ProcessEntry[];
  /** Those that started with this `NAME=value` among their variables. */
  withVariable(assignment: string): number[];
  /** The arguments and variables of every process that we may look at, as raw text. */
  descriptions(): string[];
  bootId(): string;
}

export function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, "latin1");
  } catch {
    return "";
  }
}

export function procPids(): number[] {
  return readdirSync("/proc").map(Number).filter(Number.isInteger);
}

function procEntry(pid: number): ProcessEntry[] {
  const stat = readProc(`${pid}/stat`);
  // The program's name comes first, in parentheses, and may hold anything.
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  const [state, parent, group, threads, started] = [0, 1, 2, 17, 19].map((index) => fields[index]);
  const zombie = state === "Z" && Number(threads) <= 1;
  return started ? [{ pid, started, parent: Number(parent), group: Number(group), zombie }] : [];
}

export const PROC_TABLE: ProcessTable = {
  list: (pid) => (pid === undefined ? procPids() : [pid]).flatMap(procEntry),
  withVariable: (assignment) =>
    procPids().filter((pid) => `\0${readProc(`${pid}/environ`)}`.includes(`\0${assignment}\0`)),
  descriptions: () => procPids().map((pid) => readProc(`${pid}/cmdline`) + readProc(`${pid}/environ`)),
  bootId: () => readProc("sys/kernel/random/boot_id").trim() || (/^btime (\d+)/m.exec(readProc("stat"))?.[1] ?? ""),
};

function outputLines(program: string | undefined, ...args: string[]): string[] {
  if (!program)
    throw new UserError({
      message: "devshell needs `ps` to see what runs, and there is none on PATH",
      help: "install it",
    });
  const env = { LC_ALL: "C", TZ: "UTC" };
  // Detached, so that Ctrl-C cannot cut the list short.
  return Bun.spawnSync([program, ...args], { env, detached: true })
    .stdout.toString()
    .split("\n");
}

function ps(...args: string[]): string[] {
  return outputLines(findHostProgram("ps"), ...args);
}

function psWithVariables(): string[] {
  return ps(process.platform === "darwin" ? "-AEww" : "axeww", "-o", "pid=,command=");
}

/** For systems without /proc. */
export const PS_TABLE: ProcessTable = {
  list: (pid) =>
    ps(pid === undefined ? "-A" : `-p${pid}`, "-o", "pid=,ppid=,pgid=,stat=,lstart=").flatMap((line) => {
      const [own, parent, group, state, ...time] = line.trim().split(/\s+/);
      const entry = { pid: Number(own), parent: Number(parent), group: Number(group), started: time.join(" ") };
      return state ? [{ ...entry, zombie: state.startsWith("Z") }] : [];
    }),
  withVariable: (assignment) =>
    psWithVariables()
      .filter((line) => `${line} `.includes(` ${assignment} `))
      .map((line) => Number.parseInt(line, 10)),
  descriptions: () => psWithVariables().map(toRaw),
  bootId: () => outputLines("/usr/sbin/sysctl", "-n", "kern.bootsessionuuid").join(""),
};

export const processTable: ProcessTable = process.platform === "linux" ? PROC_TABLE : PS_TABLE;

export function identify(pid: number): ProcessId | undefined {
  const [entry] = processTable.list(pid);
  return entry && { pid, started: entry.started };
}

export function isAlive({ pid, started }: ProcessId): boolean {
  return processTable.list(pid).some((entry) => entry.started === started && !entry.zombie);
}

/** A negative target is a process group. One that has gone, or is not ours to signal, is no error. */
export function sendSignal(target: number, signal: NodeJS.Signals): void {
  try {
    if (Math.abs(target) > 1) process.kill(target, signal);
  } catch {}
}
