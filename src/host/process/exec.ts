import { fstatSync, readdirSync } from "node:fs";
import type { Variables } from "../environment.ts";
import { linkTarget } from "../files.ts";
import { type Libc, openLibc } from "./libc.ts";
import { readProc } from "./table.ts";

// Becomes another program, which gets what our caller gave us: descriptors, signals and the limit on open files.

const [SIGPIPE, SIGXFSZ] = [13, 25];

/** Bun raises its own limit on open files at start-up and forgets the old one. Our parent most likely still has it. */
function originalOpenFileLimit(): number | undefined {
  const limit = /^Max open files +(\d+)/m.exec(readProc(`${process.ppid}/limits`))?.[1];
  return limit === undefined ? undefined : Number(limit);
}

/** Only Linux tells. Elsewhere an ignored signal stays so unless we have listened for it since. */
function ignoredSignals(): number[] {
  const mask = /^SigIgn:\s*\w*(\w{8})$/m.exec(readProc("self/status"))?.[1] ?? "0";
  const bits = Number.parseInt(mask, 16);
  // Bun ignores these two before our code runs, so what the caller wanted for them is lost.
  return Array.from({ length: 31 }, (_, bit) => bit + 1).filter(
    (signal) => bits & (1 << (signal - 1)) && signal !== SIGPIPE && signal !== SIGXFSZ,
  );
}

/** Descriptors above stderr that the caller gave us, as for `<(…)` or make's job server. */
function inheritedDescriptors(): number[] {
  const isCallers = (fd: number): boolean => {
    const stats = fstatSync(fd);
    // macOS shows Bun's kqueue as a pipe that nobody may read or write.
    const isPipe = stats.isFIFO() && (stats.mode & 0o777) !== 0;
    return (
      (isPipe || stats.isFile() || stats.isSocket() || stats.isDirectory() || stats.isCharacterDevice()) &&
      !BUNS_OWN.test(linkTarget(`/proc/self/fd/${fd}`) ?? "")
    );
  };
  const attempt = <T>(look: () => T, otherwise: T): T => {
    try {
      return look();
    } catch {
      return otherwise;
    }
  };
  return attempt(() => readdirSync("/dev/fd"), [])
    .map(Number)
    .filter((fd) => fd > 2 && attempt(() => isCallers(fd), false));
}

const BUNS_OWN = /^(anon_inode:|\/dev\/urandom$|\/proc\/|\/memfd:)/;

let inherited: { descriptors: number[]; ignored: number[] } = { descriptors: [], ignored: [] };

/** Call first of all: later, the pipes of our own children look the same, and a listener hides an ignored signal. */
export function noteInheritedState(): void {
  inherited = { descriptors: inheritedDescriptors(), ignored: ignoredSignals() };
}

/** The descriptors above stderr that our caller gave us, for a child that stands in for us. */
export function callersDescriptors(): number[] {
  return inherited.descriptors;
}

/** Undefined where the C library is out of reach, as in a service that may not make machine code. */
function restoreInheritedState(): Libc | undefined {
  let libc: Libc;
  try {
    libc = openLibc();
  } catch {
    return undefined;
  }
  for (const descriptor of inherited.descriptors) libc.keepOpen(descriptor);
  for (const signal of inherited.ignored) libc.setIgnored(signal, true);
  for (const signal of [SIGPIPE, SIGXFSZ]) libc.setIgnored(signal, false);
  const limit = originalOpenFileLimit();
  if (limit !== undefined) libc.setOpenFileLimit(limit);
  return libc;
}

export interface ExecCall {
  file: string;
  argv: readonly string[];
  env: Variables;
}

/** Returns only if the program could not be started, such as a script without a shebang. */
export function tryToBecome({ file, argv, env }: ExecCall): void {
  const environment = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  restoreInheritedState()?.execve(file, argv, environment);
}

/** Becomes the program that `argv[0]` gives the path of. */
export async function replaceProcess(argv: string[], env: Variables): Promise<never> {
  const [file = ""] = argv;
  tryToBecome({ file, argv, env });
  // Bun's own exec names the cause of a failure, and works without the C library. It resets only signals with a listener.
  for (const signal of ["SIGPIPE", "SIGXFSZ"]) process.on(signal, () => {});
  return (process.execve as (file: string, args: string[], env: Variables) => never)(file, argv, env);
}
