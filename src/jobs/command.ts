// Starts one program for a task, and ends it with all that it started. Programs stay in our process group, so that
// they keep the terminal, and whoever kills the group leaves none behind.
import { constants } from "node:os";
import type { Variables } from "../host/environment.ts";
import { takePipe } from "../host/process/pipe.ts";
import { errorCode } from "../ui/errors.ts";
import { write } from "../ui/output.ts";

export interface CommandOptions {
  cwd?: string;
  /** Leave it out to pass on our own variables, byte for byte. */
  env?: Variables;
  /** Nothing, unless given. A number is an open file. */
  stdin?: "inherit" | number;
  onStart?(pid: number): void;
}

/** Receives what a program prints. Without `stderr`, both streams arrive at `stdout` in their order. */
export interface Sinks {
  stdout(bytes: Buffer): void;
  stderr?(bytes: Buffer): void;
}

export interface RunningCommand {
  pid?: number;
  /** The exit code as a shell gives it: 128 + N after signal N, 127 or 126 for a program that cannot start. */
  exited: Promise<number>;
}

const IDLE_POLL_MS = 15;

export function exitCodeOf(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** Without sinks, the program writes to our own stdout and stderr. */
export function startCommand(
  argv: string[],
  { cwd, env, stdin, onStart }: CommandOptions,
  sinks?: Sinks,
): RunningCommand {
  const streams = [sinks?.stdout, sinks?.stderr].flatMap((take) => (take ? [{ take, pipe: takePipe() }] : []));
  const [stdout, stderr] = [streams.at(0), streams.at(-1)].map((stream) => stream?.pipe.writer ?? "inherit");
  const drain = (): boolean => streams.map(({ pipe, take }) => pipe.drain(take)).includes(true);
  let timer: Timer | undefined;
  const poll = (): void => {
    timer = setTimeout(poll, drain() ? 0 : IDLE_POLL_MS);
  };
  // A program that it left in the background may hold the pipe open for ever, so its own exit ends the reading.
  const finish = (code: number): number => {
    clearTimeout(timer);
    drain();
    for (const { pipe } of streams) pipe.close();
    return code;
  };
  try {
    const child = Bun.spawn(argv, { cwd, env, stdio: [stdin ?? "ignore", stdout, stderr] });
    onStart?.(child.pid);
    if (sinks) poll();
    return { pid: child.pid, exited: child.exited.then(finish) };
  } catch (error) {
    const code = errorCode(error);
    if (!code) throw error;
    const message = Buffer.from(`cannot start ${argv[0]}: ${code === "ENOENT" ? "not found" : code}\n`);
    if (sinks) (sinks.stderr ?? sinks.stdout)(message);
    else write(2, message);
    return { exited: Promise.resolve(finish(code === "ENOENT" ? 127 : 126)) };
  }
}
