import { usageError } from "../ui/errors.ts";
import { didYouMean, suggestOrList } from "../ui/suggest.ts";
import type { Flag, Invocation } from "./command.ts";

// Not a library's parser: the user's own command must come through untouched, and every start pays for what is loaded.

export interface Parsed {
  flags: Invocation["flags"];
  args: string[];
}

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

/** Takes the flag at the start of `words`, with its values, off them. */
export function takeFlag(words: string[], flag: Flag): [name: string, values: string[]] {
  const [spelling, attached] = splitFlag(words.shift() ?? "");
  const names = flag.values ?? [];
  if (attached !== undefined && names.length === 0)
    throw usageError(`${spelling} takes no value`, `write ${spelling} alone`);
  if (attached !== undefined) words.unshift(attached);
  if (words.length < names.length)
    throw usageError(`${spelling} needs ${names.join(" and ")}`, `write ${spelling} ${names.join(" ")}`);
  const nextFlag = words.findIndex((word, index) => index >= names.length && isFlag(word));
  const count = flag.takes === "words" && nextFlag >= 0 ? nextFlag : flag.takes ? words.length : names.length;
  return [flag.name, words.splice(0, count)];
}

export function parseArguments(
  given: readonly string[],
  known: readonly Flag[],
  endsAtFirstWord: boolean,
  helpLine: string,
): Parsed {
  const words = [...given];
  const parsed: Parsed = { flags: [], args: [] };
  for (let word = words[0]; word !== undefined; word = words[0]) {
    if (word === "--" || (endsAtFirstWord && !isFlag(word)))
      return { ...parsed, args: [...parsed.args, ...words.slice(Number(word === "--"))] };
    const flag = isFlag(word) ? findFlag(word, known) : undefined;
    if (flag) parsed.flags.push(takeFlag(words, flag));
    else if (!isFlag(word)) parsed.args.push(...words.splice(0, 1));
    else
      throw usageError(
        `unknown flag ${word}`,
        didYouMean(
          word.replace(/=.*/s, ""),
          known.map(({ name }) => `--${name}`),
        ) ?? helpLine,
      );
  }
  return parsed;
}

/** `word` as one of a fixed set, such as a format or a shell. */
export function oneOf<const Choice extends string>(word: string, choices: readonly Choice[], noun: string): Choice {
  const choice = choices.find((known) => known === word);
  if (choice) return choice;
  throw usageError(`unknown ${noun} \`${word}\``, suggestOrList(word, choices, `${noun}s`));
}
