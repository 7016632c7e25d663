import type { Sandbox } from "../../test/harness/index.ts";

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? Number.NaN;
}

/** Takes turns, so that a busy moment on the machine hits every contender alike. Gives each one's median. */
export function inTurns<Name extends string>(
  rounds: number,
  contenders: Record<Name, () => number>,
): Record<Name, number> {
  const entries = Object.entries<() => number>(contenders);
  const results = Array.from({ length: rounds }, () => entries.map(([, measure]) => measure()));
  return Object.fromEntries(
    entries.map(([name], index) => [name, median(results.map((round) => round[index] ?? 0))]),
  ) as Record<Name, number>;
}

/** The wall time of one run in milliseconds, and its peak memory in megabytes. */
export function runOnce(box: Sandbox, argv: string[], cwd: string = "."): { ms: number; mb: number } {
  const started = Bun.nanoseconds();
  const result = Bun.spawnSync(argv, { cwd: box.path(cwd), env: box.env, stdin: "ignore" });
  const ms = (Bun.nanoseconds() - started) / 1e6;
  if (!result.success) throw new Error(`${argv.join(" ")} failed:\n${result.stderr}`);
  const { maxRSS } = result.resourceUsage;
  // Some versions of Bun pass on Linux's kilobytes.
  return { ms, mb: (maxRSS < 1e6 ? maxRSS * 1024 : maxRSS) / 1e6 };
}

/** The median wall time of each command line, in milliseconds. */
export function compareCommands<Name extends string>(
  box: Sandbox,
  rounds: number,
  commands: Record<Name, string[]>,
  cwd?: string,
): Record<Name, number> {
  const contenders = Object.entries<string[]>(commands).map(([name, argv]) => [
    name,
    (): number => runOnce(box, argv, cwd).ms,
  ]);
  return inTurns(rounds, Object.fromEntries(contenders));
}

export function ms(value: number): string {
  return `${value.toFixed(value < 1 ? 2 : value < 100 ? 1 : 0)} ms`;
}

export function times(ratio: number): string {
  return `${ratio.toFixed(ratio < 10 ? 1 : 0)}×`;
}

export function verdict(target: string, isMet: boolean): string {
  return `${target}: ${isMet ? "met" : "MISSED"}`;
}

/** Prints Markdown, ready for docs/performance.md. */
export function table(header: string[], rows: string[][]): void {
  const line = (cells: string[]): string => `| ${cells.join(" | ")} |`;
  console.log(["", line(header), line(header.map(() => "---")), ...rows.map(line)].join("\n"));
}
