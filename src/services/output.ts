import { asLatin1, LogFile, withPrefix } from "./log-file.ts";
import type { Screen } from "./screen.ts";

const SLICE_BYTES = 8 * 1024;
const LONGEST_LINE_BYTES = 64 * 1024;
const UNFINISHED_LINE_MS = 500;
const TAIL_BYTES = 4096;
export const TAIL_LINES = 20;

/** Where to cut an overlong line, so that a UTF-8 character stays whole. */
function cutOf(line: string): number {
  return line.length - (/[\xc0-\xff][\x80-\xbf]{0,2}$/.exec(line.slice(-3))?.[0].length ?? 0);
}

/** Carries one service's output to its log and the screen, line by line and in bounded memory. */
export class Output {
  private readonly log: LogFile;
  private recent = "";
  private hurried = false;

  constructor(
    path: string,
    private readonly label: string,
    private readonly screen?: Screen,
  ) {
    this.log = new LogFile(path);
  }

  /** The service's own last lines. */
  get tail(): string {
    return Bun.stripANSI(Buffer.from(this.recent, "latin1").toString())
      .trimEnd()
      .split("\n")
      .slice(-TAIL_LINES)
      .join("\n");
  }

  /** While hurried, a screen that nobody reads does not hold the service up. */
  hurry(hurried: boolean): void {
    this.hurried = hurried;
    this.screen?.changes.announce();
  }

  /** A line of the supervisor's own. */
  note(text: string): void {
    this.emit(asLatin1(`[${text}]\n`));
  }

  async read(stream: ReadableStream<Uint8Array>): Promise<void> {
    let unfinished = "";
    let timer: Timer | undefined;
    const finishLine = (cut: number = unfinished.length): void => {
      if (cut > 0) this.record(`${unfinished.slice(0, cut)}\n`);
      unfinished = unfinished.slice(cut);
    };
    for await (const chunk of stream) {
      clearTimeout(timer);
      for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
        const text = unfinished + Buffer.from(chunk.subarray(at, at + SLICE_BYTES)).toString("latin1");
        const end = text.lastIndexOf("\n") + 1;
        if (end > 0) this.record(text.slice(0, end));
        unfinished = text.slice(end);
        if (unfinished.length > LONGEST_LINE_BYTES) finishLine(cutOf(unfinished));
        await this.screen?.changes.until(() => this.hurried || !!this.screen?.hasRoom);
        // Signals and timers get their turn during a flood.
        await new Promise(setImmediate);
      }
      if (unfinished) timer = setTimeout(() => finishLine(), UNFINISHED_LINE_MS);
    }
    clearTimeout(timer);
    finishLine();
  }

  close(): void {
    this.log.close();
  }

  private record(lines: string): void {
    this.recent = (this.recent + lines).slice(-TAIL_BYTES);
    this.emit(lines);
  }

  private emit(lines: string): void {
    this.log.append(lines);
    this.screen?.show(withPrefix(this.label, lines));
  }
}
