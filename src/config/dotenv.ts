import { type Origin, UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { decodeText } from "./decode.ts";
import { MAX_VALUE_BYTES, variableNameProblem } from "./env.ts";
import { explainAccident } from "./toml-hints.ts";

export interface DotenvEntry {
  name: string;
  value: string;
  origin: Origin;
}

const BLANK_OR_COMMENT = /[ \t]*(?:#[^\n]*)?(?:\n|$)/y;
const ASSIGNMENT = /[ \t]*(?:export[ \t]+)?([^\s=]+)[ \t]*=/y;
const QUOTED = /[ \t]*(?:"((?:\\[\s\S]|[^"\\])*)"|'([^']*)'|`([^`]*)`)/y;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\", $: "$", "`": "`" };

/** `rest` is the file from the faulty line on. */
function nameFault(rest: string, name: string | undefined): [cause: string, help: string] {
  const [line = ""] = rest.split("\n", 1);
  const accident = explainAccident(line, line.split("=", 1)[0] ?? "");
  if (accident) return [accident.cause, accident.help];
  if (name !== undefined) return ["has a name that is not valid for a variable", variableNameProblem(name)?.help ?? ""];
  return ["is not of the form NAME=value", "start a comment with #, and put a value of several lines in quotes"];
}

/** Nothing in the file is expanded or run. Errors never quote it, as it holds secrets. */
export function parseDotenv(file: string, bytes: Uint8Array): DotenvEntry[] {
  const text = decodeText(file, bytes);
  const entries: DotenvEntry[] = [];
  let [at, line] = [0, 1];
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) [at, line] = [pattern.lastIndex, line + match[0].split("\n").length - 1];
    return match;
  };
  while (at < text.length) {
    if (take(BLANK_OR_COMMENT)) continue;
    const origin: Origin = { file, line, column: 1, text: "" };
    const fault = (cause: string, help: string): UserError =>
      new UserError({ message: `line ${origin.line} of ${displayPath(file)} ${cause}`, origin, help });
    const start = at;
    const name = take(ASSIGNMENT)?.[1];
    if (name === undefined || variableNameProblem(name)) throw fault(...nameFault(text.slice(start), name));
    const quoted = take(QUOTED);
    if (quoted && !take(BLANK_OR_COMMENT))
      throw fault("has text after its closing quote", "put the whole value in one pair of quotes");
    const bare = quoted
      ? ""
      : (take(/[^\n]*/y)?.[0] ?? "").replace(/[ \t]#.*/s, "").replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, "");
    if (/^["'`]/.test(bare)) throw fault("has a quote that is never closed", "close it");
    if (/^\s*[“‘„].*[”’“]$/.test(bare)) throw fault("has curly quotes", 'type straight quotes (") instead');
    if (/^[\u00a0\u202f]|[\u00a0\u202f]$/.test(bare))
      throw fault("has a non-breaking space beside its value", "remove it, or put the value in quotes");
    const value =
      quoted?.[1]?.replace(/\\(.)/g, (whole, letter: string) => ESCAPES[letter] ?? whole) ??
      quoted?.[2] ??
      quoted?.[3] ??
      bare;
    if (value.includes("\0")) throw fault("holds a NUL character", "remove it: no variable can hold one");
    if (Buffer.byteLength(name + value) > MAX_VALUE_BYTES)
      throw fault("has a value that is too long for a variable", "keep it in a file, and put that file's path here");
    if (name === "PATH" && /\$\{?PATH\b/.test(value))
      throw fault(
        "would hide every program, as nothing in it is expanded",
        'in devshell.toml, write: env.PATH.prefix = "bin"',
      );
    entries.push({ name, value, origin });
  }
  return entries;
}
