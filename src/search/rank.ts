import type { ListedPackage } from "../nix/list-packages.ts";
import { fold, type PackageIndex } from "./index-files.ts";

function isWordIn(text: string, word: string): boolean {
  const isLetter = (at: number): boolean => /[a-z0-9]/.test(text.charAt(at));
  for (let at = text.indexOf(word); at >= 0; at = text.indexOf(word, at + 1)) {
    if (!isLetter(at - 1) && !isLetter(at + word.length)) return true;
  }
  return false;
}

/** The offsets of the rows that hold every word, best first, some more than once. It looks no further than asked. */
function* matches(index: PackageIndex, words: readonly string[]): Generator<number> {
  const hasAll = (row: string): boolean => words.every((word) => row.includes(word));
  // The whole name, its last part, its start, then anywhere in it.
  for (const [before, after] of [
    ["\n", "\t"],
    [".", "\t"],
    ["\n", ""],
    ["", ""],
  ]) {
    for (const word of words) {
      for (const offset of index.inNames(`${before}${word}${after}`))
        if (words.length === 1 || hasAll(index.foldedRow(offset))) yield offset;
    }
  }
  const partial: number[] = [];
  const longest = words.reduce((a, b) => (b.length > a.length ? b : a));
  for (const [offset, row] of index.inRows(longest)) {
    if (!hasAll(row)) continue;
    if (words.every((word) => isWordIn(row, word))) yield offset;
    else partial.push(offset);
  }
  yield* partial;
}

export function searchWords(query: readonly string[]): string[] {
  return [...new Set(query.flatMap((part) => fold(part).match(/\S+/g) ?? []))];
}

export function bestMatches(index: PackageIndex, words: readonly string[], limit: number): ListedPackage[] {
  const offsets = new Set<number>();
  for (const offset of matches(index, words)) {
    if (offsets.add(offset).size >= limit) break;
  }
  return index.packagesAt([...offsets]);
}
