// A cached script must hold no dotenv value, and asking the binary at each entry is slow. So the script says where
// in the files each value stands, and the shell cuts it out. Only the binary ever parses a dotenv file.

import type { DotenvEntry } from "../../config/dotenv/expand.ts";
import { type DotenvFile, dotenvOptions, dotenvPath } from "../../config/dotenv/files.ts";
import type { WordPart } from "../../config/word.ts";
import type { Entry } from "../../environment/launch.ts";
import { readIfPresent, statIfPresent } from "../../host/files.ts";
import { dotenvCode } from "../../shell/activation.ts";
import type { Cut, DotenvCuts } from "../../shell/hook-script.ts";

/** Every shell and locale counts these characters alike. */
const PLAIN_LINE = /^[ -~\t]*$/;
/** These would need escapes inside the single quotes that a cut goes into. */
const NEEDS_ESCAPE = /['\\]/;
/** `${NAME:?}` makes the result depend on who asks. */
const REQUIRES_VARIABLE = /\$\{\w+:?\?/;
const MAX_CUTS_IN_A_TEXT = 8;
const MAX_LINES = 2000;

/** Undefined where the values do not follow from the file's text alone. */
function linesOf(root: string, file: DotenvFile): string[] | undefined {
  const path = dotenvPath(root, file);
  const stats = statIfPresent(path);
  if (!stats || stats.isDirectory()) return [];
  if (!stats.isFile() || dotenvOptions(file).override === false) return undefined;
  const text = readIfPresent(path)?.toString("latin1") ?? "";
  return text.includes("\0") || REQUIRES_VARIABLE.test(text) ? undefined : text.split("\n");
}

interface Line {
  file: string;
  number: number;
  text: string;
}

/** The longest start of `text` that one of the lines holds. An earlier line wins a tie. */
function longestCut(text: string, lines: readonly Line[]): Cut | undefined {
  let best: Cut | undefined;
  for (const { file, number, text: line } of lines) {
    for (let length = text.length; length > (best?.length ?? 0); length--) {
      const start = line.lastIndexOf(text.slice(0, length));
      if (start >= 0) best = { file, line: number, lineLength: line.length, start, length };
    }
    if (best?.length === text.length) break;
  }
  return best;
}

/** A value may be put together from several lines, as in `URL=pg://${HOST}/db`. */
function cutsOf(text: string, lines: readonly Line[]): Cut[] | undefined {
  const cuts: Cut[] = [];
  for (let rest = text; rest; ) {
    const cut = cuts.length < MAX_CUTS_IN_A_TEXT && !NEEDS_ESCAPE.test(rest) && longestCut(rest, lines);
    if (!cut) return undefined;
    cuts.push(cut);
    rest = rest.slice(cut.length);
  }
  return cuts;
}

/** Undefined where a value cannot be cut out, such as one of several lines. Each entry then asks the binary. */
export function dotenvCuts({ root, environment, dotenv }: Entry): DotenvCuts | undefined {
  const lines: Line[] = [];
  for (const each of environment.dotenv) {
    const texts = linesOf(root, each);
    if (!texts || texts.length > MAX_LINES) return undefined;
    const file = dotenvPath(root, each);
    const numbered = texts.map((text, index): Line => ({ file, number: index + 1, text }));
    lines.push(...numbered.filter(({ text }) => PLAIN_LINE.test(text.replace(/\r$/, ""))));
  }
  const found: (Cut[] | undefined)[] = [];
  const texts: string[] = [];
  const withHoles = (parts: WordPart[], entry: DotenvEntry): WordPart[] =>
    parts.map((part) => {
      if (part.kind === "variable" && part.operand) return { ...part, operand: withHoles(part.operand, entry) };
      if (part.kind !== "text") return part;
      texts.push(part.text);
      const own = lines.filter(({ file, number }) => file === entry.origin.file && number === entry.origin.line);
      return { ...part, text: `\0${found.push(cutsOf(part.text, [...own, ...lines])) - 1}\0` };
    });
  const code = dotenvCode(
    dotenv.map((entry) => ({ ...entry, value: withHoles(entry.value, entry) })),
    (value) =>
      value
        .split("\0")
        .map((piece, index) => (index % 2 ? texts[Number(piece)] : piece))
        .join(""),
  );
  if (found.includes(undefined)) return undefined;
  return code.split("\0").flatMap((piece, index): DotenvCuts => (index % 2 ? (found[Number(piece)] ?? []) : [piece]));
}
