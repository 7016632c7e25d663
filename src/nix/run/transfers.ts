import { hostOf } from "./download-failures.ts";

const MEBIBYTE = 1024 * 1024;
const WORTH_SHOWING_BYTES = MEBIBYTE / 10;
const STALLED_AFTER_MS = 10_000;

/** Counts what one Nix process downloads. */
export class Transfers {
  private readonly open = new Map<string, { url: string; bytes: number }>();
  private bytes = 0;
  private lastSignOfLife = Date.now();

  start(id: string, url: string): void {
    this.open.set(id, { url, bytes: 0 });
    this.lastSignOfLife = Date.now();
  }

  advance(id: string, bytes: number): void {
    const transfer = this.open.get(id);
    if (!transfer || bytes <= transfer.bytes) return;
    this.bytes += bytes - transfer.bytes;
    transfer.bytes = bytes;
    this.lastSignOfLife = Date.now();
  }

  end(id: string): void {
    if (this.open.delete(id)) this.lastSignOfLife = Date.now();
  }

  /** For the progress line. Empty while there is nothing to tell. */
  describe(): string {
    const [waiting] = this.open.values();
    const isStalled = waiting && Date.now() - this.lastSignOfLife > STALLED_AFTER_MS;
    return [
      this.bytes >= WORTH_SHOWING_BYTES && `${(this.bytes / MEBIBYTE).toFixed(1)} MiB downloaded`,
      isStalled && `waiting for ${hostOf(waiting.url)}`,
    ]
      .filter(Boolean)
      .join(", ");
  }
}
