// Reads Nix's stderr, in its plain or its JSON format, and gives the lines that the plain format would have.
import { backgroundOutput } from "../../ui/background-output.ts";
import { verbosity, write } from "../../ui/output.ts";
import { Transfers } from "./transfers.ts";

/** A line of `--log-format internal-json`. */
interface LogEvent {
  action: "msg" | "start" | "stop" | "result";
  /** Made from the pid, and so at times too large for a number. */
  id: string;
  level: number;
  type: number;
  msg?: string;
  text?: string;
  fields?: (string | number)[];
}

export interface NixLogOptions {
  /** The settings that devshell passes. A daemon warns about some of them, which the user can do nothing about. */
  passedSettings: string[];
  onLine(line: string): void;
  onDownload(url: string): void;
}

/** The lines that observing an evaluation adds to a log. */
export const OBSERVER_LINE = /^(evaluating file|instantiated|copied source|copying '|hashing '|trace: devshell-reads )/;

const JSON_PREFIX = "@nix ";
const ACTIVITY = { download: 101, build: 105 };
const RESULT = { buildLogLine: 101, progress: 105 };
const USUAL_LEVEL = 3;
const BUILD_LOG_LINES = 25;

function parseEvent(line: string): LogEvent | undefined {
  if (!line.startsWith(JSON_PREFIX)) return undefined;
  try {
    return JSON.parse(line.slice(JSON_PREFIX.length).replace(/"id":(\d+)/, '"id":"$1"')) as LogEvent;
  } catch {
    return undefined;
  }
}

export class NixLog {
  readonly transfers: Transfers = new Transfers();
  private readonly lines: string[] = [];
  /** By the id of the activity. The JSON format leaves the end of a failed build's log out of the error. */
  private readonly builds = new Map<string, { drv: string; tail: string[] }>();
  private readonly level: number;

  constructor(
    args: readonly string[],
    private readonly options: NixLogOptions,
  ) {
    this.level = args.reduce((level, arg) => level + (/^-v+$/.test(arg) ? arg.length - 1 : 0), USUAL_LEVEL);
  }

  /** The whole log, without colours. */
  async read(stream: ReadableStream<Uint8Array>): Promise<string> {
    const decoder = new TextDecoder();
    let unfinished = "";
    for await (const chunk of stream) {
      const pieces = (unfinished + decoder.decode(chunk, { stream: true })).split("\n");
      unfinished = pieces.pop() ?? "";
      for (const piece of pieces) this.take(piece);
    }
    if (unfinished) this.take(unfinished);
    return `${this.lines.join("\n")}\n`;
  }

  private take(line: string): void {
    const event = parseEvent(line);
    if (!event) this.add(line);
    else if (event.action === "msg") this.addMessage(event.msg ?? "");
    else if (event.action === "start") this.start(event);
    else if (event.action === "stop") this.transfers.end(event.id);
    else if (event.type === RESULT.progress) this.transfers.advance(event.id, Number(event.fields?.[0]));
    else if (event.type === RESULT.buildLogLine) this.keepBuildLine(event.id, String(event.fields?.[0]));
  }

  private start({ id, type, level, text, fields = [] }: LogEvent): void {
    const subject = String(fields[0]);
    if (type === ACTIVITY.build) this.builds.set(id, { drv: subject, tail: [] });
    if (type === ACTIVITY.download) {
      this.transfers.start(id, subject);
      this.options.onDownload(subject);
    }
    if (text && level <= this.level) this.add(`${text}...`);
  }

  private keepBuildLine(id: string, line: string): void {
    const tail = this.builds.get(id)?.tail;
    if (tail && tail.push(line) > BUILD_LOG_LINES) tail.shift();
  }

  private addMessage(message: string): void {
    for (const line of message.split("\n")) this.add(line);
    if (this.builds.size === 0 || /log lines:/.test(message)) return;
    const failed = /(?:builder for|Cannot build|building of) '(.+?\.drv)'/.exec(Bun.stripANSI(message))?.[1];
    const build = [...this.builds.values()].findLast(({ drv }) => drv === failed);
    for (const line of build?.tail.splice(0) ?? []) this.add(`       > ${line}`);
  }

  private add(coloured: string): void {
    const line = Bun.stripANSI(coloured);
    const ignored = /^warning: ignoring the (?:client|user)-specified setting '(.+?)'/i.exec(line)?.[1];
    // Nix 2.35 reports `download-attempts` by its new name.
    const setting = ignored === "filetransfer-retry-attempts" ? "download-attempts" : ignored;
    if (setting && this.options.passedSettings.includes(setting)) return;
    if (verbosity.verbose) write(2, `${line}\n`);
    this.lines.push(line);
    if (!OBSERVER_LINE.test(line) && !line.startsWith("trace: devshell-")) backgroundOutput.nixLine?.(line);
    this.options.onLine(line);
  }
}
