import { parse, TomlError } from "smol-toml";
import type { Origin } from "../ui/errors.ts";
import type * as Positions from "./toml-positions.ts";
import { MAX_DEPTH, type Node, nodeAt, RESERVED_KEYS, type ScalarNode, type TableNode } from "./tree.ts";

// smol-toml gives values, but not their places or spellings. A second parser is loaded once one of those is read.

/** An integer in such a file may be spelled otherwise than it prints: `0x10`, `1_000`, `+1` or `-0`. */
const UNUSUAL_INTEGER = /[=[,\n][ \t]*(0[xob]|\+\d|-0\b|-?\d+_)/;

/** The plain values lack something that the tree needs, or break a rule whose error needs a place. */
class NeedsPositions extends Error {}

type Find = () => Node | undefined;

function withPositions(file: string, text: string): TableNode {
  const { parseWithPositions }: typeof Positions = require("./toml-positions.ts");
  return parseWithPositions(file, text);
}

function lazyOrigin(file: string, find: Find): Origin {
  return {
    file,
    get line() {
      return find()?.origin.line ?? 1;
    },
    get column() {
      return find()?.origin.column ?? 1;
    },
    get text() {
      return find()?.origin.text ?? "";
    },
  };
}

function lazyNumber(value: number, origin: Origin, find: Find): ScalarNode {
  return {
    kind: "scalar",
    origin,
    value,
    get spelling() {
      const found = find();
      return found?.kind === "scalar" ? found.spelling : undefined;
    },
  };
}

/** JavaScript moves keys that are numbers to the front, and the order of variables matters. */
function isPlainKey(key: string): boolean {
  return !RESERVED_KEYS.has(key) && !/^\d+$|\0/.test(key);
}

function fromValues(file: string, text: string): TableNode {
  const hasUnusualInteger = UNUSUAL_INTEGER.test(text);
  const build = (value: unknown, find: Find, depth: number): Node => {
    if (depth > MAX_DEPTH) throw new NeedsPositions();
    const origin = lazyOrigin(file, find);
    const below = (item: unknown, key: string | number): Node => build(item, () => nodeAt(find(), key), depth + 1);
    if (typeof value === "boolean" || (typeof value === "string" && !value.includes("\0")))
      return { kind: "scalar", origin, value };
    if (typeof value === "bigint" && !hasUnusualInteger)
      return { kind: "scalar", origin, value: Number(value), spelling: String(value) };
    if ((typeof value === "bigint" || typeof value === "number") && Number.isFinite(Number(value)))
      return lazyNumber(Number(value), origin, find);
    if (Array.isArray(value)) return { kind: "list", origin, items: value.map(below) };
    // A date or an infinity is kept as the text that was written.
    const isTable =
      typeof value === "object" && value && [null, Object.prototype].includes(Object.getPrototypeOf(value));
    if (!isTable || !Object.keys(value).every(isPlainKey)) throw new NeedsPositions();
    return {
      kind: "table",
      origin,
      entries: new Map(Object.entries(value).map(([key, item]) => [key, below(item, key)])),
    };
  };
  let positioned: TableNode | undefined;
  const root: Find = () => {
    positioned ??= withPositions(file, text);
    return positioned;
  };
  return build(parse(text, { integersAsBigInt: true, maxDepth: MAX_DEPTH }), root, 0) as TableNode;
}

/** `text` has LF line ends, as `decodeText` gives them. */
export function parseToml(file: string, text: string): TableNode {
  try {
    return fromValues(file, text);
  } catch (error) {
    if (error instanceof TomlError || error instanceof NeedsPositions) return withPositions(file, text);
    throw error;
  }
}
