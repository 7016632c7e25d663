import type { AST } from "toml-eslint-parser";
import { keyNames, parseSyntax, parseWithPositions } from "../../config/toml-positions.ts";
import { formatPath, type KeyPath, type Node, nodeAt } from "../../config/tree.ts";
import { appendToArray, removeFromArray } from "./array.ts";
import {
  dropBlankLine,
  endOfLineAbove,
  erase,
  indentAt,
  insertAt,
  insertLinesAfter,
  lineBreakAt,
  lineEnd,
  type Range,
  splice,
} from "./lines.ts";

interface Pair {
  /** From the top of the file. */
  path: KeyPath;
  node: AST.TOMLKeyValue;
}

/** An item of a list, be it written in brackets or as a `[[table]]`. */
export interface Item {
  value: Node | undefined;
  /** The file's text without it. */
  removed(): string;
  /** The file's text with `to` in place of the item's string `from`. */
  respelt(from: string, to: string): string;
}

export interface NewItem {
  /** As an item in brackets, it is `{ key = text }`, or just the text where it is `bare`. */
  key: string;
  text: string;
  bare: boolean;
}

function startsWith(path: KeyPath, prefix: KeyPath): boolean {
  return prefix.every((key, index) => path[index] === key);
}

function isSame(a: KeyPath, b: KeyPath): boolean {
  return a.length === b.length && startsWith(a, b);
}

function pairsIn(body: readonly AST.TOMLKeyValue[], base: KeyPath): Pair[] {
  return body.flatMap((node) => {
    const path = [...base, ...keyNames(node.key)];
    return [{ path, node }, ...(node.value.type === "TOMLInlineTable" ? pairsIn(node.value.body, path) : [])];
  });
}

function stringsIn(node: AST.TOMLNode): AST.TOMLStringValue[] {
  if (node.type === "TOMLValue") return node.kind === "string" ? [node] : [];
  if (node.type === "TOMLKeyValue") return stringsIn(node.value);
  if (node.type === "TOMLArray") return node.elements.flatMap(stringsIn);
  return node.type === "TOMLInlineTable" || node.type === "TOMLTable" ? node.body.flatMap(stringsIn) : [];
}

function isWithin({ node: inner }: Pair, { node: outer }: Pair): boolean {
  return outer.range[0] <= inner.range[0] && inner.range[1] <= outer.range[1];
}

function withoutInlinePair(text: string, pair: AST.TOMLKeyValue): string {
  const { body, range } = pair.parent as AST.TOMLInlineTable;
  const [previous, next] = [body[body.indexOf(pair) - 1], body[body.indexOf(pair) + 1]];
  if (previous) return splice(text, [previous.range[1], pair.range[1]]);
  return next ? splice(text, [pair.range[0], next.range[0]]) : splice(text, range, "{}");
}

