import { closeSync, fstatSync, openSync, renameSync, writeSync } from "node:fs";
import { readIfPresent } from "../host/files.ts";
import { withPrefix } from "../host/process/lines.ts";
import type { Reply } from "./protocol.ts";
import { groupFolder, type ServiceRecord, targetOf } from "./records.ts";

/** A service's log is at most two files of this size. */
const MAX_FILE_BYTES = 2 * 1024 * 1024;

/** Each line starts with its time in this many characters, and a space. */
const TIME_LENGTH = 24;

export type LogOwner = Pick<ServiceRecord, "root" | "dataFolder" | "group" | "service">;

export function logPath(owner: LogOwner): string {
  return `${groupFolder(owner)}/${owner.service}.log`;
}

export function withoutColours(text: string): string {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: a colour starts with the escape character.
  return text.replace(/\x1b\[[\d;:]*m/g, "");
}

export class LogFile {
  private descriptor?: number;
  private size = 0;

  constructor(private readonly path: string) {}

  /** `lines` are whole lines, as Latin-1. */
  append(lines: string): void {
    const bytes = withPrefix(`${new Date().toISOString()} `, Buffer.from(lines, "latin1"));
    try {
      let descriptor = this.descriptor ?? this.open();
      if (this.size + bytes.length > MAX_FILE_BYTES) {
        this.close();
        renameSync(this.path, `${this.path}.old`);
        descriptor = this.open();
      }
      this.size += writeSync(descriptor, bytes);
    } catch {
      // A full disk or a deleted folder costs lines of the log, not the service.
      this.close();
    }
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private open(): number {
    this.descriptor = openSync(this.path, "a", 0o600);
    this.size = fstatSync(this.descriptor).size;
    return this.descriptor;
  }
}

/** The last `limit` lines of these services, in the order of their times. */
export function readLogs(
  owners: readonly LogOwner[],
  limit: number = Number.POSITIVE_INFINITY,
): (Reply & { kind: "lines" })[] {
  const entries = owners
    .flatMap((owner) => {
      const text = [".old", ""].map((end) => readIfPresent(logPath(owner) + end)?.toString("latin1") ?? "").join("");
      const from = targetOf(owner);
      return text
        .split("\n")
        .slice(0, -1)
        .map((line) => ({ from, time: line.slice(0, TIME_LENGTH), line: line.slice(TIME_LENGTH + 1) }));
    })
    .sort((a, b) => Number(a.time > b.time) - Number(a.time < b.time));
  const runs: (Reply & { kind: "lines" })[] = [];
  for (const { from, line } of entries.slice(Math.max(0, entries.length - limit))) {
    const last = runs.at(-1);
    if (last?.from === from) last.bytes += `${line}\n`;
    else runs.push({ kind: "lines", from, bytes: `${line}\n` });
  }
  return runs;
}
