// Runs a step, or the command that the user typed. It has our terminal, input and descriptors, as a plain script would.
import { callersDescriptors } from "../host/process/exec.ts";
import { ProcessTree } from "../host/process/tree.ts";
import type { CommandOptions } from "../jobs/command.ts";
import { isTerminal } from "../ui/output.ts";

const FROM_KEYBOARD: NodeJS.Signals[] = ["SIGINT", "SIGQUIT"];
const RELAYED: NodeJS.Signals[] = [...FROM_KEYBOARD, "SIGTERM", "SIGHUP"];

export interface CommandExit {
  code: number;
  /** The signal that ended it. */
  signal?: NodeJS.Signals;
  /** A signal came while it ran, so even the code 0 may stand for work that was cut short. */
  wasDisturbed?: boolean;
}

type Stream = "inherit" | "ignore" | number;

export interface ForegroundOptions extends Omit<CommandOptions, "stdin"> {
  /** Instead of our own streams and the caller's other descriptors. */
  stdio?: [Stream, Stream, Stream];
}

/** What Ctrl-C means is the command's choice: psql, for one, only cancels its query. */
export async function runInForeground(
  argv: string[],
  { cwd, env, stdio, onStart }: ForegroundOptions = {},
): Promise<CommandExit> {
  const descriptors = callersDescriptors();
  const extra = Array.from({ length: Math.max(2, ...descriptors) - 2 }, (_, index) =>
    descriptors.includes(index + 3) ? index + 3 : null,
  );
  let wasDisturbed = false;
  const relay = (signal: NodeJS.Signals): void => {
    wasDisturbed = true;
    const hasItAlready = FROM_KEYBOARD.includes(signal) && (isTerminal(0) || isTerminal(2));
    if (!hasItAlready) new ProcessTree().signal([child.pid], signal);
  };
  for (const signal of RELAYED) process.on(signal, relay);
  const streams: [Stream, Stream, Stream, ...(number | null)[]] = stdio ?? ["inherit", "inherit", "inherit", ...extra];
  // Without `env`, the variables that are not UTF-8 pass intact.
  const child = Bun.spawn(argv, { cwd, env, stdio: streams });
  onStart?.(child.pid);
  const code = await child.exited;
  for (const signal of RELAYED) process.off(signal, relay);
  return { code, signal: (child.signalCode ?? undefined) as NodeJS.Signals | undefined, wasDisturbed };
}
