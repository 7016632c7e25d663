import type { AST } from "toml-eslint-parser";
import {
  endOfLineAbove,
  erase,
  indentAt,
  insertAt,
  insertLinesAfter,
  lineBefore,
  lineBreakAt,
  lineStart,
  onOneLine,
  splice,
} from "./lines.ts";

// Removing the item that was appended last gives back the text as it was, in every layout.

/** The comma in a stretch that holds no values, so that `#` can only start a comment. */
function commaIn(text: string, start: number, end: number): number | undefined {
  const comma = Array.from(text.slice(start, end).matchAll(/#[^\r\n]*|,/g)).find(([token]) => token === ",");
  return comma && start + comma.index;
}

function fillEmpty(text: string, { range: [open, end] }: AST.TOMLArray, item: string): string {
  const close = end - 1;
  if (onOneLine(text, open, close)) return insertAt(text, close, close > open + 1 ? `${item} ` : item);
  const lineAbove = lineStart(text, endOfLineAbove(text, close));
  const commentIndent = /^[ \t]+(?=#)/.exec(text.slice(lineAbove))?.[0];
  return insertLinesAfter(text, lineAbove, [`${commentIndent ?? `${indentAt(text, open)}  `}${item},`]);
}

/** `item` is TOML. It is laid out like the array's last item. */
export function appendToArray(text: string, array: AST.TOMLArray, item: string): string {
  const last = array.elements.at(-1);
  if (!last) return fillEmpty(text, array, item);
  const [start, end] = last.range;
  const close = array.range[1] - 1;
  const lead = lineBefore(text, start);
  if (!/^[\s,]*$/.test(lead)) {
    const between = text.slice(array.elements.at(-2)?.range[1] ?? start, start);
    return insertAt(text, end, `${/^[ \t]*,[ \t]*$/.test(between) ? between : ", "}${item}`);
  }
  const comma = commaIn(text, end, close);
  const commaLeads = lead.includes(",");
  const endsItsLine = !onOneLine(text, end, close) && (comma === undefined || onOneLine(text, end, comma));
  if (!endsItsLine) return insertAt(text, end, `${commaLeads ? "" : ","}${lineBreakAt(text, end)}${lead}${item}`);
  if (comma !== undefined) return insertLinesAfter(text, end, [`${indentAt(text, start)}${item},`]);
  const extended = insertLinesAfter(text, end, [lead + item]);
  return commaLeads ? extended : insertAt(extended, end, ",");
}

/** Comments stay, also one beside the item. */
export function removeFromArray(text: string, array: AST.TOMLArray, item: AST.TOMLContentNode): string {
  const index = array.elements.indexOf(item);
  const [start, end] = item.range;
  const [open, close] = [array.range[0], array.range[1] - 1];
  const [previousEnd, nextStart] = [array.elements[index - 1]?.range[1], array.elements[index + 1]?.range[0]];
  const isBare = (from: number, to: number): boolean => !text.slice(from, to).includes("#");
  if (previousEnd !== undefined && onOneLine(text, previousEnd, start)) return splice(text, [previousEnd, end]);
  if (
    nextStart !== undefined &&
    (onOneLine(text, end, nextStart) || (onOneLine(text, open, start) && isBare(end, nextStart)))
  )
    return splice(text, [start, nextStart]);
  const commaAfter = commaIn(text, end, nextStart ?? close);
  const commaIsAdjacent = commaAfter !== undefined && onOneLine(text, end, commaAfter);
  const endsItsLine = !onOneLine(text, end, close) && (commaAfter === undefined || commaIsAdjacent);
  if (previousEnd !== undefined && !endsItsLine && isBare(previousEnd, start)) return splice(text, [previousEnd, end]);
  if (onOneLine(text, open, start) && onOneLine(text, end, close)) {
    const padding = start > open + 1 && text[end] === " " ? 1 : 0;
    return splice(text, [start, commaAfter === undefined ? end + padding : close]);
  }
  if (commaIsAdjacent) return erase(text, [start, commaAfter + 1]);
  const comma = previousEnd === undefined ? commaAfter : commaIn(text, previousEnd, start);
  if (comma === undefined) return erase(text, item.range);
  if (comma > start) return erase(erase(text, [comma, comma + 1]), item.range);
  if (onOneLine(text, comma, start)) return erase(text, [comma, end]);
  return erase(erase(text, item.range), [comma, comma + 1]);
}
