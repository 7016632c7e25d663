// Parses the shell text in config values, such as `$HOME/bin` or `$(date)`, without running it.

import { variablesRead } from "../host/bash.ts";
import { expandHome } from "../host/folders.ts";

/** Shell text, split into what any shell can expand by itself and what only bash can. */
export type WordPart =
  | { kind: "text"; text: string }
  | { kind: "variable"; name: string; operator?: string; operand?: WordPart[] }
  /** The project's root: `$PWD`, as evals run there. */
  | { kind: "root" }
  /** The right side of a bash assignment. */
  | { kind: "code"; source: string };

/** The operator of a variable that names a password's file, and stands for the line in it. No config can write it. */
export const FILE_OPERATOR = "<";

export class WordError extends Error {}

// Bash gives these a value of its own, so only bash knows it.
const BASH_VARIABLE =
  /^(BASH.*|_|COLUMNS|DIRSTACK|EPOCH.*|E?UID|FUNCNAME|GROUPS|HISTCMD|HOST(NAME|TYPE)|IFS|LINE(NO|S)|MACHTYPE|OLDPWD|OPT(ERR|IND)|OSTYPE|PIPESTATUS|PPID|PS4|S?RANDOM|SECONDS|SHELLOPTS|SHLVL)$/;
const NAME = /^[A-Za-z_]\w*/;
const MAX_NESTING = 100;

/** Finds where quoted or substituted text ends, without interpreting it. */
class Scanner {
  private depth = 0;

  constructor(private readonly source: string) {}

