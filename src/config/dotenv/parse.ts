// Splits a dotenv file into assignments. It takes what node's dotenv, python-dotenv and Docker Compose take.
// No message quotes the file, as it holds secrets.

import type { Origin } from "../../ui/errors.ts";
import { decodeText } from "../decode.ts";
import { variableNameProblem } from "../env.ts";
import { explainAccident } from "../toml-hints.ts";

export interface Assignment {
  name: string;
  /** Without its quotes, and with its escapes still in it. */
  source: string;
  /** The quote around the value; empty for none. */
  quote: string;
  origin: Origin;
}

export interface LineFault {
  origin: Origin;
  /** Completes "line 3 …". */
  cause: string;
  help: string;
  /** The line's variable is set all the same. */
  isKept?: boolean;
}

type Fault = Omit<LineFault, "origin">;

const LINE_END = /[ \t]*(?:#[^\n]*)?(?:\n|$)/y;
const REST_OF_LINE = /[^\n]*/y;
/** A name alone asks Compose for the caller's value, which is there already. */
const NAME_ALONE = /[ \t]*(?:export[ \t]+)?[A-Za-z_]\w{0,63}(?:[ \t]+#[^\n]*|[ \t]*)(?:\n|$)/y;
const NAME =
  /[ \t]*(?:export[ \t]+)?(?:'([^'\n]+)'[ \t]*=|([\w.-]+)[ \t]*:(?=\s|$)|([A-Z_][A-Z\d_]*):|([^\s=]+)[ \t]*=)/y;

function quoted(pattern: string): RegExp {
  return new RegExp(`[ \\t]*${pattern}(?=${LINE_END.source})`, "y");
}

/** The first that fits wins. The later ones are for values with their own quote inside. */
const QUOTED = [
  quoted(String.raw`(")((?:\\[\s\S]|[^"\\])*)"`),
  quoted("(')([^']*)'"),
  quoted("(`)([^`]*)`"),
  quoted(String.raw`(')((?:'\\''|\\[\s\S]|[^'\\])*)'`),
  quoted("([\"'`])([^\\n]*?)\\1"),
];

/** A stray Latin-1 byte, as in a comment, spoils only its own line. */
function decodeLeniently(file: string, bytes: Uint8Array): { text: string; isDamaged: boolean } {
  const repaired = Buffer.from(Buffer.from(bytes).toString());
  return { text: decodeText(file, repaired), isDamaged: !repaired.equals(bytes) };
}

function nameFault(line: string, name: string | undefined): Fault {
  const accident = explainAccident(line, line.split("=", 1)[0] ?? "");
  if (accident) return accident;
  if (name !== undefined) {
    const cause = /^[A-Za-z_]\w*$/.test(name) ? "has a reserved name" : "has a name that a shell cannot set";
    return { cause, help: variableNameProblem(name)?.help ?? "" };
  }
  return {
    cause: "is not of the form NAME=value",
    help: "start a comment with #, and put a value of several lines in quotes",
  };
}

function valueFault({ source, quote }: Assignment, isDamaged: boolean): Fault | undefined {
  if (source.includes("\0")) return { cause: "holds a NUL character", help: "remove it: no variable can hold one" };
  if (isDamaged && source.includes("\ufffd"))
    return { cause: "has another encoding, such as Latin-1", help: "save the file as UTF-8" };
  if (quote) return undefined;
  if (/^\s*[“‘„].*[”’“]$/.test(source)) return { cause: "has curly quotes", help: 'type straight quotes (") instead' };
  if (/^[\u00a0\u202f]|[\u00a0\u202f]$/.test(source))
    return { cause: "has a non-breaking space beside its value", help: "remove it, or put the value in quotes" };
  if (!/^["'`]/.test(source)) return undefined;
  const cause = "starts a quote that does not end it, so the quote is part of the value";
  return { cause, help: "put the whole value in one pair of quotes", isKept: true };
}

function withoutComment(rest: string): string {
  return rest.replace(/[ \t]#.*/s, "").replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, "");
}

export function parseDotenv(file: string, bytes: Uint8Array): { assignments: Assignment[]; faults: LineFault[] } {
  const { text, isDamaged } = decodeLeniently(file, bytes);
  const [assignments, faults]: [Assignment[], LineFault[]] = [[], []];
  let [at, line] = [0, 1];
  const take = (pattern: RegExp): RegExpExecArray | undefined => {
    pattern.lastIndex = at;
    const match = pattern.exec(text) ?? undefined;
    if (match) [at, line] = [pattern.lastIndex, line + match[0].split("\n").length - 1];
    return match;
  };
  const takeValue = (): Pick<Assignment, "source" | "quote"> => {
    for (const pattern of QUOTED) {
      const [, quote, source = ""] = take(pattern) ?? [];
      if (quote) return { quote, source: pattern === QUOTED[3] ? source.replace(/'\\''|\\'/g, "'") : source };
    }
    return { quote: "", source: withoutComment(take(REST_OF_LINE)?.[0] ?? "") };
  };
  while (at < text.length) {
    if (take(LINE_END) || take(NAME_ALONE)) continue;
    const origin: Origin = { file, line, column: 1, text: "" };
    const start = at;
    const name = take(NAME)?.slice(1).find(Boolean);
    // Also after a bad name, so that the lines of its value are not taken for assignments.
    const value = name === undefined ? take(REST_OF_LINE) && undefined : takeValue();
    if (name === undefined || !value || variableNameProblem(name)) {
      faults.push({ ...nameFault(text.slice(start, at).split("\n", 1)[0] ?? "", name), origin });
      continue;
    }
    const assignment = { name, ...value, origin };
    const fault = valueFault(assignment, isDamaged);
    if (fault) faults.push({ ...fault, origin });
    if (!fault || fault.isKept) assignments.push(assignment);
  }
  return { assignments, faults };
}
