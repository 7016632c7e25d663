import { closeSync, openSync, readFileSync, readSync, writeFileSync } from "node:fs";
import { statIfPresent } from "../host/files.ts";
import type { ListedPackage } from "../nix/packages/list-packages.ts";

// An index is three text files that are searched as bytes and never parsed as a whole. Every line starts with a line
// feed, and the plainest names come first, so the first matches found are the best of their kind.
//   rows    NAME <tab> VERSION <tab> DESCRIPTION
//   folded  the same in lower case, byte for byte
//   names   the name in lower case <tab> the offset of its row

const FILES = ["names", "folded", "rows"];
const LINE_FEED = 10;
const MAX_FIELD_LENGTH = 400;
const MAX_ROW_BYTES = 3 * 4 * MAX_FIELD_LENGTH;

/** Leaves all but ASCII alone, which keeps every byte in its place. */
export function fold(text: string): string {
  return text.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase());
}

/** Someone who looks for `requests` more likely means Python's library than Kodi's add-on. */
const LANGUAGE_SET = /^(python|node|ruby|perl|php|lua|haskell|ocaml|beam|r)\d*Packages/;

function weightOf(name: string): number {
  return name.split(".").length * 1000 + name.length - (LANGUAGE_SET.test(name) ? 500 : 0);
}

function plainestFirst(packages: readonly ListedPackage[]): ListedPackage[] {
  return packages
    .map((one) => ({ one, weight: weightOf(one.name) }))
    .sort((a, b) => a.weight - b.weight || (a.one.name < b.one.name ? -1 : 1))
    .map(({ one }) => one);
}

export function writeIndex(folder: string, packages: readonly ListedPackage[]): void {
  const clean = (field: string): string => field.replace(/\s+/g, " ").trim().slice(0, MAX_FIELD_LENGTH);
  let [rows, names, offset] = ["", "", 0];
  for (const { name, version, description } of plainestFirst(packages)) {
    const row = `\n${[name, version, description].map(clean).join("\t")}`;
    names += `\n${fold(clean(name))}\t${offset}`;
    rows += row;
    offset += Buffer.byteLength(row);
  }
  writeFileSync(`${folder}/rows`, `${rows}\n`);
  writeFileSync(`${folder}/folded`, `${fold(rows)}\n`);
  writeFileSync(`${folder}/names`, `${names}\n`);
}

/** By which a damaged index is noticed. */
export function indexSizes(folder: string): string {
  return FILES.map((name) => statIfPresent(`${folder}/${name}`)?.size).join();
}

export function nameHolds(line: string, needle: string): boolean {
  return line.slice(0, line.indexOf("\t") + 1).includes(needle);
}

/** Copying megabytes into fresh memory would take longer than searching them. */
function mapped(file: string): Buffer {
  try {
    return Buffer.from(Bun.mmap(file, { shared: false }).buffer);
  } catch {
    // Bun maps only files that it may write.
    return readFileSync(file);
  }
}

type Line = [offset: number, text: string];

/** The lines that hold every needle. Each needle skips to its own next line, so the rarest sets the pace. */
function* linesWith(text: Buffer, needles: readonly string[]): Generator<Line> {
  const patterns = needles.map((needle) => Buffer.from(needle));
  for (let start = 0, agreeing = 0, turn = 0; ; turn++) {
    const at = text.indexOf(patterns[turn % patterns.length] as Buffer, start);
    if (at < 0) return;
    const line = text.lastIndexOf(LINE_FEED, at);
    agreeing = line === start ? agreeing + 1 : 1;
    start = line;
    if (agreeing < patterns.length) continue;
    const end = text.indexOf(LINE_FEED, at + 1);
    if (end < 0) return;
    yield [start, text.toString("utf8", start, end)];
    [start, agreeing] = [end, 0];
  }
}

export class PackageIndex {
  private names?: Buffer;
  private folded?: Buffer;

  constructor(private readonly folder: string) {}

  /** The offsets of the rows whose name holds `needle`; a line feed and a tab in it stand for the name's ends. */
  *inNames(needle: string): Generator<number> {
    this.names ??= mapped(`${this.folder}/names`);
    for (const [, line] of linesWith(this.names, [needle])) {
      if (nameHolds(line, needle)) yield Number(line.slice(line.indexOf("\t")));
    }
  }

  /** The rows that hold every word, in lower case. */
  inRows(words: readonly string[]): Generator<Line> {
    return linesWith(this.foldedRows(), words);
  }

  foldedRow(offset: number): string {
    const rows = this.foldedRows();
    return rows.toString("utf8", offset, rows.indexOf(LINE_FEED, offset + 1));
  }

  packagesAt(offsets: readonly number[]): ListedPackage[] {
    const file = openSync(`${this.folder}/rows`, "r");
    const row = Buffer.alloc(MAX_ROW_BYTES);
    try {
      return offsets.map((offset) => {
        readSync(file, row, 0, row.length, offset + 1);
        const [name = "", version = "", description = ""] = row.toString("utf8", 0, row.indexOf(LINE_FEED)).split("\t");
        return { name, version, description };
      });
    } finally {
      closeSync(file);
    }
  }

  private foldedRows(): Buffer {
    this.folded ??= mapped(`${this.folder}/folded`);
    return this.folded;
  }
}
