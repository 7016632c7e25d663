// A parsed config file, as a tree in which every value knows its file and line.

import type { Origin } from "../ui/errors.ts";

export type Scalar = string | number | boolean;
export type Plain = Scalar | Plain[] | PlainTable;
export interface PlainTable {
  [key: string]: Plain;
}
export type KeyPath = readonly (string | number)[];

export interface ScalarNode {
  kind: "scalar";
  origin: Origin;
  value: Scalar;
  /** How a number was written: `3.10` is not `3.1`. */
  spelling?: string;
}
export interface ListNode {
  kind: "list";
  origin: Origin;
  items: Node[];
}
export interface TableNode {
  kind: "table";
  origin: Origin;
  entries: Map<string, Node>;
  /** A faulty key was reported and dropped, so a missing key must not be reported as a second error. */
  damaged?: boolean;
}

/** A config value that knows where it was written. */
export type Node = ScalarNode | ListNode | TableNode;

export const MAX_DEPTH = 100;

/** JavaScript objects give these names a meaning, and validation would skip them without a word. */
export const RESERVED_KEYS: ReadonlySet<string> = new Set(["__proto__", "constructor", "prototype"]);

export function emptyTable(origin: Origin): TableNode {
  return { kind: "table", origin, entries: new Map() };
}

export function toPlain(node: Node): Plain {
  if (node.kind === "scalar") return node.value;
  if (node.kind === "list") return node.items.map(toPlain);
  return Object.fromEntries(Array.from(node.entries, ([key, child]) => [key, toPlain(child)]));
}

export function fromPlain(value: Plain, origin: Origin): Node {
  if (Array.isArray(value)) return { kind: "list", origin, items: value.map((item) => fromPlain(item, origin)) };
  if (typeof value !== "object") return { kind: "scalar", origin, value };
  const entries = Object.entries(value).map(([key, item]): [string, Node] => [key, fromPlain(item, origin)]);
  return { kind: "table", origin, entries: new Map(entries) };
}

function child(node: Node, key: string | number): Node | undefined {
  if (node.kind === "table") return node.entries.get(String(key));
  return node.kind === "list" && typeof key === "number" ? node.items[key] : undefined;
}

export function nodeAt(node: Node | undefined, ...path: KeyPath): Node | undefined {
  return path.reduce<Node | undefined>((current, key) => current && child(current, key), node);
}

/** The origin of the value at `path`, or of the nearest table above it that was written. */
export function originAt(node: Node, ...path: KeyPath): Origin {
  let current = node;
  for (const key of path) {
    const next = child(current, key);
    if (!next) break;
    current = next;
  }
  return current.origin;
}

export function itemsOf(node: Node | undefined): Node[] {
  return node?.kind === "list" ? node.items : [];
}

export function entriesOf(node: Node | undefined): [key: string, value: Node][] {
  return node?.kind === "table" ? [...node.entries] : [];
}

function scalarAt(node: Node | undefined, ...path: KeyPath): Scalar | undefined {
  const found = nodeAt(node, ...path);
  return found?.kind === "scalar" ? found.value : undefined;
}

export function stringAt(node: Node | undefined, ...path: KeyPath): string | undefined {
  const value = scalarAt(node, ...path);
  return typeof value === "string" ? value : undefined;
}

export function booleanAt(node: Node | undefined, ...path: KeyPath): boolean | undefined {
  const value = scalarAt(node, ...path);
  return typeof value === "boolean" ? value : undefined;
}

/** Tables merge by key, lists join, and otherwise the later value wins. */
function mergeNodes(earlier: Node, later: Node): Node {
  if (earlier.kind === "list" && later.kind === "list") return { ...later, items: [...earlier.items, ...later.items] };
  return earlier.kind === "table" && later.kind === "table" ? mergeTables(earlier, later) : later;
}

export function mergeTables(earlier: TableNode, later: TableNode): TableNode {
  const entries = new Map(earlier.entries);
  for (const [key, value] of later.entries) {
    const before = entries.get(key);
    entries.set(key, before ? mergeNodes(before, value) : value);
  }
  return { ...later, entries, damaged: earlier.damaged || later.damaged };
}

/** A table that holds only `node`, under `path`. */
export function nested(path: readonly string[], node: Node): TableNode {
  const [key = "", ...rest] = path;
  return { kind: "table", origin: node.origin, entries: new Map([[key, rest.length > 0 ? nested(rest, node) : node]]) };
}

export function formatPath(path: KeyPath): string {
  return path
    .map((key) => (typeof key === "number" ? `[${key}]` : `.${/^[\w-]+$/.test(key) ? key : JSON.stringify(key)}`))
    .join("")
    .replace(/^\./, "");
}
