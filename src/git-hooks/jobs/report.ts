import type { Job } from "../../extras/git/stored.ts";
import { statIfPresent } from "../../host/files.ts";
import { bytesOf, toRaw } from "../../host/raw-names.ts";
import { type GraphResult, runGraph, type Task, type TaskResult } from "../../jobs/graph.ts";
import { escapeControls, paint, type Style, verbosity, write } from "../../ui/output.ts";

const STYLES: Record<TaskResult["state"], Style> = {
  passed: "green",
  skipped: "dim",
  failed: "red",
  stopped: "yellow",
  "not started": "dim",
};

/** Prints one line for each job as it ends, and the output of one that failed. */
export class Report {
  private readonly remarks = new Map<string, string>();
  private readonly findings = new Map<string, string>();
  private readonly width: number;
  private rewrite = (output: Buffer): Buffer => output;

  constructor(names: readonly string[]) {
    this.width = Math.max(...names.map((name) => name.length));
  }

  remark(name: string, text: string): void {
    this.remarks.set(name, text);
  }

  /** Makes the paths that jobs print in a private copy lead to the user's files. */
  hidePrefix(root: string): void {
    this.rewrite = (output) => bytesOf(output.toString("latin1").replaceAll(toRaw(root), ""));
  }

  /** Stands in for a program's output. */
  found(name: string, lines: readonly string[]): void {
    this.findings.set(name, lines.map((line) => `${line}\n`).join(""));
  }

  run(tasks: Task[]): Promise<GraphResult> {
    return runGraph(tasks, { output: "captured", keepGoing: true, onResult: (result) => this.print(result) });
  }

  /** Whether the job is left out, which its line then explains. `root` is the project's folder. */
  skips({ name, cwd }: Job, root: string, skipped: readonly string[]): boolean {
    const reason = skipped.includes(name)
      ? "DEVSHELL_SKIP"
      : !statIfPresent(`${root}/${cwd}`) && `there is no folder ${cwd}`;
    if (reason) this.remark(name, reason);
    return !!reason;
  }

  private print({ name, state, code, milliseconds, output }: TaskResult): void {
    const hasFailed = state === "failed";
    if (verbosity.quiet && !hasFailed) return;
    const time = milliseconds < 1000 ? `${Math.ceil(milliseconds)} ms` : `${(milliseconds / 1000).toFixed(1)} s`;
    const facts = [
      state !== "skipped" && time,
      hasFailed && !this.findings.has(name) && `exit code ${code}`,
      this.remarks.get(name),
    ];
    const label = `${paint(STYLES[state], state.padEnd(7))} ${escapeControls(name).padEnd(this.width)}`;
    write(2, `${label}  ${paint("dim", facts.filter(Boolean).join(", "))}\n`);
    if (!hasFailed && !verbosity.verbose) return;
    const text = Buffer.concat([this.rewrite(output), Buffer.from(this.findings.get(name) ?? "")]);
    write(2, text);
    if (text.length > 0 && text.at(-1) !== 10) write(2, "\n");
  }
}
