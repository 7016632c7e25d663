import fc from "fast-check";

/** What means something to a shell, to Nix, to JSON, to a dotenv reader or to GitHub Actions. */
const SPECIAL = [
  ..."\"'`\\$!#%&*;:<>=?@^|~(){}[]-, \t\n\r\x01\x1b\x7f",
  ...["''", "\\\\", "\\'", "\\n", "\r\n", "\\\n", "$HOME", "${HOME}", "$(echo ran)", "`echo ran`", "(echo ran)", "!!"],
  ...["%s", "%F{red}", "\\u", "\\x41", "-n", "-e", "--", " #", "\nEOF\n", "A<<B", "\nINJECTED=1", "{a,b}", "&amp;"],
  ...["é", "e\u0301", "\u00a0", "\u0085", "\u2028", "\u202e", "\ufeff", "\ufffd", "“", "漢", "😀", "a", "B", "7"],
];

export const SEED = Number(process.env.DEVSHELL_TEST_SEED ?? 1);

const piece = fc.oneof(
  { weight: 9, arbitrary: fc.constantFrom(...SPECIAL) },
  // No variable can hold a NUL, which is refused.
  { weight: 1, arbitrary: fc.string({ unit: "binary", minLength: 1, maxLength: 1 }).filter((text) => text !== "\0") },
);

export function sample<T>(arbitrary: fc.Arbitrary<T>, count: number): T[] {
  return fc.sample(arbitrary, { seed: SEED, numRuns: count, unbiased: true });
}

/** Each special piece alone, then `count` mixtures. One project holds them all, which keeps the tests quick. */
export function texts(count: number): string[] {
  return ["", ...SPECIAL, ...sample(fc.string({ unit: piece, minLength: 2, maxLength: 8 }), count)];
}

export function toml(text: string): string {
  return JSON.stringify(text).replaceAll("\x7f", "\\u007f");
}

export function singleQuoted(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** For the places that expand as a here-document does. */
export function escaped(text: string): string {
  return text.replace(/[$`\\]/g, "\\$&");
}

/** The variables in the output of `env -0`. */
export function parseEnv(output: string): Record<string, string> {
  return Object.fromEntries(output.split("\0").map((pair) => pair.split(/=(.*)/s)));
}
