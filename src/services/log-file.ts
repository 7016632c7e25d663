import { closeSync, fstatSync, openSync, renameSync, writeSync } from "node:fs";

/** A service's log is at most two files of this size. */
const MAX_FILE_BYTES = 2 * 1024 * 1024;

/** Each line starts with its time in this many characters, and a space. */
export const TIME_LENGTH = 24;

export function logPath(folder: string, service: string): string {
  return `${folder}/${service}.log`;
}

export function olderLogPath(path: string): string {
  return `${path}.old`;
}

/** `lines` are whole lines. Output is held as Latin-1 throughout, which keeps every byte as it is. */
export function withPrefix(prefix: string, lines: string): Buffer {
  return Buffer.from(`${prefix}${lines.slice(0, -1).split("\n").join(`\n${prefix}`)}\n`, "latin1");
}

export function asLatin1(text: string): string {
  return Buffer.from(text).toString("latin1");
}

export class LogFile {
  private descriptor?: number;
  private size = 0;

  constructor(private readonly path: string) {}

  append(lines: string): void {
    const bytes = withPrefix(`${new Date().toISOString()} `, lines);
    try {
      let descriptor = this.descriptor ?? this.open();
      if (this.size + bytes.length > MAX_FILE_BYTES) {
        this.close();
        renameSync(this.path, olderLogPath(this.path));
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
