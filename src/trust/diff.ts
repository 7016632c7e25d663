import { relative } from "node:path";
import { structuredPatch } from "diff";
import { decodeFile } from "../config/decode.ts";
import { type FileContents, sameContent } from "../config/inputs.ts";
import { escapeControls, paint, type Style } from "../ui/output.ts";

const DIFF_TIME_LIMIT_MS = 2000;
const COLOURS: Record<string, Style> = { "+": "green", "-": "red", "@": "cyan" };

function asText(path: string, bytes: Buffer | undefined): string {
  try {
    return bytes ? decodeFile(path, bytes).text.replaceAll("\r\n", "\n") : "";
  } catch {
    return bytes?.toString() ?? "";
  }
}

function changedLines(before: string, after: string): string[] {
  const patch = structuredPatch("", "", before, after, undefined, undefined, {
    context: 2,
    timeout: DIFF_TIME_LIMIT_MS,
  });
  if (!patch) return [...before.split("\n").map((line) => `-${line}`), ...after.split("\n").map((line) => `+${line}`)];
  if (patch.hunks.length === 0)
    return [" (no text differs: only the encoding, the line ends, or whether the file exists)"];
  return patch.hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
    `@@ -${oldStart},${oldLines} +${newStart},${newLines} @@`,
    ...lines,
  ]);
}

export function changedPaths(allowed: FileContents, current: FileContents): string[] {
  return [...current.keys()].filter((path) => !sameContent(allowed.get(path), current.get(path)));
}

/** A unified diff, safe to print: a stranger's file cannot move the cursor to hide a line. */
export function formatDiff(folder: string, allowed: FileContents, current: FileContents, stream: 1 | 2): string {
  const sections = changedPaths(allowed, current).map((path) => {
    const name = escapeControls(relative(folder, path)).replaceAll("\n", "\\n");
    const [before, after] = [asText(path, allowed.get(path)), asText(path, current.get(path))];
    const lines = `${before}${after}`.includes("\0") ? [" (a binary file)"] : changedLines(before, after);
    const body = lines.map((line) => {
      const colour = COLOURS[line.charAt(0)];
      return colour ? paint(colour, escapeControls(line), stream) : escapeControls(line);
    });
    return `${[paint("bold", `--- ${name} (allowed)`, stream), paint("bold", `+++ ${name} (now)`, stream), ...body].join("\n")}\n`;
  });
  return sections.join("");
}
