import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { statIfPresent, unlessMissing } from "../host/files.ts";
import { UserError } from "../ui/errors.ts";
import { inform, write } from "../ui/output.ts";
import { suggestOrList } from "../ui/suggest.ts";
import { logPath, olderLogPath, TIME_LENGTH } from "./log-file.ts";
import { labels } from "./screen.ts";
import { isSupervised, type Run, readRuns } from "./state.ts";

const FOLLOW_MS = 200;

export interface LogOptions {
  service?: string;
  follow: boolean;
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

/** Prints the services' lines in the order of their times. With `follow`, goes on until the groups have stopped. */
export async function showLogs(runs: Required<Run>[], { service, follow, lines }: LogOptions): Promise<void> {
  const all = runs.flatMap(({ folder, state }) =>
    state.services.map(({ name }) => ({ group: state.name, name, folder })),
  );
  if (all.length === 0) return inform("there are no logs yet; `devshell services up` starts the services");
  const chosen = all.filter(({ name }) => service === undefined || name === service);
  if (service !== undefined && chosen.length === 0) {
    const names = all.map(({ name }) => name);
    throw new UserError({ message: `unknown service \`${service}\``, help: suggestOrList(service, names, "services") });
  }
  const prefixes = labels(chosen);
  const readers = chosen.map(({ folder, name }) => new LogReader(logPath(folder, name)));
  for (let limit = lines; ; limit = undefined) {
    const goesOn = follow && runs.some(({ folder }) => isSupervised(readRuns(folder).at(-1)));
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
    if (!goesOn) return;
    await Bun.sleep(FOLLOW_MS);
  }
}
