import type { Origin } from "../ui/errors.ts";

interface Explanation {
  cause: string;
  help: string;
}

/** Characters that word processors and web pages put in, and that look right on the screen. */
const LOOKALIKES: [RegExp, Explanation][] = [
  [/[“”„‘’‚«»]/, { cause: "has a curly quote", help: 'type a straight quote (") instead' }],
  [/[\u00a0\u202f\u2007]/, { cause: "has a non-breaking space", help: "type an ordinary space instead" }],
  [/[\u200b-\u200f\u2060\ufeff]/, { cause: "has an invisible (zero-width) character", help: "retype this line" }],
  [/[\u2000-\u200a\u3000]/, { cause: "has a Unicode space", help: "type an ordinary space instead" }],
  [/[\uff01-\uff5e]/, { cause: "has a full-width character", help: "type its ASCII form instead" }],
  [/[\u2010-\u2015\u2212]/, { cause: "has a typographic dash", help: "type a hyphen (-) instead" }],
];

/** Lines that git, or copying from a page, leaves in a file. */
const STRAY_LINES: [RegExp, Explanation][] = [
  [
    /^(<{7}|={7}|>{7})/,
    { cause: "has merge conflict markers", help: "resolve the conflict, keeping one side or both" },
  ],
  [/^\s*(```|~~~)/, { cause: "has a Markdown code fence", help: "delete this line, and the one that closes it" }],
];

/** What is wrong with a line that does not parse, where copying or merging did it. `nearFault` is the part to blame. */
export function explainAccident(line: string, nearFault: string): Explanation | undefined {
  return (STRAY_LINES.find(([pattern]) => pattern.test(line)) ??
    LOOKALIKES.find(([pattern]) => pattern.test(nearFault)))?.[1];
}

export function explainSyntaxError(parserMessage: string, { text, column }: Origin): Explanation {
  const nearFault = /Unterminated/.test(parserMessage) ? text : text.slice(Math.max(0, column - 2), column + 1);
  const accident = explainAccident(text, nearFault);
  if (accident) return { ...accident, cause: `it ${accident.cause}` };
  const cause = parserMessage.charAt(0).toLowerCase() + parserMessage.slice(1);
  if (/multiple times/.test(cause)) return { cause, help: "keep one of the two definitions" };
  if (/escape/i.test(cause)) return { cause, help: "double the backslash, or put the text in 'single quotes'" };
  if (/Unterminated/.test(parserMessage)) {
    return { cause, help: 'close what was opened; text of several lines goes in """triple quotes"""' };
  }
  return { cause, help: 'write `key = "text"`: text needs quotes, and the items of a list need commas' };
}
