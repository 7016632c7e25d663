// Runs tasks side by side, as far as their dependencies allow. Git hook jobs and project commands both use it.
import { ProcessTree } from "../host/process/tree.ts";
import { isTerminal } from "../ui/output.ts";
import { type CommandOptions, exitCodeOf, startCommand } from "./command.ts";
import { type OutputMode, outputFor } from "./output.ts";

/** Runs a program to its end and gives its exit code. Once the run is stopping, it starts nothing. */
export type RunCommand = (argv: string[], options?: CommandOptions) => Promise<number>;

export interface Task {
  name: string;
  /** These must have passed or been skipped. */
  needs?: readonly string[];
  /** These must have ended, in whatever way. */
  after?: readonly string[];
  /** Instead of the run's. */
  output?: OutputMode;
  /** Gives an exit code, or `skipped` where there was nothing to do. */
  run(command: RunCommand, isStopping: () => boolean): Promise<number | "skipped">;
}

export interface TaskResult {
  name: string;
  /** `stopped`: ended by a signal to us or by another task's failure. */
  state: "passed" | "skipped" | "failed" | "stopped" | "not started";
  code: number;
  milliseconds: number;
  /** Empty unless the output was captured. */
  output: Buffer;
}

export interface GraphOptions {
  output: OutputMode;
  /** Lets the other tasks go on after one has failed. */
  keepGoing?: boolean;
  /** The most tasks that run at once. No limit by default. */
  limit?: number;
  /** Stops the run, as SIGTERM would. */
  abort?: AbortSignal;
  /** Called as each task ends, but not for one that never started. */
  onResult?(result: TaskResult): void;
}

export interface GraphResult {
  /** In the order of the tasks. */
  results: TaskResult[];
  /** 128 + N after signal N, else that of the first failure, else 0. */
  code: number;
  signal?: NodeJS.Signals;
}

export const INTERRUPT_SIGNALS: NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];
const TERMINATE_AFTER_MS = 2000;
const KILL_AFTER_MS = 10_000;

/** The programs of one run, and the way to stop them all: first by asking, in the end by force. */
class Programs {
  stopping = false;
  private readonly pids = new Set<number>();
  private readonly tree = new ProcessTree();
  private timers: Timer[] = [];

  async run(...args: Parameters<typeof startCommand>): Promise<number> {
    if (this.stopping) return exitCodeOf("SIGTERM");
    const { pid = 0, exited } = startCommand(...args);
    this.pids.add(pid);
    return exited.finally(() => this.pids.delete(pid));
  }

  send(signal: NodeJS.Signals): void {
    this.tree.signal([...this.pids], signal);
  }

  /** Without a signal, the programs have had one from the terminal already. */
  stop(signal?: NodeJS.Signals): void {
    if (this.stopping) return;
    this.stopping = true;
    if (signal) this.send(signal);
    else this.tree.look([...this.pids]);
    if (signal !== "SIGTERM") this.timers.push(setTimeout(() => this.send("SIGTERM"), TERMINATE_AFTER_MS));
    this.timers.push(setTimeout(() => this.send("SIGKILL"), KILL_AFTER_MS));
  }

  async ended(): Promise<void> {
    const deadline = Date.now() + KILL_AFTER_MS + 1000;
    while (this.stopping && this.tree.look([]).length > 0 && Date.now() < deadline) await Bun.sleep(20);
    for (const timer of this.timers) clearTimeout(timer);
  }
}

async function runTask(task: Task, names: string[], mode: OutputMode, programs: Programs): Promise<TaskResult> {
  const output = outputFor(task.output ?? mode, task.name, names);
  const started = performance.now();
  const outcome = await task.run(
    (argv, options = {}) => programs.run(argv, options, output.sinks),
    () => programs.stopping,
  );
  const code = outcome === "skipped" ? 0 : outcome;
  // Ctrl-C, or any signal to the whole group, can end the program before we have heard of it ourselves.
  if (INTERRUPT_SIGNALS.map(exitCodeOf).includes(code)) await Bun.sleep(20);
  const failure = programs.stopping ? "stopped" : "failed";
  const state = outcome === "skipped" ? outcome : code === 0 ? "passed" : failure;
  return { name: task.name, state, code, milliseconds: performance.now() - started, output: output.end() };
}

/**
 * Returns once every program has ended, also after Ctrl-C, so that the caller can clean up. A second Ctrl-C kills
 * them. Names in `needs` and `after` that are no task are ignored; the caller rules out cycles.
 */
export async function runGraph(tasks: readonly Task[], options: GraphOptions): Promise<GraphResult> {
  const names = tasks.map(({ name }) => name);
  const [results, running] = [new Map<string, TaskResult>(), new Map<string, Promise<void>>()];
  const programs = new Programs();
  const errors: unknown[] = [];
  let signal: NodeJS.Signals | undefined;

  const onSignal = (received: NodeJS.Signals): void => {
    const isFromKeyboard = ["SIGINT", "SIGQUIT"].includes(received) && (isTerminal(0) || isTerminal(2));
    if (signal && isFromKeyboard) programs.send("SIGKILL");
    signal ??= received;
    programs.stop(isFromKeyboard ? undefined : received);
  };
  const isReady = ({ name, needs = [], after = [] }: Task): boolean =>
    !results.has(name) &&
    !running.has(name) &&
    after.every((other) => results.has(other) || !names.includes(other)) &&
    needs.every((other) => results.has(other) || !names.includes(other));
  const notStarted = (name: string): TaskResult => ({
    name,
    state: "not started",
    code: 0,
    milliseconds: 0,
    output: Buffer.alloc(0),
  });
  const start = async (task: Task): Promise<void> => {
    const needed = (task.needs ?? []).map((other) => results.get(other)?.state ?? "passed");
    const canRun = needed.every((state) => state === "passed" || state === "skipped");
    const result = canRun ? await runTask(task, names, options.output, programs) : notStarted(task.name);
    results.set(task.name, result);
    if (canRun) options.onResult?.(result);
    if (result.state === "failed" && !options.keepGoing) programs.stop("SIGTERM");
  };
  const onError = (error: unknown): void => {
    errors.push(error);
    programs.stop("SIGTERM");
  };

  for (const each of INTERRUPT_SIGNALS) process.on(each, onSignal);
  const onAbort = (): void => programs.stop("SIGTERM");
  options.abort?.addEventListener("abort", onAbort);
  do {
    if (running.size > 0) await Promise.race(running.values());
    for (const task of tasks) {
      if (programs.stopping || running.size >= (options.limit ?? Infinity) || !isReady(task)) continue;
      const ended = start(task).catch(onError);
      running.set(
        task.name,
        ended.then(() => void running.delete(task.name)),
      );
    }
  } while (running.size > 0);
  await programs.ended();
  for (const each of INTERRUPT_SIGNALS) process.off(each, onSignal);
  options.abort?.removeEventListener("abort", onAbort);

  if (errors.length > 0) throw errors[0];
  const firstFailure = [...results.values()].find(({ state }) => state === "failed");
  return {
    results: names.map((name) => results.get(name) ?? notStarted(name)),
    code: signal ? exitCodeOf(signal) : (firstFailure?.code ?? 0),
    signal,
  };
}