  /** The index after the construct that starts at `start`; one more than `start` for an ordinary character. */
  skip(start: number, quoted: boolean): number {
    const pair = this.source.slice(start, start + 2);
    if (pair === "$(") return this.until(start + 2, ")", "$(");
    if (pair === "${") return this.until(start + 2, "}", "${");
    if (pair === "$'" && !quoted) return this.flat(start + 2, /(?:\\[\s\S]|[^\\'])*'/y, "$'");
    if (pair[0] === "\\") return start + 2;
    if (pair[0] === "`") return this.flat(start + 1, /(?:\\[\s\S]|[^\\`])*`/y, "`");
    if (pair[0] === "'" && !quoted) return this.flat(start + 1, /[^']*'/y, "'");
    if (pair[0] === '"' && !quoted) return this.until(start + 1, '"', '"');
    return start + 1;
  }

  private flat(start: number, pattern: RegExp, opener: string): number {
    pattern.lastIndex = start;
    if (!pattern.test(this.source)) throw new WordError(`${opener} is never closed`);
    return pattern.lastIndex;
  }

  private until(start: number, closer: string, opener: string): number {
    if (++this.depth > MAX_NESTING) throw new WordError(`${opener} is nested over ${MAX_NESTING} deep`);
    let openCases = 0;
    for (let at = start; at < this.source.length; ) {
      const character = this.source[at];
      if (character === closer && openCases <= 0) {
        this.depth--;
        return at + 1;
      }
      if (closer === ")" && /[\s;(]/.test(this.source[at - 1] ?? "")) {
        // A comment can hold any quote, and the patterns of a `case` end in a lone parenthesis.
        const [token = ""] = /^(#.*|case(?=\s+\S+\s+in\s)|esac\b)/.exec(this.source.slice(at, at + 400)) ?? [];
        openCases += Number(token === "case") - Number(token === "esac");
        at += token.length;
        if (token) continue;
      }
      at = closer === ")" && character === "(" ? this.until(at + 1, ")", "(") : this.skip(at, closer === '"');
    }
    throw new WordError(`${opener} is never closed`);
  }
}

export function joinText(parts: WordPart[]): WordPart[] {
  const joined: WordPart[] = [];
  for (const part of parts) {
    const last = joined.at(-1);
    if (part.kind === "text" && last?.kind === "text") last.text += part.text;
    else if (part.kind !== "text" || part.text) joined.push({ ...part });
  }
  return joined;
}

/** `source` is one whole expansion: `$NAME`, `${…}`, `$(…)` or the like. */
function expansion(source: string, quoted: boolean): WordPart {
  const code: WordPart = { kind: "code", source: quoted ? `"${source}"` : source };
  const match = /^\$([A-Za-z_]\w*)$|^\$\{([A-Za-z_]\w*)(?:(:?[-+])([^'"\\`~]*))?\}$/.exec(source);
  const [name, operator, operand] = [match?.[1] ?? match?.[2], match?.[3], match?.[4] ?? ""];
  if (!name || BASH_VARIABLE.test(name) || /[<>]\(/.test(operand)) return code;
  if (name === "PWD") return operator ? code : { kind: "root" };
  if (!operator) return { kind: "variable", name };
  const parts = parseQuoted(operand, "");
  return parts.some(needsBash) ? code : { kind: "variable", name, operator, operand: parts };
}

/** The end of the expansion that starts at `at`, or undefined where none does. */
function expansionEnd(source: string, at: number, quoted: boolean): number | undefined {
  if (source[at] !== "$" && source[at] !== "`") return undefined;
  const end = new Scanner(source).skip(at, quoted);
  if (end > at + 1) return end;
  const rest = source.slice(at + 1);
  const name = NAME.exec(rest) ?? /^(?:[\d@*#?$!-]|\[[^\]]{0,200}\])/.exec(rest);
  return name ? at + 1 + name[0].length : undefined;
}

function parseQuoted(source: string, alsoEscapable: string): WordPart[] {
  const parts: WordPart[] = [];
  for (let at = 0; at < source.length; ) {
    const next = source.charAt(at + 1);
    const end = expansionEnd(source, at, true);
    if (end !== undefined) {
      parts.push(expansion(source.slice(at, end), true));
      at = end;
    } else if (source[at] === "\\" && next && `$\`\\\n${alsoEscapable}`.includes(next)) {
      parts.push({ kind: "text", text: next === "\n" ? "" : next });
      at += 2;
    } else parts.push({ kind: "text", text: source.charAt(at++) });
  }
  return joinText(parts);
}

/** Text as in a here-document: `$VAR` and `$(…)` expand, and quotes are ordinary characters. */
export function parseHereDocument(source: string): WordPart[] {
  return parseQuoted(source, "");
}

/** A folder as users write it: a here-document that may start with `~`. */
export function parsePath(source: string): WordPart[] {
  return parseHereDocument(expandHome(source, () => "${HOME}"));
}

/** The word in `NAME=word`, except that blanks and `;&|<>()` are text instead of its end. */
export function parseAssignment(written: string): WordPart[] {
  const source = written.replace(/(?<![\\\n])\n+$/, "");
  const scanner = new Scanner(source);
  const parts: WordPart[] = [];
  let tildeExpands = true;
  for (let at = 0; at < source.length; ) {
    if (source.startsWith('$"', at)) at++;
    const character = source.charAt(at);
    const tilde = tildeExpands ? /^~[\w.+-]*(?=[/:]|$)/.exec(source.slice(at, at + 80))?.[0] : undefined;
    const expansionEnds = expansionEnd(source, at, false);
    const end: number = tilde ? at + tilde.length : (expansionEnds ?? scanner.skip(at, false));
    const token = source.slice(at, end);
    if (tilde) parts.push(tilde === "~" ? { kind: "variable", name: "HOME" } : { kind: "code", source: tilde });
    else if (expansionEnds !== undefined) parts.push(expansion(token, false));
    else if (character === '"') parts.push(...parseQuoted(token.slice(1, -1), '"'));
    else if (character === "'") parts.push({ kind: "text", text: token.slice(1, -1) });
    else if (token !== "\\\n") parts.push({ kind: "text", text: token.at(-1) ?? "" });
    if (token !== "\\\n") tildeExpands = token === ":";
    at = end;
  }
  return joinText(parts);
}

export function needsBash(part: { kind: string }): boolean {
  return part.kind === "code";
}

/** The variables that the parts read, also inside `$(…)`. */
export function referencedNames(parts: readonly WordPart[]): string[] {
  return parts.flatMap((part) => {
    if (part.kind === "variable") return [part.name, ...referencedNames(part.operand ?? [])];
    return part.kind === "code" ? variablesRead(`_=${part.source}`) : [];
  });
}
