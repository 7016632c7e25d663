// `init` makes a `Part` of the config from each file that it recognises. These are the types and helpers for that.

import type { PlainTable } from "../../config/tree.ts";

/** The text of a file in the folder; undefined where there is none. */
export type ReadFile = (name: string) => string | undefined;

/** A program that one of the project's files asks for. */
export interface Tool {
  /** Its name in nixpkgs. */
  name: string;
  /** As the file spells it, which may be a word such as `lts/iron`. */
  version?: string;
  file: string;
  platforms?: string[];
  outputs?: string[];
  /** The name is another tool manager's, so nixpkgs may call it otherwise. */
  isGuess?: boolean;
}

/** What `init` makes of one of the project's files. */
export interface Part {
  file: string;
  /** Ordinary config. Its `env` is a list, since the order may matter. */
  config: PlainTable;
  tools: Tool[];
  /** What was not taken over, each with the reason. */
  left: string[];
  /** What was taken over, but may need a look. */
  remarks: string[];
}

export function emptyPart(file: string): Part {
  return { file, config: {}, tools: [], left: [], remarks: [] };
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
