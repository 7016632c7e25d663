import { constants } from "node:os";

/** `undefined` removes a variable. */
export type Env = Record<string, string | undefined>;

export interface RunOptions {
  /** Relative to the project. */
  cwd?: string;
  env?: Env;
  stdin?: string | Uint8Array;
}

export interface Result {
  stdout: string;
  stderr: string;
  /** 128 + the signal's number if a signal ended the program. */
  code: number;
}

export interface Launch {
  cwd: string;
  env: Record<string, string>;
  uid?: number;
  gid?: number;
}

/** Shorter than the suite's timeout, so that a hang is reported with the output so far. */
const PATIENCE_MS = Number(process.env.DEVSHELL_TEST_PATIENCE_MS ?? 90_000);

function exitCode(code: number | null, signal: string | null | undefined): number {
  return signal ? 128 + constants.signals[signal as NodeJS.Signals] : (code ?? 0);
}

function input(stdin: RunOptions["stdin"]): Uint8Array | "ignore" {
  return stdin?.length ? Buffer.from(stdin) : "ignore";
}

export function runToEnd(argv: string[], launch: Launch, stdin: RunOptions["stdin"]): Result {
  const child = Bun.spawnSync(argv, { ...launch, stdin: input(stdin), timeout: PATIENCE_MS, killSignal: "SIGKILL" });
  const [stdout, stderr] = [child.stdout.toString(), child.stderr.toString()];
  if (child.exitedDueToTimeout) throw new Error(`${argv.join(" ")} did not end:\n${stdout}${stderr}`);
  return { stdout, stderr, code: exitCode(child.exitCode, child.signalCode) };
}

export function killGroup(leader: number, signal: NodeJS.Signals): void {
  try {
    process.kill(-leader, signal);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
  }
}

export function contains(text: string, pattern: string | RegExp): boolean {
  return typeof pattern === "string" ? text.includes(pattern) : pattern.test(text);
}

/** Lets a test wait for a condition on a program's output without polling. */
export class Watcher {
  private ended = false;
  private readonly waiting = new Set<() => void>();

  changed(): void {
    for (const check of this.waiting) check();
  }

  end(): void {
    this.ended = true;
    this.changed();
  }

  until(holds: () => boolean, describe: () => string): Promise<void> {
    return new Promise((resolve, reject) => {
      const settle = (failure?: string): void => {
        clearTimeout(timer);
        this.waiting.delete(check);
        if (failure) reject(new Error(`${failure} while waiting for ${describe()}`));
        else resolve();
      };
      const check = (): void => {
        if (holds()) settle();
        else if (this.ended) settle("the program ended");
      };
      const timer = setTimeout(settle, PATIENCE_MS, "time ran out");
      this.waiting.add(check);
      check();
    });
  }
}

/** A program in a process group of its own. */
export class Background {
  stdout = "";
  stderr = "";
  readonly pid: number;
  /** Settles once the program has ended and its output is closed. */
  readonly done: Promise<Result>;
  private readonly child: Bun.ReadableSubprocess;
  private readonly watcher = new Watcher();

  constructor(argv: string[], launch: Launch, stdin: RunOptions["stdin"]) {
    const child = Bun.spawn(argv, { ...launch, stdin: input(stdin), stdout: "pipe", stderr: "pipe", detached: true });
    this.child = child;
    this.pid = child.pid;
    this.done = Promise.all([child.exited, this.collect("stdout"), this.collect("stderr")]).then(() => {
      this.watcher.end();
      return { stdout: this.stdout, stderr: this.stderr, code: exitCode(child.exitCode, child.signalCode) };
    });
  }

  waitFor(pattern: string | RegExp): Promise<void> {
    return this.watcher.until(
      () => contains(this.stdout, pattern) || contains(this.stderr, pattern),
      () => `${pattern} in:\n${this.stdout}${this.stderr}`,
    );
  }

  kill(signal: NodeJS.Signals = "SIGTERM"): void {
    this.child.kill(signal);
  }

  killGroup(signal: NodeJS.Signals = "SIGKILL"): void {
    killGroup(this.pid, signal);
  }

  private async collect(stream: "stdout" | "stderr"): Promise<void> {
    const decoder = new TextDecoder();
    for await (const chunk of this.child[stream]) {
      this[stream] += decoder.decode(chunk, { stream: true });
      this.watcher.changed();
    }
  }
}