/** A TOML string, in the quotes of `like` where they can hold it. */
export function tomlString(text: string, like?: AST.TOMLStringValue): string {
  if (like?.style === "literal" && !/['\p{Cc}]/u.test(text)) return `'${text}'`;
  return JSON.stringify(text).replaceAll("\x7f", "\\u007f");
}

/** A TOML file's text. An edit returns new text, in which all that it did not have to touch is as it was. */
export class TomlDocument {
  private readonly tables: AST.TOMLTable[];
  private readonly pairs: Pair[];
  private readonly tree: Node;

  constructor(
    private readonly file: string,
    readonly text: string,
  ) {
    // TOML has no lone CR, but devshell reads one as a line break. The offsets stay the same.
    const readable = text.replace(/\r(?!\n)/g, "\n");
    const { body } = parseSyntax(file, readable).body[0];
    this.tree = parseWithPositions(file, readable);
    this.tables = body.filter((node) => node.type === "TOMLTable");
    this.pairs = body.flatMap((node) =>
      node.type === "TOMLTable" ? pairsIn(node.body, node.resolvedKey) : pairsIn([node], []),
    );
  }

  at(path: KeyPath): Node | undefined {
    return nodeAt(this.tree, ...path);
  }

  private pairAt(path: KeyPath): AST.TOMLKeyValue | undefined {
    return this.pairs.find((pair) => isSame(pair.path, path))?.node;
  }

  private arrayAt(path: KeyPath): AST.TOMLArray | undefined {
    const value = this.pairAt(path)?.value;
    return value?.type === "TOMLArray" ? value : undefined;
  }

  private tablesBelow(path: KeyPath): AST.TOMLTable[] {
    return this.tables.filter(({ resolvedKey }) => startsWith(resolvedKey, path));
  }

  private blocksAt(path: KeyPath): AST.TOMLTable[] {
    return this.tablesBelow(path).filter(
      ({ resolvedKey }) => resolvedKey.length === path.length + 1 && typeof resolvedKey.at(-1) === "number",
    );
  }

  private withoutTables(tables: readonly AST.TOMLTable[]): string {
    return tables.reduceRight((text, { range: [start], key, kind, body }) => {
      const headerEnd = text.indexOf("]", key.range[1]) + (kind === "array" ? 2 : 1);
      const emptied = body.reduceRight((result, pair) => erase(result, pair.range), text);
      const above = endOfLineAbove(text, start);
      const erased = erase(emptied, [start, headerEnd]);
      return above < 0 ? erased : dropBlankLine(erased, above);
    }, this.text);
  }

  itemsAt(path: KeyPath): Item[] {
    const item = (node: AST.TOMLContentNode | AST.TOMLTable, index: number, removed: () => string): Item => ({
      value: this.at([...path, index]),
      removed,
      respelt: (from, to) => {
        const scope = node.type === "TOMLTable" ? this.tablesBelow(node.resolvedKey) : [node];
        const old = scope.flatMap(stringsIn).findLast(({ value }) => value === from);
        return old ? splice(this.text, old.range, tomlString(to, old)) : this.text;
      },
    });
    const array = this.arrayAt(path);
    if (array)
      return array.elements.map((node, index) => item(node, index, () => removeFromArray(this.text, array, node)));
    return this.blocksAt(path).map((node, index) =>
      item(node, index, () => this.withoutTables(this.tablesBelow(node.resolvedKey))),
    );
  }

  /** Comments that run on from `at` to a blank line or the end belong to what is above them. */
  private pastComments(at: number): number {
    const end = lineEnd(this.text, at);
    const comments = /^(?:(?:\r\n?|\n)[ \t]*#[^\r\n]*)+/.exec(this.text.slice(end))?.[0] ?? "";
    const nextLine = /^(?:\r\n?|\n)([^\r\n]*)/.exec(this.text.slice(end + comments.length))?.[1] ?? "";
    return nextLine.trim() === "" ? end + comments.length : end;
  }

  private withTableAtEnd(lines: readonly string[]): string {
    const end = this.text.trimEnd().length;
    const lineBreak = lineBreakAt(this.text, 0);
    if (end === 0) return lines.join(lineBreak) + lineBreak + this.text;
    return insertLinesAfter(this.text, end, ["", ...lines]);
  }

  /** An inline table takes no keys from outside its braces. */
  private insideInlineTable(path: KeyPath, value: string): string | undefined {
    const holder = this.pairs.findLast((pair) => pair.path.length < path.length && startsWith(path, pair.path));
    if (holder?.node.value.type !== "TOMLInlineTable") return undefined;
    const { body, range } = holder.node.value;
    const pair = `${formatPath(path.slice(holder.path.length))} = ${value}`;
    const last = body.at(-1);
    return last ? insertAt(this.text, last.range[1], `, ${pair}`) : insertAt(this.text, range[0] + 1, ` ${pair} `);
  }

  /** Adds the key beside its siblings, where its table is written out or made by dotted keys. */
  private besideSiblings(path: KeyPath, value: string): string | undefined {
    const parent = path.slice(0, -1);
    const depthOf = ({ path, node }: Pair): number => path.length - node.key.keys.length;
    const sibling = this.pairs.findLast((pair) => startsWith(pair.path, parent) && depthOf(pair) <= parent.length);
    const anchor = sibling?.node ?? this.tables.find(({ resolvedKey }) => isSame(resolvedKey, parent));
    if (!anchor) return undefined;
    const key = formatPath(path.slice(sibling ? depthOf(sibling) : parent.length));
    return insertLinesAfter(this.text, anchor.range[1], [`${indentAt(this.text, anchor.range[0])}${key} = ${value}`]);
  }

  /** Adds to the list at `path`, in the form in which it is written. A list that is not there is started. */
  withItem(path: KeyPath, { key, text, bare }: NewItem): string {
    const array = this.arrayAt(path);
    const lastTable = this.blocksAt(path).length > 0 ? this.tablesBelow(path).at(-1) : undefined;
    const model = array ?? lastTable;
    const string = tomlString(text, model && stringsIn(model).at(-1));
    const inline = bare ? string : `{ ${key} = ${string} }`;
    if (array) return appendToArray(this.text, array, inline);
    const block = [`[[${formatPath(path)}]]`, `${key} = ${string}`];
    if (lastTable) {
      const indents = [lastTable, lastTable.body[0] ?? lastTable].map(({ range }) => indentAt(this.text, range[0]));
      const lines = block.map((line, index) => indents[index] + line);
      return insertLinesAfter(this.text, this.pastComments(lastTable.range[1]), ["", ...lines]);
    }
    const list = `[${inline}]`;
    return bare ? this.withNewKey(path, list) : (this.insideInlineTable(path, list) ?? this.withTableAtEnd(block));
  }

  /** `value` is TOML. */
  private withNewKey(path: KeyPath, value: string): string {
    return (
      this.insideInlineTable(path, value) ??
      this.besideSiblings(path, value) ??
      this.withTableAtEnd([`[${formatPath(path.slice(0, -1))}]`, `${formatPath(path.slice(-1))} = ${value}`])
    );
  }

  /** Sets the key at `path`. A comment beside the old value is dropped with it if it matches `outdated`. */
  withString(path: KeyPath, text: string, outdated?: RegExp): string {
    const old = this.pairAt(path)?.value;
    if (!old) return this.withNewKey(path, tomlString(text));
    return splice(this.text, this.withComment(old.range, outdated), tomlString(text, stringsIn(old)[0]));
  }

  private withComment([start, end]: Range, comment?: RegExp): Range {
    const rest = this.text.slice(end, lineEnd(this.text, end));
    return [start, comment?.test(rest) ? end + rest.length : end];
  }

  /** Deletes the key at `path`, and a comment beside it that matches `outdated`. The table that held it stays. */
  withoutKey(path: KeyPath, outdated?: RegExp): string {
    const parent = path.slice(0, -1);
    const pair = this.pairs.findLast(
      (one) => startsWith(one.path, path) && one.path.length - one.node.key.keys.length < path.length,
    );
    if (!pair) {
      const rest = new TomlDocument(this.file, this.withoutTables(this.tablesBelow(path)));
      return rest.at(parent) ? rest.text : rest.withTableAtEnd([`[${formatPath(parent)}]`]);
    }
    const { node } = pair;
    const range = this.withComment(node.range, outdated);
    const keysAbove = keyNames(node.key).slice(0, parent.length - pair.path.length);
    const isAlone = this.pairs.every((one) => one === pair || !startsWith(one.path, parent) || isWithin(one, pair));
    // A table that only a dotted key makes would vanish with that key.
    if (keysAbove.length > 0 && isAlone) return splice(this.text, range, `${formatPath(keysAbove)} = {}`);
    const rest = node.parent.type === "TOMLInlineTable" ? withoutInlinePair(this.text, node) : erase(this.text, range);
    const next = new TomlDocument(this.file, rest);
    return next.at(path) ? next.withoutKey(path, outdated) : rest;
  }
}
