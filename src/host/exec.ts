import { fstatSync, readdirSync, readFileSync } from "node:fs";
import { isTerminal } from "../ui/output.ts";
import type { Variables } from "./environment.ts";
import { linkTarget } from "./files.ts";

const RELAYED: NodeJS.Signals[] = ["SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGALRM"];
const FROM_KEYBOARD: NodeJS.Signals[] = ["SIGINT", "SIGQUIT"];

function readProc(path: string): Buffer | undefined {
  try {
    return readFileSync(`/proc/${path}`);
  } catch {
    return undefined;
  }
}

/** Our arguments or variables as the bytes that they are. Only Linux tells. */
export function rawStrings(which: "cmdline" | "environ"): Buffer[] {
  const strings = readProc(`self/${which}`)?.toString("latin1").split("\0").slice(0, -1) ?? [];
  return strings.map((text) => Buffer.from(text, "latin1"));
}

function openFileLimit(pid: number): string | undefined {
  return /^Max open files +(\d+)/m.exec(readProc(`${pid}/limits`)?.toString() ?? "")?.[1];
}

/**
 * Bun raises its own limit on open files at start-up and forgets the old one. Our parent most likely still has it.
 * Undefined where there is nothing to put back.
 */
export function originalOpenFileLimit(): string | undefined {
  const limit = openFileLimit(process.ppid);
  return limit === openFileLimit(process.pid) ? undefined : limit;
}

/** Descriptors above stderr that the caller gave us, as for `<(…)` or make's job server. */
function inheritedDescriptors(): number[] {
  const isCallers = (fd: number): boolean => {
    const stats = fstatSync(fd);
    // macOS shows Bun's kqueue as a pipe that nobody may read or write, and refuses to start a child with it.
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

let descriptors: number[] = [];

/** Call first of all: later, the pipes of our own children look the same, and Bun closes them when it likes. */
export function noteInheritedDescriptors(): void {
  descriptors = inheritedDescriptors();
}

async function runAsChild(argv: string[], env: Variables): Promise<never> {
  const extra = Array.from({ length: Math.max(...descriptors) - 2 }, (_, index) =>
    descriptors.includes(index + 3) ? index + 3 : null,
  );
  const child = Bun.spawn(argv, { env, stdio: ["inherit", "inherit", "inherit", ...extra] });
  // The terminal sends the keyboard's signals to the child as well.
  const keyboardReachesChild = isTerminal(0) || isTerminal(2);
  for (const signal of [...RELAYED, ...FROM_KEYBOARD]) {
    process.on(signal, () => (keyboardReachesChild && FROM_KEYBOARD.includes(signal)) || child.kill(signal));
  }
  const code = await child.exited;
  if (child.signalCode) {
    process.removeAllListeners(String(child.signalCode));
    process.kill(process.pid, child.signalCode);
  }
  process.exit(code);
}

function execve(file: string, argv: string[], env: Variables): never {
  return (process.execve as (file: string, args: string[], env: Variables) => never)(file, argv, env);
}

/**
 * Becomes the program. Bun's exec closes inherited descriptors, so with any of those it stays as the parent.
 * `shorter` is tried first: a way to the same result that may fail, as on a script without a shebang.
 */
export async function replaceProcess(
  argv: string[],
  env: Variables,
  shorter?: { file: string; argv: string[] },
): Promise<never> {
  if (descriptors.length > 0) return runAsChild(argv, env);
  // Bun ignores these two, and an ignored signal stays ignored across exec; one with a handler is reset.
  for (const signal of ["SIGPIPE", "SIGXFSZ"]) process.on(signal, () => {});
  try {
    if (shorter) execve(shorter.file, shorter.argv, env);
  } catch {
    // The longer way handles it, or says what is wrong.
  }
  return execve(argv[0] ?? "", argv, env);
}
