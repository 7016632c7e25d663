// Where a task's output goes.
import { LineSplitter, withPrefix } from "../host/process/lines.ts";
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

export function outputFor(mode: OutputMode, name: string, names: readonly string[]): TaskOutput {
  if (mode === "direct") return { end: () => Buffer.alloc(0) };
  if (mode === "captured") {
    const chunks: Buffer[] = [];
    return { sinks: { stdout: (bytes) => void chunks.push(bytes) }, end: () => Buffer.concat(chunks) };
  }
  const label = `${escapeControls(name).padEnd(Math.max(...names.map((each) => each.length)))} |`;
  const colour = COLOURS[names.indexOf(name) % COLOURS.length] ?? "cyan";
  const writerTo = (stream: 1 | 2): LineSplitter =>
    new LineSplitter((lines) => write(stream, withPrefix(`${paint(colour, label, stream)} `, lines)));
  const [stdout, stderr] = [writerTo(1), writerTo(2)];
  return {
    sinks: { stdout: (bytes) => stdout.take(bytes), stderr: (bytes) => stderr.take(bytes) },
    end() {
      stdout.finishLine();
      stderr.finishLine();
      return Buffer.alloc(0);
    },
  };
}
