// A reader makes a `Part` of the config from another tool's files. These are the types and helpers for that.

import type { Fallback, ReleaseSource } from "../config/fallback.ts";
import { emptyTable, fromPlain, mergeTables, type PlainTable, type TableNode, toPlain } from "../config/tree.ts";

/** A program that one of the project's files asks for. */
export interface Tool {
  /** Its name in nixpkgs, or one with a prefix such as `npm:` or `repo:`. */
  name: string;
  /** As the file spells it, which may be a word such as `lts/iron`. */
  version?: string;
  file: string;
  platforms?: string[];
  outputs?: string[];
  priority?: number;
  release?: ReleaseSource;
  /** What the lock of devbox or flox says. */
  locked?: Omit<Fallback, "releases">;
  /** Only the spelling says that nixpkgs means the same program. */
  isGuess?: boolean;
  /** More options for the table of the language that it is. */
  options?: PlainTable;
}

export interface Part {
  file: string;
  /** Ordinary config. Its `env` and `commands` are lists, since the order may matter. */
  config: PlainTable;
  tools: Tool[];
  /** What was not taken, each with the reason. */
  left: string[];
  /** What was taken, but may need a look. */
  remarks: string[];
  /** Keys that only steer the other tool's own work, so that the environment lacks nothing without them. */
  needless: string[];
}

export function emptyPart(file: string): Part {
  return { file, config: {}, tools: [], left: [], remarks: [], needless: [] };
}

/** Tables merge by key and lists join, as between config files. */
export function mergedConfig(configs: readonly PlainTable[]): PlainTable {
  const origin = { file: "", line: 1, column: 1, text: "" };
  const tables = configs.map((config) => fromPlain(config, origin) as TableNode);
  return toPlain(tables.reduce(mergeTables, emptyTable(origin))) as PlainTable;
}

export function addConfig(part: Part, config: PlainTable): void {
  part.config = mergedConfig([part.config, config]);
}

/** Names each key of `table` that is not among `taken`. `where` completes the sentence, as in "of the tool `jq`". */
export function leaveOtherKeys(
  part: Part,
  table: unknown,
  taken: readonly string[],
  where = "",
  needless: readonly string[] = [],
): void {
  const keys = Object.keys(fieldsOf(table)).filter((key) => !taken.includes(key));
  const others = keys.filter((key) => !needless.includes(key));
  part.needless.push(...keys.filter((key) => needless.includes(key)));
  if (others.length > 0) part.left.push(`\`${others.join("`, `")}\` ${where}`.trim());
}

/** Another tool's file can hold anything, so what is no table counts as an empty one. */
export function fieldsOf(value: unknown): Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) ? (value as Record<string, unknown>) : {};
}

/** For a key that takes one item or a list. */
export function listOf(value: unknown): unknown[] {
  return value === undefined || value === null ? [] : Array.isArray(value) ? value : [value];
}

/** For a key that takes one string or a list of them. Undefined if it holds anything else. */
export function stringsOf(value: unknown): string[] | undefined {
  const items = listOf(value);
  return items.every((item) => typeof item === "string") ? items : undefined;
}

export function lookUp<Value>(table: Readonly<Record<string, Value>>, key: string): Value | undefined {
  return Object.hasOwn(table, key) ? table[key] : undefined;
}
