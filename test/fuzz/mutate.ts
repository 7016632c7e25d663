import fc from "fast-check";

const TOKEN = /"(?:\\.|[^"\\\n])*"|[\w-]+|[\s\S]/gu;
const MAX_LENGTH = 200_000;

const SYNTAX = [..."\"'`\\$(){}[]<>=#.,:;~*-/@^&| \t\n\r\0\x1b\x7f\u00a0\u2028\ufeff“é😀"];
const OPENERS = [
  "$(",
  "${",
  "${A:-",
  "$((",
  "$[",
  "$'",
  '$"',
  '"""',
  "'''",
  "[[",
  "\\\n",
  "\\u",
  "case ",
  "esac",
  "--",
];
const VALUES = ['""', "[]", "{}", "[[]]", "[{}]", '["a"]', "0", "-1", "1e999", "true", "null", "nan", "1979-05-27"];
const NAMES = ["__proto__", "constructor", "toString", "length", '"__proto__"', '"toString"', '"\\ud800"', '"$("'];

/** A position from 0 to 1, so that an edit means the same while the text around it shrinks. */
const place = fc.noBias(fc.nat(9999)).map((n) => n / 10_000);
const piece = fc.noBias(fc.constantFrom(...SYNTAX, ...OPENERS, ...VALUES, ...NAMES));
const times = fc.noBias(fc.constantFrom(2, 2, 2, 3, 3, 101, 101, 101, 2000, 100_000));

type Edit = (tokens: string[]) => string[];

const pick = <T>(items: T[], at: number) => items[Math.floor(at * items.length)];
const spliced = (tokens: string[], at: number, count: number, text: string) =>
  tokens.toSpliced(Math.floor(at * (tokens.length + 1)), count, text);
const repeated = (text: string, count: number) => text.repeat(Math.min(count, MAX_LENGTH / (text.length || 1)));
const span = (tokens: string[], at: number, count: number) =>
  tokens.slice(Math.floor(at * tokens.length)).slice(0, count);

/** Replacing a token by another of its kind keeps the syntax whole, and so reaches the checks behind the parser. */
function swapping(kind: RegExp, others: string[]): fc.Arbitrary<Edit> {
  return fc.tuple(place, place).map(([at, from]) => (tokens) => {
    const places = tokens.flatMap((token, index) => (kind.test(token) ? [index] : []));
    const choices = [...others, ...new Set(places.map((index) => tokens[index]))];
    return places.length > 0 ? tokens.with(pick(places, at), pick(choices, from)) : tokens;
  });
}

const edit: fc.Arbitrary<Edit> = fc.oneof(
  swapping(/^("[\s\S]|\d|true$|false$)/, [...VALUES, ...NAMES]),
  swapping(/^[a-z]/i, NAMES),
  fc.tuple(place, fc.nat(1), piece).map(
    ([at, count, text]) =>
      (tokens) =>
        spliced(tokens, at, count, text),
  ),
  fc.tuple(place, fc.nat(12)).map(
    ([at, count]) =>
      (tokens) =>
        spliced(tokens, at, count, ""),
  ),
  // Long runs find recursion, and regular expressions that backtrack.
  fc.tuple(place, piece, times).map(
    ([at, text, count]) =>
      (tokens) =>
        spliced(tokens, at, 0, repeated(text, count)),
  ),
  fc.tuple(place, fc.nat(8), times).map(
    ([at, size, count]) =>
      (tokens) =>
        spliced(tokens, at, 0, repeated(span(tokens, at, size).join(""), count)),
  ),
);

/** One of the samples, after a few edits. */
export function mutations(samples: string[]): fc.Arbitrary<string> {
  const tokenised = fc.noBias(fc.constantFrom(...samples)).map((sample): string[] => sample.match(TOKEN) ?? []);
  return fc
    .tuple(tokenised, fc.array(edit, { minLength: 1, maxLength: 3 }))
    .map(([tokens, edits]) => edits.reduce((result, apply) => apply(result), tokens).join(""));
}
