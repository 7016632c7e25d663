// Shows the services' output on the terminal, each line under its service's name.

import { write } from "node:fs";
import { errorCode } from "../ui/errors.ts";
import { escapeControls, paint, type Style } from "../ui/output.ts";
import { asLatin1 } from "./log-file.ts";
import { ChangeNotifier } from "./waiting.ts";

const COLOURS: Style[] = ["cyan", "yellow", "green", "magenta", "blue"];
const WAIT_ABOVE_BYTES = 256 * 1024;
const DROP_ABOVE_BYTES = 4 * 1024 * 1024;
const RETRY_MS = 20;

/** What stands before each service's lines, as Latin-1, in the order given. */
export function labels(services: readonly { group: string; name: string }[]): string[] {
  const names = services.map(({ group, name }) =>
    escapeControls(services.some((other) => other.name === name && other.group !== group) ? `${group}.${name}` : name),
  );
  const width = Math.max(...names.map((name) => Bun.stringWidth(name)));
  return names.map((name, index) => {
    const padded = `${name}${" ".repeat(width - Bun.stringWidth(name))} |`;
    return asLatin1(`${paint(COLOURS[index % COLOURS.length] as Style, padded, 1)} `);
  });
}

/** Stdout, written from another thread: a pager or Ctrl-S holds the services up, but never the supervisor. */
export class Screen {
  private queue: Buffer[] = [];
  private pendingBytes = 0;
  private closed = false;
  readonly changes: ChangeNotifier = new ChangeNotifier();

  constructor(private readonly onClosed: () => void) {}

  get hasRoom(): boolean {
    return this.closed || this.pendingBytes < WAIT_ABOVE_BYTES;
  }

  show(bytes: Buffer): void {
    if (this.closed || this.pendingBytes > DROP_ABOVE_BYTES) return;
    const idle = this.pendingBytes === 0;
    this.pendingBytes += bytes.length;
    if (idle) this.send(bytes);
    else this.queue.push(bytes);
  }

  async flush(): Promise<void> {
    await this.changes.until(() => this.closed || this.pendingBytes === 0);
  }

  private send(bytes: Buffer): void {
    write(1, bytes, (error, written) => {
      if (errorCode(error) === "EAGAIN") return void setTimeout(() => this.send(bytes), RETRY_MS);
      if (error) {
        this.closed = true;
        this.onClosed();
      } else {
        this.pendingBytes -= written;
        if (written < bytes.length) this.send(bytes.subarray(written));
        else if (this.queue.length > 0) this.send(Buffer.concat(this.queue.splice(0)));
      }
      this.changes.announce();
    });
  }
}
