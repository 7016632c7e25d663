import { packageOfProgram } from "../nix/hints/program-names.ts";
import type { ListedPackage } from "../nix/packages/list-packages.ts";
import { fold, nameHolds, type PackageIndex } from "./index-files.ts";

/** What stands around a word that is the whole name, its last part, its start, or anywhere in it. */
const PLACES_IN_NAME = [
  ["\n", "\t"],
  [".", "\t"],
  ["\n", ""],
  ["", ""],
];
/** Up to here it is quicker to look at all matching rows than at all matching names. */
const FEW_ROWS = 1000;

function isWordIn(text: string, word: string): boolean {
  const isLetter = (at: number): boolean => /[a-z0-9]/.test(text.charAt(at));
  for (let at = text.indexOf(word); at >= 0; at = text.indexOf(word, at + 1)) {
    if (!isLetter(at - 1) && !isLetter(at + word.length)) return true;
  }
  return false;
}

/** Gives the offsets of the rows that hold every word, and `needle` in their name. */
function nameFinder(index: PackageIndex, words: readonly string[]): (needle: string) => Iterable<number> {
  if (words.length === 1) return (needle) => index.inNames(needle);
  const rows = index.inRows(words).take(FEW_ROWS).toArray();
  if (rows.length < FEW_ROWS)
    return (needle) => rows.flatMap(([offset, row]) => (nameHolds(row, needle) ? offset : []));
  return (needle) =>
    index.inNames(needle).filter((offset) => words.every((word) => index.foldedRow(offset).includes(word)));
}

/** The offsets of the rows that hold every word, best first, some more than once. It looks no further than asked. */
function* matches(index: PackageIndex, words: readonly string[]): Generator<number> {
  const named = nameFinder(index, words);
  const ofProgram = words.length === 1 && packageOfProgram(words[0] ?? "");
  if (ofProgram) yield* index.inNames(`\n${fold(ofProgram)}\t`);
  for (const [before, after] of PLACES_IN_NAME) {
    for (const word of words) yield* named(`${before}${word}${after}`);
  }
  const partial: number[] = [];
  for (const [offset, row] of index.inRows(words)) {
    if (words.every((word) => isWordIn(row, word))) yield offset;
    // A fragment of a common word is not worth reading every row for.
    else if (partial.push(offset) >= FEW_ROWS) yield* partial.splice(0);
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
