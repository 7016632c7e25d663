// The slower TOML parser, which knows where each value stands. Errors, `explain` and edits need it.

import { type AST, ParseError, parseTOML } from "toml-eslint-parser";
import { type Origin, UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { explainSyntaxError } from "./toml-hints.ts";
import { emptyTable, MAX_DEPTH, type Node, RESERVED_KEYS, type TableNode } from "./tree.ts";

// A string that is never closed matches too, or the search would start over at each quote inside it.
const STRINGS_COMMENTS_BRACKETS =
  /"""(?:\\[\s\S]?|[^\\])*?(?:"{3,5}|$)|'''[\s\S]*?(?:'{3,5}|$)|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|#[^\n]*|[[\]{}]/g;
// Every value on a line holds that line, so a list on one huge line would cost the square of its length.
const MAX_QUOTED_LINE = 4000;

function tooDeep(origin: Origin): UserError {
  return new UserError({ message: `values are nested over ${MAX_DEPTH} deep`, origin, help: "flatten them" });
}

function originOfOffset(file: string, text: string, offset: number): Origin {
  const before = text.slice(0, offset).split("\n");
  const column = (before.at(-1)?.length ?? 0) + 1;
  return { file, line: before.length, column, text: text.slice(offset - column + 1).split(/\r?\n/, 1)[0] ?? "" };
}

/** The parser runs out of stack on a text or a number of several hundred thousand characters. */
function tooLong(file: string, text: string): UserError {
  const tokens = [...text.matchAll(STRINGS_COMMENTS_BRACKETS), ...text.matchAll(/[\w.]+/g)];
  const longest = tokens.reduce((a, b) => (b[0].length > a[0].length && !b[0].startsWith("#") ? b : a));
  const origin = originOfOffset(file, text, longest.index);
  return new UserError({ message: "this value is too long", origin, help: "move it to a file of its own" });
}

/** Runs before the parser, whose time and stack grow with the depth. */
function refuseDeepNesting(file: string, text: string): void {
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(STRINGS_COMMENTS_BRACKETS)) {
    if (token === "[" || token === "{") depth++;
    else if (token === "]" || token === "}") depth--;
    if (depth > MAX_DEPTH) throw tooDeep(originOfOffset(file, text, index));
  }
}

/** The syntax tree, with the offsets that an edit needs. */
export function parseSyntax(file: string, text: string): AST.TOMLProgram {
  refuseDeepNesting(file, text);
  try {
    return parseTOML(text, { tomlVersion: "1.1" });
  } catch (error) {
    if (error instanceof RangeError) throw tooLong(file, text);
    if (!(error instanceof ParseError)) throw error;
    const origin = originOfOffset(file, text, error.index);
    const { cause, help } = explainSyntaxError(error.message, origin);
    throw new UserError({ message: `${displayPath(file)} is not valid TOML: ${cause}`, origin, help });
  }
}

export function keyNames(key: AST.TOMLKey): string[] {
  return key.keys.map((part) => (part.type === "TOMLBare" ? part.name : part.value));
}

class TreeBuilder {
  private readonly lines: string[];

  constructor(
    private readonly file: string,
    private readonly text: string,
  ) {
    this.lines = text.split("\n").map((line) => (line.length > MAX_QUOTED_LINE ? "" : line));
  }

  private origin({ loc: { start } }: AST.TOMLNode): Origin {
    return { file: this.file, line: start.line, column: start.column + 1, text: this.lines[start.line - 1] ?? "" };
  }

  private checked(text: string, origin: Origin): string {
    if (!text.includes("\0")) return text;
    const help = "remove it: no variable, command or file name can hold one";
    throw new UserError({ message: "this text holds a NUL character", origin, help });
  }

  /** Walks to the table that holds the key's last part, making the tables on the way. */
  private locate(from: TableNode, key: AST.TOMLKey, depth: number): { table: TableNode; name: string; origin: Origin } {
    if (depth + key.keys.length > MAX_DEPTH) throw tooDeep(this.origin(key));
    let place = { table: from, name: "", origin: from.origin };
    for (const [index, name] of keyNames(key).entries()) {
      const origin = this.origin(key.keys[index] ?? key);
      if (RESERVED_KEYS.has(this.checked(name, origin))) {
        throw new UserError({ message: `\`${name}\` cannot be a key`, origin, help: "choose another name" });
      }
      place = { table: index === 0 ? from : this.enter(place.table, place.name, place.origin), name, origin };
    }
    return place;
  }

  private enter(table: TableNode, name: string, origin: Origin): TableNode {
    const existing = table.entries.get(name);
    const current = existing?.kind === "list" ? existing.items.at(-1) : existing;
    if (current?.kind === "table") return current;
    const created = emptyTable(origin);
    table.entries.set(name, created);
    return created;
  }

  private value(node: AST.TOMLContentNode, origin: Origin, depth: number): Node {
    if (node.type === "TOMLArray") {
      return {
        kind: "list",
        origin,
        items: node.elements.map((item) => this.value(item, this.origin(item), depth + 1)),
      };
    }
    if (node.type === "TOMLInlineTable") return this.fill(emptyTable(origin), node.body, depth);
    if (node.kind === "string") return { kind: "scalar", origin, value: this.checked(node.value, origin) };
    if (node.kind === "boolean") return { kind: "scalar", origin, value: node.value };
    // The parser gives an empty range for a 0 that ends the file.
    const spelling = this.text.slice(...node.range) || "0";
    const isNumber = (node.kind === "integer" || node.kind === "float") && Number.isFinite(node.value);
    return { kind: "scalar", origin, value: isNumber ? Number(node.value) : spelling, spelling };
  }

  private fill(target: TableNode, pairs: AST.TOMLKeyValue[], depth: number): TableNode {
    for (const pair of pairs) {
      const { table, name, origin } = this.locate(target, pair.key, depth);
      table.entries.set(name, this.value(pair.value, origin, depth + pair.key.keys.length));
    }
    return target;
  }

  private open(root: TableNode, header: AST.TOMLTable): TableNode {
    const { table, name, origin } = this.locate(root, header.key, 0);
    if (header.kind === "standard") return this.enter(table, name, origin);
    const item = emptyTable(origin);
    const list = table.entries.get(name);
    if (list?.kind === "list") list.items.push(item);
    else table.entries.set(name, { kind: "list", origin, items: [item] });
    return item;
  }

  build(): TableNode {
    const root = emptyTable({ file: this.file, line: 1, column: 1, text: "" });
    for (const item of parseSyntax(this.file, this.text).body[0].body) {
      if (item.type === "TOMLKeyValue") this.fill(root, [item], 0);
      else this.fill(this.open(root, item), item.body, item.key.keys.length);
    }
    return root;
  }
}

/** Each value with its place and spelling. Throws the syntax errors that users see. */
export function parseWithPositions(file: string, text: string): TableNode {
  return new TreeBuilder(file, text).build();
}
