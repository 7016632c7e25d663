import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { statIfPresent, unlessMissing } from "../host/files.ts";
import { inform, write } from "../ui/output.ts";
import { logPath, olderLogPath, TIME_LENGTH } from "./log-file.ts";
import { TAIL_LINES } from "./output.ts";
import { isHeld } from "./requests.ts";
import { labels } from "./screen.ts";
import { isLive, isSupervised, type Run, readRuns } from "./state.ts";

const FOLLOW_MS = 200;

export interface LogOptions {
  /** Only these services. */
  names?: readonly string[];
  /** Follows the logs for as long as this holds. */
  goesOn?(): boolean;
  /** Only so many of the lines that are there already. */
  lines?: number;
}

/** Reads a log as it grows and is replaced. */
class LogReader {
  private descriptor?: number;
  private unfinished = "";

  constructor(private readonly path: string) {
    this.descriptor = unlessMissing(() => openSync(olderLogPath(path), "r"));
  }

  /** The whole lines since the last call, as Latin-1. */
  newLines(): string[] {
    const isReplaced =
      this.descriptor === undefined || fstatSync(this.descriptor).ino !== statIfPresent(this.path)?.ino;
    let text = this.unfinished + this.rest();
    if (isReplaced) {
      if (this.descriptor !== undefined) closeSync(this.descriptor);
      this.descriptor = unlessMissing(() => openSync(this.path, "r"));
      text += this.rest();
    }
    const lines = text.split("\n");
    this.unfinished = lines.pop() ?? "";
    return lines;
  }

  private rest(): string {
    if (this.descriptor === undefined) return "";
    const buffer = Buffer.allocUnsafe(fstatSync(this.descriptor).size);
    return buffer.toString("latin1", 0, readSync(this.descriptor, buffer));
  }
}

/** The last lines that the service wrote since its latest start. */
export function lastWords(path: string): string {
  const lines = new LogReader(path).newLines().map((line) => line.slice(TIME_LENGTH + 1));
  const own = lines
    .slice(lines.findLastIndex((line) => line.startsWith("[started, pid ")) + 1)
    .filter((line) => !/^\[.*\]$/.test(line));
  return Bun.stripANSI(Buffer.from(own.slice(-TAIL_LINES).join("\n"), "latin1").toString());
}

/** Whether one of these groups, or that service in one of them, is still running. */
export function isAnyRunning(runs: Required<Run>[], service?: string): boolean {
  return runs.some(({ folder }) => {
    const run = readRuns(folder).at(-1);
    if (!isSupervised(run)) return false;
    // A group is held while it is being restarted.
    return (
      service === undefined ||
      isHeld(folder) ||
      run.state.services.some((each) => each.name === service && isLive(each))
    );
  });
}

/** Prints the services' lines in the order of their times. */
export async function showLogs(runs: Required<Run>[], { names, goesOn, lines }: LogOptions): Promise<void> {
  const chosen = runs.flatMap(({ folder, state }) =>
    (names ?? state.services.map(({ name }) => name)).map((name) => ({ group: state.name, name, folder })),
  );
  if (chosen.length === 0) return inform("there are no logs yet; `devshell services up` starts the services");
  const prefixes = labels(chosen);
  const readers = chosen.map(({ folder, name }) => new LogReader(logPath(folder, name)));
  for (let limit = lines; ; limit = undefined) {
    const isLast = !goesOn?.();
    const entries = readers
      .flatMap((reader, index) => reader.newLines().map((line) => ({ time: line.slice(0, TIME_LENGTH), line, index })))
      .sort((a, b) => Number(a.time > b.time) - Number(a.time < b.time));
    const shown = entries.slice(Math.max(0, entries.length - (limit ?? entries.length)));
    write(
      1,
      Buffer.from(
        shown.map(({ line, index }) => `${prefixes[index]}${line.slice(TIME_LENGTH + 1)}\n`).join(""),
        "latin1",
      ),
    );
    if (isLast) return;
    await Bun.sleep(FOLLOW_MS);
  }
}
