import { type UserError, usageError } from "../ui/errors.ts";
import { didYouMean, suggestOrList } from "../ui/suggest.ts";
import type { Flag } from "./command.ts";

// The step before cac. Left to itself, cac reads flags inside the user's own command, turns `007` into 7, takes
// `-Csub` for four flags, and gives a flag one value. So it gets each word and each flag's values as JSON.

function isFlag(word: string): boolean {
  return word.startsWith("-") && word !== "-";
}

function spellings({ name, short }: Flag): string[] {
  return [`--${name}`, ...(short ? [`-${short}`] : [])];
}

/** Splits `--name=value` and `-Cvalue`. */
function splitFlag(word: string): [spelling: string, attached?: string] {
  const at = word.startsWith("--") ? word.indexOf("=") : word.length > 2 ? 2 : -1;
  return at < 0 ? [word] : [word.slice(0, at), word.slice(word[at] === "=" ? at + 1 : at)];
}

export function findFlag(word: string, known: readonly Flag[]): Flag | undefined {
  return known.find((flag) => spellings(flag).includes(splitFlag(word)[0]));
}

function valueCount({ values = [], takes }: Flag, words: readonly string[]): number {
  const nextFlag = words.findIndex((word, index) => index >= values.length && isFlag(word));
  if (takes === "words before --")
    return words[nextFlag] === "--" && nextFlag + 1 < words.length ? nextFlag : values.length;
  return takes === "words" && nextFlag >= 0 ? nextFlag : takes ? words.length : values.length;
}

/** Takes the flag at the start of `words`, with its values, off them. */
export function takeFlag(words: string[], flag: Flag): string[] {
  const [spelling, attached] = splitFlag(words.shift() ?? "");
  const names = flag.values ?? [];
  if (attached !== undefined && names.length === 0)
    throw usageError(`${spelling} takes no value`, `write ${spelling} alone`);
  if (attached !== undefined) words.unshift(attached);
  if (words.length < names.length)
    throw usageError(`${spelling} needs ${names.join(" and ")}`, `write ${spelling} ${names.join(" ")}`);
  return words.splice(0, valueCount(flag, words));
}

function unknownFlag(word: string, known: readonly Flag[], helpLine: string): UserError {
  const names = known.map(({ name }) => `--${name}`);
  return usageError(`unknown flag ${word}`, didYouMean(word.replace(/=.*/s, ""), names) ?? helpLine);
}

/** What cac gets as the value of one use of a flag. The position keeps the order between different flags. */
export type FlagUse = [position: number, ...values: string[]];

/** The words as cac can read them without loss. */
export function forCac(
  given: readonly string[],
  known: readonly Flag[],
  endsAtFirstWord: boolean,
  helpLine: string,
): string[] {
  const words = [...given];
  const [plain, flags]: [string[], string[]] = [[], []];
  for (let word = words[0]; word !== undefined; word = words[0]) {
    if (word === "--" || (endsAtFirstWord && !isFlag(word))) break;
    const flag = isFlag(word) ? findFlag(word, known) : undefined;
    if (isFlag(word) && !flag) throw unknownFlag(word, known, helpLine);
    const values = flag ? takeFlag(words, flag) : [];
    if (!flag) plain.push(...words.splice(0, 1));
    else if (!flag.values?.length) flags.push(`--${flag.name}`);
    else flags.push(`--${flag.name}=${JSON.stringify([flags.length, ...values] satisfies FlagUse)}`);
  }
  // The flags go last, because cac takes the word after a flag such as `--dry-run` for its value.
  return [...[...plain, ...words.slice(Number(words[0] === "--"))].map((word) => JSON.stringify(word)), ...flags];
}

/** `word` as one of a fixed set, such as a format or a shell. */
export function oneOf<const Choice extends string>(word: string, choices: readonly Choice[], noun: string): Choice {
  const choice = choices.find((known) => known === word);
  if (choice) return choice;
  throw usageError(`unknown ${noun} \`${word}\``, suggestOrList(word, choices, `${noun}s`));
}
