import { readSync } from "node:fs";
import { errorCode } from "./errors.ts";
import { isTerminal, verbosity, write } from "./output.ts";

const MAX_LINE_BYTES = 4096;

export function canAsk(): boolean {
  return !verbosity.quiet && !process.env.CI && isTerminal(0) && isTerminal(2);
}

function readLine(): string {
  const line = Buffer.alloc(MAX_LINE_BYTES);
  for (;;) {
    try {
      return line.toString("utf8", 0, readSync(0, line));
    } catch (error) {
      // Another program may have left the terminal non-blocking.
      if (errorCode(error) !== "EAGAIN") throw error;
      Bun.sleepSync(20);
    }
  }
}

/** Asks on the terminal. Anything but a yes is a no. */
export function confirm(question: string): boolean {
  write(2, `${question} [y/N] `);
  const answer = readLine();
  if (!answer.endsWith("\n")) write(2, "\n");
  return /^y(es)?$/i.test(answer.trim());
}
