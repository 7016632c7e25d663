// Offsets into a text whose lines may end in LF, CRLF or CR, even mixed.

export type Range = readonly [start: number, end: number];

export function splice(text: string, [start, end]: Range, replacement: string = ""): string {
  return text.slice(0, start) + replacement + text.slice(end);
}

export function insertAt(text: string, at: number, addition: string): string {
  return splice(text, [at, at], addition);
}

export function lineStart(text: string, at: number): number {
  return at === 0 ? 0 : Math.max(text.lastIndexOf("\n", at - 1), text.lastIndexOf("\r", at - 1)) + 1;
}

/** Where the line's own text ends, before its line break. */
export function lineEnd(text: string, at: number): number {
  return at + text.slice(at).search(/[\r\n]|$/);
}

/** Negative on the first line. */
export function endOfLineAbove(text: string, at: number): number {
  const start = lineStart(text, at);
  return start - (text.endsWith("\r\n", start) ? 2 : 1);
}

export function onOneLine(text: string, start: number, end: number): boolean {
  return lineEnd(text, start) >= end;
}

/** What stands before `at` on its line. */
export function lineBefore(text: string, at: number): string {
  return text.slice(lineStart(text, at), at);
}

export function indentAt(text: string, at: number): string {
  return /^[ \t]*/.exec(lineBefore(text, at))?.[0] ?? "";
}

/** The line break that is in use around `at`. */
export function lineBreakAt(text: string, at: number): string {
  return (/\r\n?|\n/.exec(text.slice(at)) ?? /\r\n?|\n/.exec(text))?.[0] ?? "\n";
}

export function insertLinesAfter(text: string, at: number, lines: readonly string[]): string {
  const lineBreak = lineBreakAt(text, at);
  return insertAt(text, lineEnd(text, at), lines.map((line) => lineBreak + line).join(""));
}

/** Drops the line at `at` if it is blank, and so undoes `insertLinesAfter`. */
export function dropBlankLine(text: string, at: number): string {
  const [start, end] = [lineStart(text, at), lineEnd(text, at)];
  if (text.slice(start, end).trim() !== "") return text;
  if (start === 0) return text.slice(end).replace(/^(\r\n?|\n)/, "");
  return splice(text, [endOfLineAbove(text, start), end]);
}

/** Deletes the range, and its line if nothing else stands there. A comment after it moves into its place. */
export function erase(text: string, [start, end]: Range): string {
  const gap = /^[ \t]*(?=#)/.exec(text.slice(end))?.[0] ?? "";
  const leadsItsLine = lineBefore(text, start).trim() === "";
  return dropBlankLine(splice(text, [start, leadsItsLine ? end + gap.length : end]), start);
}
