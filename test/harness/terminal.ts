import { readFileSync } from "node:fs";
import { contains, killGroup, type Launch, type RunOptions, Watcher } from "./process.ts";

export const SHELLS = ["bash", "zsh", "fish"] as const;
export type Shell = (typeof SHELLS)[number];

/** The rc line that installs devshell's hook. */
export const HOOK: Record<Shell, string> = {
  bash: 'eval "$(devshell hook bash)"',
  zsh: 'eval "$(devshell hook zsh)"',
  fish: "devshell hook fish | source",
};

export interface TerminalOptions extends Omit<RunOptions, "stdin"> {
  /** The user's rc file: text for the shell that is started, or for each shell by name. */
  rc?: string | Partial<Record<Shell, string>>;
  /** The user's own shell ($SHELL) when a command line is started. Default: bash. */
  shell?: Shell;
  columns?: number;
  /** Run under strace, which `processes` needs. */
  trace?: boolean;
  /** False for a program that shows no shell prompt, or asks something before it. */
  prompt?: boolean;
}

// The files in rc/ make each shell print these. Readline's own switch of paste mode frames a bash line.
const PROMPT_MARK = "\x1b]777;prompt;";
const OUTPUT_MARK = "\x1b]777;output\x07";
const PASTE_MODE_ON = "\x1b[?2004h";
const PASTE_MODE_OFF = "\x1b[?2004l";
const DEVICE_QUERY = "\x1b[0c";
const DEVICE_ANSWER = "\x1b[?62c";
const ERASE_BELOW = "\x1b[J";
const FISH_MISSING_NEWLINE = /[⏎¶~] +\r[⏎¶~] \r/g;

function plain(raw: string): string {
  return Bun.stripANSI(raw).replace(FISH_MISSING_NEWLINE, "").replaceAll("\r", "");
}

function before(text: string, lastMark: string): string {
  const at = text.lastIndexOf(lastMark);
  return at < 0 ? text : text.slice(0, at);
}

/** A real program on a pseudo-terminal. */
export class Terminal {
  /** Everything printed so far, with escape codes. */
  raw = "";
  /** What was printed before the first prompt. */
  greeting = "";
  readonly pid: number;
  /** The exit code, once all output has arrived. */
  readonly exited: Promise<number>;
  private readonly pty: Bun.Terminal;
  private readonly watcher = new Watcher();
  private over = false;
  private lineStart = 0;
  private typedLine = "";
  private answeredUpTo = 0;

  constructor(
    argv: string[],
    launch: Launch,
    columns: number,
    private readonly traceFile?: string,
  ) {
    const strace = ["strace", "-f", "-qq", "-s", "200", "-e", "trace=%process", "-e", "signal=none", "-o"];
    const decoder = new TextDecoder();
    const drained = Promise.withResolvers<void>();
    const child = Bun.spawn(traceFile ? [...strace, traceFile, ...argv] : argv, {
      ...launch,
      // Otherwise the machine's load would decide whether a build ends in the background.
      env: { DEVSHELL_PROMPT_WAIT: "600", ...launch.env },
      terminal: {
        cols: columns,
        rows: 50,
        data: (_, bytes) => {
          this.raw += decoder.decode(bytes, { stream: true });
          this.answerQueries();
          this.watcher.changed();
        },
        exit: () => drained.resolve(),
      },
    });
    this.pid = child.pid;
    this.pty = child.terminal as Bun.Terminal;
    this.exited = Promise.all([child.exited, drained.promise]).then(([code]) => {
      this.over = true;
      this.watcher.end();
      return code;
    });
  }

  /** fish 4 asks what the terminal is, and waits ten seconds for the answer. */
  private answerQueries(): void {
    for (;;) {
      const at = this.raw.indexOf(DEVICE_QUERY, this.answeredUpTo);
      if (at < 0) return;
      this.answeredUpTo = at + DEVICE_QUERY.length;
      this.pty.write(DEVICE_ANSWER);
    }
  }

