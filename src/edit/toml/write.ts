// Writes a config from nothing, as a person would. smol-toml's writer has no comments and no multi-line strings.

import type { Plain, PlainTable } from "../../config/tree.ts";
import { tomlString } from "./document.ts";

const LINE_WIDTH = 100;

/** By a table's or a key's dotted path. */
export interface Comments {
  above: ReadonlyMap<string, string>;
  beside: ReadonlyMap<string, string>;
}

function isTable(value: Plain | undefined): value is PlainTable {
  return typeof value === "object" && !Array.isArray(value);
}

function keyText(keys: readonly string[]): string {
  return keys.map((key) => (/^[\w-]+$/.test(key) ? key : tomlString(key))).join(".");
}

function stringText(text: string): string {
  if (/[^\P{Cc}\n\t]|'''/u.test(text)) return tomlString(text);
  if (text.includes("\n") && !text.endsWith("'")) return `'''\n${text}'''`;
  return /["\\]/.test(text) && !/['\n]/.test(text) ? `'${text}'` : tomlString(text);
}

function valueText(value: Plain): string {
  if (typeof value !== "object") return typeof value === "string" ? stringText(value) : String(value);
  if (isTable(value)) {
    const pairs = Object.entries(value).map(([key, item]) => `${keyText([key])} = ${valueText(item)}`);
    return `{ ${pairs.join(", ")} }`;
  }
  const items = value.map(valueText);
  return items.join(", ").length < LINE_WIDTH
    ? `[${items.join(", ")}]`
    : `[\n${items.map((item) => `  ${item},\n`).join("")}]`;
}

function isPackage(key: string | undefined, table: PlainTable): boolean {
  return key === "package" && "name" in table;
}

/** A variable is short enough for dotted keys, as in `PATH.prefix`, and a package for braces. Any other table gets a header. */
function hasHeader(path: readonly string[], value: Plain): boolean {
  if (isTable(value)) return (path[0] !== "env" || path.length === 1) && !isPackage(path.at(-1), value);
  return path.length === 1 && Array.isArray(value) && value.length > 0 && value.every(isTable);
}

function pairLines(keys: readonly string[], value: Plain): string[] {
  if (!isTable(value) || isPackage(keys.at(-1), value)) return [`${keyText(keys)} = ${valueText(value)}`];
  return Object.entries(value).flatMap(([key, item]) => pairLines([...keys, key], item));
}

function commentAbove(path: readonly string[], { above }: Comments): string[] {
  const comment = above.get(path.join("."));
  return comment ? [`# ${comment}`] : [];
}

/** The table's own paragraph, then those of the tables below it. */
function paragraphs(path: readonly string[], table: PlainTable, comments: Comments, header: string[]): string[] {
  const entries = Object.entries(table);
  const below = entries.filter(([key, value]) => hasHeader([...path, key], value));
  const lines = entries
    .filter((entry) => !below.includes(entry))
    .flatMap(([key, value]) => {
      const beside = comments.beside.get([...path, key].join("."));
      const pairs = pairLines([key], value).map((line) => (beside ? `${line} # ${beside}` : line));
      return [...commentAbove([...path, key], comments), ...pairs];
    });
  const own = lines.length > 0 || below.length === 0 ? [[...header, ...lines].join("\n")] : [];
  const inner = below.flatMap(([key, value]) => {
    const at = [...path, key];
    const above = commentAbove(at, comments);
    if (isTable(value)) return paragraphs(at, value, comments, [...above, `[${keyText(at)}]`]);
    return (value as PlainTable[]).flatMap((item, index) =>
      paragraphs(at, item, comments, [...(index === 0 ? above : []), `[[${keyText(at)}]]`]),
    );
  });
  return [...own, ...inner];
}

export function tomlText(config: PlainTable, comments: Comments = { above: new Map(), beside: new Map() }): string {
  return `${paragraphs([], config, comments, []).join("\n\n")}\n`;
}
