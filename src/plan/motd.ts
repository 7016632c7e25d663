import { parseReporting } from "../config/env.ts";
import { type Config, text } from "../config/model.ts";
import { parseHereDocument, type WordPart } from "../config/word.ts";
import type { Problem } from "../ui/errors.ts";
import { definesMenu } from "./commands.ts";

export type MotdPart = WordPart | { kind: "colour"; sequence: string } | { kind: "menu" };

const ATTRIBUTES: Record<string, number> = { reset: 0, bold: 1, italic: 3, underline: 4 };
const COLOUR_TAG = /\{(reset|bold|italic|underline|25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)\}/;
// Knowing these for what they are lets the shell hook print the menu with no process.
const MENU_CALL = /^"\$\(\s*(type -p menu\s*&>\s*\/dev\/null\s*&&\s*)?menu\s*\)"$/;

function colour(tag: string): MotdPart {
  return { kind: "colour", sequence: `\x1b[${ATTRIBUTES[tag] ?? `38;5;${tag}`}m` };
}

function withColours(part: WordPart): MotdPart[] {
  if (part.kind !== "text") return [part];
  return part.text.split(COLOUR_TAG).flatMap((piece, index) => (index % 2 ? colour(piece) : piece ? text(piece) : []));
}

export function planMotd({ motd, name, commands }: Config, problems: Problem[]): MotdPart[] {
  const menu: MotdPart = definesMenu(commands) ? { kind: "code", source: '"$(menu)"' } : { kind: "menu" };
  if (!motd) return [colour("202"), text(`🔨 Welcome to ${name}`), colour("reset"), text("\n"), menu, text("\n\n")];
  if (motd.value.trim() === "") return [];
  const source = motd.value.endsWith("\n") ? motd.value : `${motd.value}\n`;
  return parseReporting(parseHereDocument, source, motd.origin, problems).flatMap((part) =>
    part.kind === "code" && MENU_CALL.test(part.source) ? menu : withColours(part),
  );
}
