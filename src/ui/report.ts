// Prints errors and warnings, each with its place in a file and its fix.

import { relative } from "node:path";
import type { Origin, Problem } from "./errors.ts";
import { isFirstTime } from "./once.ts";
import { escapeControls, paint, verbosity, write } from "./output.ts";

const EXCERPT_WIDTH = 160;

/** A path as short as the user's folder allows. */
export function displayPath(path: string): string {
  try {
    const near = relative(process.cwd(), path);
    return near && near.length < path.length && !near.startsWith("../../") ? near : path;
  } catch {
    return path;
  }
}

export function displayOrigin(origin: Origin): string {
  return `${displayPath(origin.file)}:${origin.line}:${origin.column}`;
}

function excerpt({ text, column }: Origin): string {
  if (text.length <= EXCERPT_WIDTH) return text;
  const start = Math.max(0, column - EXCERPT_WIDTH / 2);
  return `${start > 0 ? "…" : ""}${text.slice(start, start + EXCERPT_WIDTH)}…`;
}

function render(label: string, { message, origin, detail, help }: Problem): string {
  const gutter = " ".repeat(String(origin?.line ?? 0).length + 1);
  const indented = (text: string, indent: string): string => escapeControls(text).replaceAll("\n", `\n${indent}`);
  const lines = [`${label} ${escapeControls(message)}`];
  if (origin) {
    lines.push(`${gutter}${paint("dim", "┌")} ${escapeControls(displayOrigin(origin))}`);
    if (origin.text) lines.push(`${paint("dim", `${origin.line} │`)} ${escapeControls(excerpt(origin))}`);
  }
  if (detail) lines.push(`${gutter}  ${indented(detail.trimEnd(), `${gutter}  `)}`);
  if (help) lines.push(`${gutter}${paint("cyan", "help:")} ${indented(help, `${gutter}      `)}`);
  return `${lines.join("\n")}\n`;
}

export function reportErrors(problems: Problem[]): void {
  write(2, problems.map((problem) => render(paint("red", "error:"), problem)).join("\n"));
}

/** The same warning is shown once in a process. */
export function warn(problem: Problem): void {
  if (verbosity.quiet) return;
  const text = render(paint("yellow", "warning:"), problem);
  if (isFirstTime(text)) write(2, text);
}
