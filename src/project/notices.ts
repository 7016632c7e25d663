import { relative } from "node:path";
import { mainFile } from "../config/find.ts";
import type { FileContents } from "../config/inputs.ts";
import { changedPaths } from "../trust/diff.ts";
import type { Trust } from "../trust/state.ts";
import { escapeControls } from "../ui/output.ts";
import { listed } from "../ui/suggest.ts";
import type { Selection } from "./selection.ts";

const WIDTH = 80 - "devshell: ".length;

export function oneLine(text: string): string {
  return escapeControls(text).replaceAll("\n", " ");
}

/** Drops folders from the start of the path until the line fits a narrow terminal. */
export function about(path: string, rest: string): string {
  const names = oneLine(path).split("/");
  while (names.length > 1 && Bun.stringWidth(names.join("/") + rest) > WIDTH) names.shift();
  return names.join("/") + rest;
}

/** One that cannot be read, such as a folder in its place, differs too. */
export function firstChanged(allowed: FileContents, { compared }: Trust): string | undefined {
  const changed = changedPaths(allowed, compared);
  return (
    changed.find((path) => allowed.has(path)) ?? [...allowed.keys()].find((path) => !compared.has(path)) ?? changed[0]
  );
}

/** Names a file that differs from the allowed version, by its path from `from`. */
export function changedNotice({ configFile, folder }: Selection, trust: Trust, from = folder): string | undefined {
  if (trust.kind !== "changed") return undefined;
  const path = firstChanged(trust.files, trust) ?? mainFile(configFile) ?? configFile;
  return about(relative(from, path), " changed, and waits for `devshell allow`");
}

/** Why an entry that nobody typed is not what the disk holds. */
export function trustNotice(selection: Selection, trust: Trust, withheld: readonly string[]): string | undefined {
  if (trust.kind === "changed") return changedNotice(selection, trust);
  return withheld.length > 0 ? withheldNotice(withheld) : undefined;
}

export function withheldNotice(names: readonly string[]): string {
  return `a dotenv file now also sets ${listed(names)}, which waits for \`devshell allow\``;
}
