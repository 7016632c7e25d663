// biome-ignore-all lint/suspicious/noControlCharactersInRegex: this file reads a terminal's control sequences.
import { LineSplitter } from "../../host/process/lines.ts";
import { LogFile, type LogOwner, logPath, withoutColours } from "../log-file.ts";
import type { Reply } from "../protocol.ts";
import { targetOf } from "../records.ts";

const UNFINISHED_LINE_MS = 500;
const TAIL_BYTES = 4096;
const TAIL_LINES = 20;

const CONTROL = /[\0-\x08\x0b-\x1f\x7f]/;
/** An escape sequence that is no colour, or a run of other control characters but for tab and the line's end. */
const SEQUENCE =
  /\x1b(?!\[[\d;:]*m)(?:\[[0-?]*[ -/]*[@-~]|[\]P][^\x07\x1b]*(?:\x07|\x1b\\)?|[ -/]*[0-~])?|[\0-\x08\x0b-\x1a\x1c-\x1f\x7f]+/g;
/** After either, a progress bar draws over what it drew before. */
const BACK_TO_START = /\r|\x1b\[[01]?G/;

/** Keeps the colours and the last version of each line. A line that only moved the cursor is dropped. */
function readable(lines: string): string {
  const plain = lines.replace(/\r+\n/g, "\n");
  if (!CONTROL.test(plain)) return plain;
  return plain.replace(/([^\n]+)\n/g, (_, line: string) => {
    const last = line
      .split(BACK_TO_START)
      .map((version) => version.replace(SEQUENCE, ""))
      .findLast((version) => withoutColours(version) !== "");
    return last === undefined ? "" : `${last}${last.includes("\x1b") ? "\x1b[0m" : ""}\n`;
  });
}

export type OutputListener = (owner: LogOwner, message: Reply) => void;

/** Carries one service's output to its log and to the clients, in bounded memory. Text is held as Latin-1. */
export class Output {
  /** What its terminal showed last, such as a debugger's prompt. */
  screen = "";
  hasPrintedAwaited = false;
  private awaited?: string;
  private recent = "";
  private timer?: Timer;
  private readonly log: LogFile;
  private readonly splitter: LineSplitter = new LineSplitter((lines) => this.record(lines));

  constructor(
    private readonly owner: LogOwner,
    private readonly listener?: OutputListener,
    /** A program that prints its database's URL must not put these into the log. */
    private readonly passwords: readonly string[] = [],
  ) {
    this.log = new LogFile(logPath(owner));
  }

  /** The service's own last lines. */
  get tail(): string {
    return Buffer.from(this.recent, "latin1").toString().trimEnd().split("\n").slice(-TAIL_LINES).join("\n");
  }

  /** Only a line from now on counts. */
  waitFor(text: string | undefined): void {
    this.splitter.finishLine();
    [this.awaited, this.hasPrintedAwaited, this.screen] = [text && Buffer.from(text).toString("latin1"), false, ""];
  }

  /** A line of the supervisor's own. */
  note(text: string): void {
    this.emit(Buffer.from(`[${this.masked(text)}]\n`).toString("latin1"));
  }

  masked(text: string): string {
    return this.passwords.reduce((rest, password) => rest.replaceAll(password, "***"), text);
  }

  take(output: Uint8Array): void {
    const bytes = Buffer.from(output).toString("latin1");
    this.screen = (this.screen + bytes).slice(-TAIL_BYTES);
    this.listener?.(this.owner, { kind: "screen", bytes });
    this.splitter.take(output);
    clearTimeout(this.timer);
    if (!bytes.endsWith("\n")) this.timer = setTimeout(() => this.finishLine(), UNFINISHED_LINE_MS);
  }

  finishLine(): void {
    clearTimeout(this.timer);
    this.splitter.finishLine();
  }

  close(): void {
    this.log.close();
  }

  private record(raw: Buffer): void {
    const lines = this.masked(readable(raw.toString("latin1")));
    if (!lines) return;
    const plain = withoutColours(lines);
    if (this.awaited && plain.includes(this.awaited)) this.hasPrintedAwaited = true;
    this.recent = (this.recent + plain).slice(-TAIL_BYTES);
    this.emit(lines, plain);
  }

  private emit(bytes: string, plain: string = bytes): void {
    this.log.append(plain);
    this.listener?.(this.owner, { kind: "lines", from: targetOf(this.owner), bytes });
  }
}
