// Ties what a project sets and runs to that project's own root, so that another project can extend it.

import { join, resolve } from "node:path";
import { defaultDataFolder } from "../host/data-folder.ts";
import { type EnvStep, type PackagePart, text } from "./model.ts";
import type { WordPart } from "./word.ts";

type Part = WordPart | PackagePart;

/** The values of PRJ_ROOT and PRJ_DATA_DIR for the extended project. */
export type Place = { PRJ_ROOT: string; PRJ_DATA_DIR?: string };

/** A project that sets PRJ_DATA_DIR itself keeps that. */
export function placeOf(root: string, env: readonly { name: string }[]): Place {
  const setsDataFolder = env.some(({ name }) => name === "PRJ_DATA_DIR");
  return { PRJ_ROOT: root, ...(!setsDataFolder && { PRJ_DATA_DIR: defaultDataFolder(root) }) };
}

export function bashQuoted(value: string): string {
  return `'${value.replaceAll("'", "'\\''")}'`;
}

/** As bash words: `PRJ_ROOT='…' PRJ_DATA_DIR='…'`. */
export function placeAssignments(place: Place): string {
  return Object.entries(place)
    .map(([name, value]) => `${name}=${bashQuoted(value)}`)
    .join(" ");
}

/** One line of bash that goes to the `cwd` of a command or step, or else ends it. */
export function changeFolderCode(cwd: string, owner: string): string {
  const folder = `${cwd.startsWith("/") ? "" : '"${PRJ_ROOT:-.}"/'}${bashQuoted(cwd)}`;
  const message = `error: ${owner} cannot run in ${cwd}, which is no folder\n  help: its \`cwd\` starts at the project's root`;
  const lines = message.split("\n").map(bashQuoted).join(" ");
  return `builtin cd -- ${folder} 2>/dev/null || { printf '%s\\n' ${lines} >&2; exit 1; }`;
}

/** Wraps code to run at `place`. Assignments in front of `eval` last only for it, however the code ends. */
export function codeAt(place: Place, code: string, changesFolder: boolean): string {
  const change = changesFolder ? `builtin cd -- ${bashQuoted(place.PRJ_ROOT)} && ` : "";
  return code.trim() && `${change}${placeAssignments(place)} eval ${bashQuoted(`${code}\n\n:`)}`;
}

function partAt<P extends Part>(place: Place, part: P): P | WordPart {
  if (part.kind === "root") return text(place.PRJ_ROOT);
  if (part.kind === "package") return { ...part, package: { root: place.PRJ_ROOT, ...part.package } };
  if (part.kind === "code") {
    const enter = `builtin cd -- ${bashQuoted(place.PRJ_ROOT)}; export ${placeAssignments(place)}`;
    return {
      ...part,
      source: `"$(${enter}; _ds_word=${part.source}; _ds_status=$?; printf %s "$_ds_word"; builtin exit "$_ds_status")"`,
    };
  }
  if (part.kind !== "variable") return part;
  const known = part.name === "PRJ_ROOT" || part.name === "PRJ_DATA_DIR" ? place[part.name] : undefined;
  if (known && !part.operator?.endsWith("+")) return text(known);
  return part.operand ? { ...part, operand: part.operand.map((each) => partAt(place, each)) } : part;
}

/** A text may hold several folders, with colons between them. */
function absoluteFolders<P extends Part>(root: string, item: (P | WordPart)[]): (P | WordPart)[] {
  return item.map((part, index) => {
    if (part.kind !== "text") return part;
    const folders = part.text.split(":").map((folder, at, all) => {
      if (folder === "" || folder.startsWith("/") || (at === 0 && index > 0)) return folder;
      return at < all.length - 1 || index === item.length - 1 ? resolve(root, folder) : `${root}/${folder}`;
    });
    return text(folders.join(":"));
  });
}

export function variablesAt<P extends Part>(place: Place, steps: readonly EnvStep<P[]>[]): EnvStep<(P | WordPart)[]>[] {
  const valueAt = (value: P[]): (P | WordPart)[] => value.map((part) => partAt(place, part));
  return steps.map((step) => {
    if (step.kind === "unset") return step;
    if (step.kind === "set") return { ...step, value: valueAt(step.value) };
    const areFolders = step.separator === undefined;
    return {
      ...step,
      items: step.items.map((item) => valueAt(areFolders ? (absoluteFolders(place.PRJ_ROOT, item) as P[]) : item)),
    };
  });
}

/** A pattern of files, from the folder that has the extended project at `path`. */
export function patternAt(path: string, pattern: string): string {
  if (pattern.startsWith("!")) return `!${patternAt(path, pattern.slice(1))}`;
  if (pattern.startsWith("/")) return pattern;
  // A wildcard without a slash matches at any depth, which it no longer would behind a path.
  const isAnywhere = !/\/./.test(pattern) && /[*?[{]/.test(pattern);
  return join(path, isAnywhere ? "**" : "", pattern);
}
