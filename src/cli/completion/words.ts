import { expandHome } from "../../host/folders.ts";

const WORD = /(?:\\[\s\S]?|'[^']*'?|"(?:\\[\s\S]?|[^"\\])*"?|[^\s\\'"])+/g;
const QUOTING = /\\([\s\S]?)|'([^']*)'?|"((?:\\[\s\S]?|[^"\\])*)"?/g;

/** Takes the quoting off a word, whose last quote may still be open. Nothing is expanded. */
function unquote(word: string): string {
  return word.replace(
    QUOTING,
    (_, escaped?: string, single?: string, double: string = "") =>
      escaped ?? single ?? double.replace(/\\(["\\$`])/g, "$1"),
  );
}

export interface PartialLine {
  /** Those before the cursor's, without the program. */
  words: string[];
  current: string;
  inOpenQuote: boolean;
}

/** `line` ends at the cursor. */
export function readLine(line: string): PartialLine {
  // The extra letter makes a word of nothing where the line ends in a space.
  const typed: string[] = `${line}x`.match(WORD) ?? [];
  const current = (typed.pop() ?? "").slice(0, -1);
  return {
    words: typed.slice(1).map((word) => expandHome(unquote(word))),
    current: unquote(current),
    inOpenQuote: `${current} x`.match(WORD)?.length === 1 && current !== "",
  };
}

/**
 * Bash replaces only `tail`, the end of the word after a `:`, `=` or open quote, and types what it gets as it is.
 * Undefined where the name cannot be typed safely.
 */
export function forBash(name: string, { current, inOpenQuote }: PartialLine, tail: string): string | undefined {
  const rest = name.slice(current.length - (inOpenQuote ? tail : unquote(tail)).length);
  if (inOpenQuote) return /["'$`\\!]/.test(rest) ? undefined : rest;
  return rest.replace(/[^\w:.,@%+=/\-\P{ASCII}]/gu, "\\$&");
}