  /** Everything printed so far as plain text, prompts and typed lines included. */
  get screen(): string {
    return plain(this.raw);
  }

  /** Enters a line and gives what it and the next prompt's hooks printed, without the last newlines. */
  run(line: string): Promise<string> {
    this.start(line);
    return this.finish();
  }

  /** Enters a line without waiting for it. */
  start(line: string): void {
    this.lineStart = this.raw.length;
    this.typedLine = line;
    const inFish = this.typedInto("fish");
    if (inFish && line.includes("\t")) throw new Error("fish drops a pasted tab: write it as \\t, or use a file");
    // Pasted, so that newlines are text. fish reports no empty line, so it gets a comment.
    this.send(`\x1b[200~${line || (inFish ? "#" : "")}\x1b[201~\r`);
  }

  /** Waits for the prompt after `start`, or for the program's end, and gives the line's output. */
  async finish(): Promise<string> {
    await this.watcher.until(
      () => this.over || this.promptAfterOutput(),
      () => `a prompt after \`${this.typedLine}\`:\n${this.screen}`,
    );
    const text = this.sinceLine() ?? "";
    const [output = "", prompt] = text.split(PROMPT_MARK);
    const promptStart = prompt?.startsWith("bash") ? PASTE_MODE_ON : prompt?.startsWith("zsh") && ERASE_BELOW;
    return plain(promptStart ? before(output, promptStart) : output).replace(/\n+$/, "");
  }

  /** Sends keys as they are: "\t" completes, "\r" is Enter, "\x04" is Ctrl-D. */
  send(keys: string): void {
    this.pty.write(keys);
  }

  /** Waits for text printed since the last line was entered, the prompt included, and gives all of that text. */
  async waitFor(pattern: string | RegExp): Promise<string> {
    const printed = (): string => plain(this.sinceLine() ?? "");
    await this.watcher.until(
      () => contains(printed(), pattern),
      () => `${pattern} in:\n${this.screen}`,
    );
    return printed();
  }

  /** Presses Ctrl-C during a line begun with `start`, and gives the line's output. */
  interrupt(): Promise<string> {
    this.send("\x03");
    return this.finish();
  }

  resize(columns: number, rows = 50): void {
    this.pty.resize(columns, rows);
  }

  /** Runs a line and reports every process started up to the next prompt. Threads do not count. */
  async processes(line: string): Promise<{ output: string; forks: number; execs: string[] }> {
    if (!this.traceFile) throw new Error("processes() needs a terminal opened with { trace: true }");
    const seen = readFileSync(this.traceFile).length;
    const output = await this.run(line);
    const calls = readFileSync(this.traceFile).subarray(seen).toString().split("\n");
    const forks = calls.filter((call) => /^\d+ +(clone3?|v?fork)\(/.test(call) && !/CLONE_THREAD|ENOSYS/.test(call));
    const execs = calls.flatMap((call) => /^\d+ +execve\("([^"]*)"(?!.* = -1 )/.exec(call)?.[1] ?? []);
    return { output, forks: forks.length, execs };
  }

  /** Hangs up, as closing the window does. */
  close(): void {
    if (!this.pty.closed) this.pty.close();
    if (!this.over) killGroup(this.pid, "SIGKILL");
  }

  private typedInto(shell: Shell): boolean {
    return this.raw.startsWith(PROMPT_MARK + shell, this.raw.lastIndexOf(PROMPT_MARK, this.lineStart));
  }

  private promptAfterOutput(): boolean {
    const prompt = this.sinceLine()?.split(PROMPT_MARK)[1];
    return prompt?.includes("\x07") ?? false;
  }

  /** The raw text after the echo of the last line, once the shell has accepted that line. */
  private sinceLine(): string | undefined {
    const text = this.raw.slice(this.lineStart);
    if (this.lineStart === 0) return text;
    const mark = this.typedInto("bash") ? PASTE_MODE_OFF : OUTPUT_MARK;
    const at = text.indexOf(mark);
    return at < 0 ? undefined : text.slice(at + mark.length);
  }
}
