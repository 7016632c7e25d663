// Where a task's output goes.
import { escapeControls, paint, type Style, write } from "../ui/output.ts";
import type { Sinks } from "./command.ts";

/** `prefixed`: line by line under the task's name. `captured`: kept for the result. `direct`: our own streams. */
export type OutputMode = "prefixed" | "captured" | "direct";

export interface TaskOutput {
  sinks?: Sinks;
  /** Writes out unfinished lines, and gives what was captured. */
  end(): Buffer;
}

const COLOURS: Style[] = ["cyan", "magenta", "blue", "green", "yellow"];
const NEWLINE = Buffer.from("\n");
const LONGEST_LINE = 65_536;

function lineWriter(stream: 1 | 2, prefix: Buffer): { take(bytes: Buffer): void; end(): void } {
  let pending: Buffer = Buffer.alloc(0);
  const end = (): void => {
    if (pending.length > 0) write(stream, Buffer.concat([prefix, pending, NEWLINE]));
    pending = Buffer.alloc(0);
  };
  const take = (bytes: Buffer): void => {
    pending = Buffer.concat([pending, bytes]);
    const parts: Buffer[] = [];
    for (let at = pending.indexOf(10); at >= 0; at = pending.indexOf(10)) {
      parts.push(prefix, pending.subarray(0, at + 1));
      pending = pending.subarray(at + 1);
    }
    write(stream, Buffer.concat(parts));
    if (pending.length > LONGEST_LINE) end();
  };
  return { take, end };
}

export function outputFor(mode: OutputMode, name: string, names: readonly string[]): TaskOutput {
  if (mode === "direct") return { end: () => Buffer.alloc(0) };
  if (mode === "captured") {
    const chunks: Buffer[] = [];
    return { sinks: { stdout: (bytes) => void chunks.push(bytes) }, end: () => Buffer.concat(chunks) };
  }
  const label = `${escapeControls(name).padEnd(Math.max(...names.map((each) => each.length)))} |`;
  const colour = COLOURS[names.indexOf(name) % COLOURS.length] ?? "cyan";
  const writerTo = (stream: 1 | 2) => lineWriter(stream, Buffer.from(`${paint(colour, label, stream)} `));
  const [stdout, stderr] = [writerTo(1), writerTo(2)];
  return {
    sinks: { stdout: stdout.take, stderr: stderr.take },
    end() {
      stdout.end();
      stderr.end();
      return Buffer.alloc(0);
    },
  };
}
