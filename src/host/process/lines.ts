// Turns a program's output into whole lines, so that the output of several programs can share a screen or a log.

import { bytesOf, toRaw } from "../raw-names.ts";

const NEWLINE = 10;
const LONGEST_LINE_BYTES = 64 * 1024;

/** Where to cut an overlong line, so that a UTF-8 character stays whole. */
function lastBoundary(bytes: Buffer): number {
  return bytes.length - (/[\xc0-\xff][\x80-\xbf]{0,2}$/.exec(bytes.subarray(-3).toString("latin1"))?.[0].length ?? 0);
}

/** Hands on whole lines, several at a time, with every byte as it came. An overlong line is cut, to bound memory. */
export class LineSplitter {
  private unfinished: Buffer = Buffer.alloc(0);

  constructor(private readonly onLines: (lines: Buffer) => void) {}

  take(bytes: Uint8Array): void {
    const all = Buffer.concat([this.unfinished, bytes]);
    const end = all.lastIndexOf(NEWLINE) + 1;
    this.unfinished = all.subarray(end);
    if (end > 0) this.onLines(all.subarray(0, end));
    if (this.unfinished.length > LONGEST_LINE_BYTES) this.finishLine(lastBoundary(this.unfinished));
  }

  /** Hands on a line that has no newline yet, such as a prompt or the end of the output. */
  finishLine(length: number = this.unfinished.length): void {
    const line = this.unfinished.subarray(0, length);
    this.unfinished = this.unfinished.subarray(length);
    if (line.length > 0) this.onLines(Buffer.concat([line, Buffer.of(NEWLINE)]));
  }
}

/** Puts `prefix` before each of the whole lines. */
export function withPrefix(prefix: string, lines: Buffer): Buffer {
  const [start, raw] = [toRaw(prefix), lines.toString("latin1")];
  return bytesOf(raw.replace(/[^\n]*\n/g, (line) => start + line));
}
