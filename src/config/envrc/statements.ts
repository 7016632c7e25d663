// Splits bash into statements, without running any of it. It knows simple commands, `&&`, `||` and `if`. Of loops,
// functions and the like it finds only the end.

import { constructEnd, WordError } from "../word.ts";

/** Words as they are written, with their quotes. Null for what is no simple command. */
export type Words = string[] | null;

/** Commands, each with the operator before it. */
export type Chain = { operator: "" | "&&" | "||"; words: Words }[];

/** `start` and `end` are indexes in the text. */
export type Statement = { start: number; end: number } & (
  | { kind: "chain"; chain: Chain }
  /** The branch of `else` has no condition. */
  | { kind: "if"; branches: { condition: Statement[]; body: Statement[] }[] }
);

interface Token {
  text: string;
  start: number;
  end: number;
}

const BLANK = /(?:[ \t]|\\\n|#[^\n]*)*/y;
const OPERATOR = /&&|\|\||;;|[;\n()|]|&(?!>)/y;
const REDIRECTION = /(?:\d*(?:<<-?|<<<|[<>]&|>>|[<>])|&>>?)[ \t]*/y;
const SEPARATOR = /^(;;?|\n)$/;
const CLOSERS = new Map([
  ...["for", "while", "until", "select"].map((word): [string, string] => [word, "done"]),
  ...Object.entries({ case: "esac", if: "fi", "{": "}", "(": ")" }),
]);
/** A command may start after one of these. */
const BEFORE_COMMAND = /^(;;?|\n|&&?|\|\|?|[(){!]|if|then|elif|else|do|while|until)$/;
const MAX_NESTING = 50;

function matchAt(pattern: RegExp, text: string, at: number): string {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0] ?? "";
}

/** A word with an open quote takes the rest of the text. */
function wordEnd(text: string, start: number): number {
  let at = start + matchAt(REDIRECTION, text, start).length;
  try {
    while (at < text.length && !/[ \t\n;&|()<>]/.test(text.charAt(at))) at = constructEnd(text, at);
  } catch (error) {
    if (!(error instanceof WordError)) throw error;
    return text.length;
  }
  return Math.min(at, text.length);
}

function tokensOf(text: string): Token[] {
  const tokens: Token[] = [];
  const hereDocuments: string[] = [];
  for (let at = matchAt(BLANK, text, 0).length; at < text.length; at += matchAt(BLANK, text, at).length) {
    const start = at;
    at += matchAt(OPERATOR, text, at).length;
    if (at === start) at = wordEnd(text, start);
    const token = text.slice(start, at);
    tokens.push({ text: token, start, end: at });
    const delimiter = /^\d*<<-?[ \t]*([^<].*)/.exec(token)?.[1];
    if (delimiter) hereDocuments.push(delimiter.replace(/["'\\]/g, ""));
    for (const ending of token === "\n" ? hereDocuments.splice(0) : []) {
      const body = new RegExp(`^\\t*${RegExp.escape(ending)}$`, "m").exec(text.slice(at));
      at = body ? at + body.index + body[0].length : text.length;
    }
  }
  return tokens;
}

class Parser {
  private at = 0;

  constructor(private readonly tokens: Token[]) {}

  private peek(): string | undefined {
    return this.tokens[this.at]?.text;
  }

  /** Goes past the word that closes the current one. */
  private skipBlock(): void {
    const open: string[] = [];
    do {
      const [word = "", before = "\n"] = [this.peek(), this.tokens[this.at - 1]?.text];
      const isKeyword = open.length === 0 || /^[(){]$/.test(word) || BEFORE_COMMAND.test(before);
      const closer = CLOSERS.get(word);
      if (isKeyword && closer) open.push(closer);
      else if (isKeyword && word === open.at(-1)) open.pop();
      this.at++;
    } while (open.length > 0 && this.at < this.tokens.length);
  }

  private command(): Words {
    let words: Words = [];
    for (let word = this.peek(); word !== undefined && !/^(;;?|\n|&&|\|\|)$/.test(word); word = this.peek()) {
      const opensBlock = CLOSERS.has(word) && (!words?.length || word === "(" || word === "{");
      if (opensBlock || /^[|&)]$/.test(word)) words = null;
      if (opensBlock) this.skipBlock();
      else this.at++;
      words?.push(word);
    }
    return words;
  }

  private chain(): Chain {
    const chain: Chain = [{ operator: "", words: this.command() }];
    for (let operator = this.peek(); operator === "&&" || operator === "||"; operator = this.peek()) {
      do this.at++;
      while (this.peek() === "\n");
      chain.push({ operator, words: this.command() });
    }
    return chain;
  }

  private branches(depth: number): { condition: Statement[]; body: Statement[] }[] {
    const branches = [];
    for (let word = this.peek(); word !== undefined && word !== "fi"; word = this.peek()) {
      this.at++;
      const condition = word === "else" ? [] : this.list(depth + 1, ["then"]);
      if (word !== "else") this.at++;
      branches.push({ condition, body: this.list(depth + 1, ["elif", "else", "fi"]) });
    }
    this.at++;
    return branches;
  }

  list(depth: number, until: string[]): Statement[] {
    const statements: Statement[] = [];
    for (let first = this.tokens[this.at]; first && !until.includes(first.text); first = this.tokens[this.at]) {
      if (SEPARATOR.test(first.text)) {
        this.at++;
        continue;
      }
      const body =
        first.text === "if" && depth < MAX_NESTING
          ? { kind: "if" as const, branches: this.branches(depth) }
          : { kind: "chain" as const, chain: this.chain() };
      const last = this.tokens[this.at - 1] ?? this.tokens.at(-1) ?? first;
      statements.push({ ...body, start: first.start, end: last.end });
    }
    return statements;
  }
}

export function statementsOf(text: string): Statement[] {
  return new Parser(tokensOf(text)).list(0, []);
}
