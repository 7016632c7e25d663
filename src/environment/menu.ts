import { GENERAL_CATEGORY } from "../config/model.ts";
import type { WordPart } from "../config/word.ts";
import type { Closure } from "../nix/packages/closure.ts";
import { isRunnable } from "../plan/command-graph.ts";
import { definesMenu, MENU_COMMAND, type PlannedCommand, typedName } from "../plan/commands.ts";
import { compareText } from "../plan/steps.ts";
import { type MenuLayout, tokens } from "../shell/activation.ts";
import { call } from "../shell/quote.ts";
import { escapeControls } from "../ui/output.ts";

export interface MenuEntry {
  label: string;
  category: string;
  help: string;
  expandedHelp?: WordPart[];
  /** devshell added it, so it comes after the user's own. */
  isBuiltIn?: boolean;
}

type Piece = string | { start: number; end: number; help: WordPart[] };

/** The menu is laid out ahead for these terminals, so that showing it needs no program. */
const NARROWER_WIDTHS = [200, 160, 140, 120, 100, 90, 80, 70, 60, 50, 40, 30];
const MIN_HELP_WIDTH = 16;
const HELP_BELOW_INDENT = 4;

/** `[name]` gets one pair of brackets, where numtide/devshell shows two. */
function heading(category: string): string {
  return /^\[(.*)\]$/s.exec(category)?.[1] ?? category;
}

export function menuEntries(commands: readonly PlannedCommand[], closure: Closure): MenuEntry[] {
  const entries = commands.flatMap((command): MenuEntry[] => {
    const described = command.package && closure.find(command.package);
    const isAbsentHere = command.package && !described && (command.package.platforms || !command.name);
    if (command.unlisted || (isAbsentHere && command.script === undefined)) return [];
    const name = command.name ?? described?.name ?? "";
    const label = command.prefix ? command.prefix + name : isRunnable(command) ? typedName(name) : name;
    const help = command.help ?? (described?.description || command.fallbackHelp) ?? "";
    // A package's description is not the user's text, and is never expanded.
    const expandedHelp = command.help === undefined && described?.description ? undefined : command.expandedHelp;
    return [{ label, category: heading(command.category), help, expandedHelp, isBuiltIn: command.isFromExtra }];
  });
  const distinct = new Map(entries.map((entry) => [JSON.stringify([entry.category, entry.label]), entry]));
  // With no other entry of devshell's own to join, `menu` stays where numtide/devshell has it.
  const { category = GENERAL_CATEGORY, isBuiltIn } = entries.find((entry) => entry.isBuiltIn) ?? {};
  const menu = definesMenu(commands) ? [] : [{ label: MENU_COMMAND, category, help: "prints this menu", isBuiltIn }];
  return [...menu, ...distinct.values()];
}

/** Breaks only at blanks, so that an address stays whole. */
function wrap(help: string, width: number): string[] {
  return help
    .trim()
    .split("\n")
    .flatMap((line) => Bun.wrapAnsi(line.trim(), width, { hard: false }).split("\n"));
}

function categoryPieces(entries: MenuEntry[], labelWidth: number, width: number): Piece[] {
  const beside = labelWidth + "  ".length + " - ".length;
  const fitsBeside = width - beside >= MIN_HELP_WIDTH;
  const start = fitsBeside ? beside : HELP_BELOW_INDENT;
  const indent = `\n${" ".repeat(start)}`;
  return entries.flatMap(({ label, help, expandedHelp }): Piece[] => {
    const name = `  ${escapeControls(label)}`;
    if (!help.trim()) return [`${name}\n`];
    const lead = fitsBeside ? `${name}${" ".repeat(labelWidth - Bun.stringWidth(label))} - ` : name + indent;
    if (expandedHelp) return [lead, { start, end: width, help: expandedHelp }, "\n"];
    return [
      `${lead}${wrap(help, Math.max(1, width - start))
        .join(indent)
        .replace(/ +$/gm, "")}\n`,
    ];
  });
}

/** Aligns by display width, not by bytes. The user's categories come first: the general one, then the others by name. */
function layOut(entries: readonly MenuEntry[], width: number): Piece[] {
  const labelWidth = entries.reduce(
    (widest, { label, help }) => Math.max(widest, help ? Bun.stringWidth(label) : 0),
    0,
  );
  const rank = ([category, members]: [string, MenuEntry[]]): number =>
    members.every(({ isBuiltIn }) => isBuiltIn) ? 2 : Number(category !== GENERAL_CATEGORY);
  const categories = [...Map.groupBy(entries, ({ category }) => category)].sort(
    (a, b) => rank(a) - rank(b) || compareText(a[0], b[0]),
  );
  return categories.flatMap(([category, members]) => [
    `\n[${escapeControls(category)}]\n\n`,
    ...categoryPieces(
      members.sort((a, b) => Number(!!a.isBuiltIn) - Number(!!b.isBuiltIn) || compareText(a.label, b.label)),
      labelWidth,
      width,
    ),
  ]);
}

function widths(menuWidth: number): number[] {
  return [menuWidth, ...NARROWER_WIDTHS.filter((width) => width < menuWidth)];
}

/** Widest first, without repeats. */
function distinctLayouts(menuWidth: number, render: (width: number) => string): MenuLayout[] {
  const all = widths(menuWidth).map((columns) => ({ columns, text: render(columns) }));
  return all.filter(({ text }, index) => text !== all[index + 1]?.text);
}

/** Undefined where some help is expanded when it is shown. */
export function fixedMenus(entries: readonly MenuEntry[], menuWidth: number): MenuLayout[] | undefined {
  if (entries.some(({ expandedHelp }) => expandedHelp)) return undefined;
  return distinctLayouts(menuWidth, (width) => layOut(entries, width).join(""));
}

/** The part of the `menu` script that prints; `scripts/menu.bash` comes before it. */
export function menuPrinter(entries: readonly MenuEntry[], menuWidth: number, fixed: MenuLayout[] | undefined): string {
  const print = (piece: Piece): string =>
    typeof piece === "string"
      ? call("printf", "%s", piece)
      : call("_devshell_wrap_help", String(piece.start), String(piece.end), ...tokens(piece.help));
  const layouts =
    fixed?.map(({ columns, text }) => ({ columns, text: print(text) })) ??
    distinctLayouts(menuWidth, (width) => layOut(entries, width).map(print).join("\n"));
  return layouts
    .map(({ columns, text }, index) =>
      index === layouts.length - 1
        ? `${text}\necho\n`
        : `if ((_ds_columns >= ${columns})); then\n${text}\necho\nexit\nfi\n`,
    )
    .join("");
}
