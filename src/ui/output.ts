import { fstatSync, writeSync } from "node:fs";
import type * as Tty from "node:tty";
import type * as Colours from "kleur/colors";
import { errorCode } from "./errors.ts";

// Plain descriptors throughout: touching `process.stdout` costs 3 ms of start-up.
type Stream = 1 | 2;

export const verbosity: { quiet: boolean; verbose: boolean } = { quiet: false, verbose: false };

const EXIT_ON_CLOSED_PIPE = 141;

const CLEAR_LINE = "\r\x1b[K";
// With wrapping off, a long status cannot spill onto a line that the next one would not clear.
const [WRAP_OFF, WRAP_ON] = ["\x1b[?7l", "\x1b[?7h"];

let hasStatusLine = false;

/** Draws a line on the terminal that the next output replaces. An empty text erases it. */
export function showStatusLine(text: string): void {
  hasStatusLine = false;
  write(2, text ? `${CLEAR_LINE}${WRAP_OFF}${text}${WRAP_ON}` : CLEAR_LINE);
  hasStatusLine = text !== "";
}

export function write(stream: Stream, data: string | Uint8Array): void {
  if (hasStatusLine) showStatusLine("");
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(stream, bytes, done);
    } catch (error) {
      const code = errorCode(error);
      if (code === "EAGAIN") Bun.sleepSync(1);
      else if (stream === 2) return;
      else if (code === "EPIPE") process.exit(EXIT_ON_CLOSED_PIPE);
      else throw error;
    }
  }
}

/** A line of what the user asked for. */
export function print(line: string): void {
  write(1, `${line}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

/** A remark about what devshell is doing. */
export function inform(line: string): void {
  if (!verbosity.quiet) write(2, `${paint("dim", "devshell:")} ${line}\n`);
}

export function isTerminal(stream: 0 | Stream): boolean {
  // node:tty brings Node's streams with it, which take 2 ms to load.
  return fstatSync(stream).isCharacterDevice() && (require("node:tty") as typeof Tty).isatty(stream);
}

export function usesColour(stream: Stream): boolean {
  const { FORCE_COLOR, NO_COLOR, TERM } = process.env;
  if (FORCE_COLOR) return FORCE_COLOR !== "0";
  return !NO_COLOR && TERM !== "dumb" && isTerminal(stream);
}

export type Style = "bold" | "dim" | "red" | "green" | "yellow" | "blue" | "magenta" | "cyan";

export function paint(style: Style, text: string, stream: Stream = 2): string {
  if (!usesColour(stream)) return text;
  // kleur touches `process.stdout` as it loads, and would judge both streams by that one.
  const colours: typeof Colours = require("kleur/colors");
  colours.$.enabled = true;
  return colours[style](text);
}

/** Makes text from a file safe to show: control and direction characters cannot move the cursor or hide anything. */
export function escapeControls(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]|[\u200e\u200f\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const hex = character.charCodeAt(0).toString(16);
    return hex.length <= 2 ? `\\x${hex.padStart(2, "0")}` : `\\u${hex}`;
  });
}
