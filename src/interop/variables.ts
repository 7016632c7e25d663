// Rewrites the variables of devbox, flox and mise, where `$NAME` expands and all else is plain text, as devshell's.

import { variableNameProblem } from "../config/env.ts";
import { DEVBOX_FILES, FLOX_FILE } from "../config/tool-files.ts";
import type { PlainTable } from "../config/tree.ts";
import { addConfig, lookUp, type Part } from "./part.ts";

/** What the other tools set, and what stands for it here. */
const OWN_NAMES: Record<string, string> = {
  DEVBOX_PROJECT_ROOT: "PRJ_ROOT",
  DEVBOX_PACKAGES_DIR: "DEVSHELL_DIR",
  FLOX_ENV: "DEVSHELL_DIR",
  FLOX_ENV_CACHE: "PRJ_DATA_DIR",
  FLOX_ENV_DESCRIPTION: "DEVSHELL_NAME",
  FLOX_ENV_PROJECT: "PRJ_ROOT",
  MISE_PROJECT_ROOT: "PRJ_ROOT",
  MISE_CONFIG_ROOT: "PRJ_ROOT",
  VENV_DIR: "VIRTUAL_ENV",
};

/** The variables that devbox or flox would set. A script that a hook starts may read them, and is not rewritten. */
export function theirVariables(file: string): PlainTable {
  const prefix = file === FLOX_FILE ? "FLOX_" : DEVBOX_FILES.includes(file) && "DEVBOX_";
  const names = Object.entries(OWN_NAMES).filter(([name]) => prefix && name.startsWith(prefix));
  return names.length > 0 ? { env: names.map(([name, own]) => ({ name, eval: `$${own}` })) } : {};
}

export function withOwnNames(script: string): string {
  return script.replace(/(?<=\$\{?)\w+/g, (name) => lookUp(OWN_NAMES, name) ?? name);
}

/** A name in lower case without braces is more likely part of a password than a variable. */
const REFERENCE = /\$\$|\$[A-Z_][A-Z\d_]*\b|\$\{[A-Za-z_]\w*(?::-[\w./:@$ -]*)?\}/g;

/** Splits into text at even places and references at odd ones. */
function pieces(value: string): string[] {
  const result = [""];
  let at = 0;
  for (const { 0: found, index } of value.matchAll(REFERENCE)) {
    result.push(result.pop() + value.slice(at, index) + (found === "$$" ? "$" : ""));
    if (found !== "$$") result.push(withOwnNames(found), "");
    at = index + found.length;
  }
  return [...result.slice(0, -1), result.at(-1) + value.slice(at)];
}

function escaped(parts: readonly string[], special: RegExp): string {
  return parts.map((part, at) => (at % 2 === 1 ? part : part.replace(special, "\\$&"))).join("");
}

/** A folder as `prefix` takes it. */
export function prefixFolder(value: string): string {
  return escaped(pieces(value), /[\\$`]/g).replace(/^(\$(PRJ_ROOT|PWD)|\$\{(PRJ_ROOT|PWD)\}|\.)\/(?=[\w.])/, "");
}

function pathEntry(value: string): PlainTable {
  const folders = value.split(/:(?!-)/).filter(Boolean);
  const found = folders.findIndex((folder) => /^\$(PATH|\{PATH\})$/.test(folder));
  const at = found < 0 ? folders.length : found;
  const [prefix, suffix] = [folders.slice(0, at).map(prefixFolder), folders.slice(at + 1).map(prefixFolder)];
  return { ...(prefix.length > 0 && { prefix }), ...(suffix.length > 0 && { suffix }) };
}

function operation(name: string, value: readonly string[]): PlainTable {
  if (name === "PATH") return pathEntry(value.join(""));
  const parts = value.flatMap((part, at) => (at % 2 === 0 ? pieces(part) : part));
  if (parts.length === 1) return { value: parts[0] as string };
  const needsQuotes = parts.some((part, at) => (at % 2 === 0 ? /["'\\`~$\n]/.test(part) : part.startsWith("$(")));
  return { eval: needsQuotes ? `"${escaped(parts, /["\\`$]/g)}"` : parts.join("") };
}

export function addOperation(part: Part, name: string, entry: PlainTable): void {
  const fault = variableNameProblem(name)?.message;
  if (fault) part.left.push(`a variable: ${fault}`);
  else if (Object.keys(entry).length > 0)
    part.config.env = [...((part.config.env as PlainTable[] | undefined) ?? []), { name, ...entry }];
}

/** `value` may be a list, with shell code at its odd places. */
export function addVariable(part: Part, name: string, value: string | readonly string[]): void {
  const parts = [value].flat();
  const missing = /\$\{?((DEVBOX|FLOX|MISE)_\w+)/.exec(withOwnNames(parts.join("")))?.[1];
  if (missing) part.left.push(`the variable \`${name}\`, which reads \`${missing}\``);
  else addOperation(part, name, operation(name, parts));
}

/** The file overrides the variables that the part has set so far. */
export function addDotenv(part: Part, file: string): void {
  const after = (part.config.env as PlainTable[] | undefined)?.at(-1)?.name;
  addConfig(part, { devshell: { dotenv: [after ? { file, after } : file] } });
}

export function useVirtualenv(part: Part): void {
  const python = part.tools.find(({ name }) => name === "python");
  if (python) python.options = { venv: true };
  else part.tools.push({ name: "python", file: part.file, options: { venv: true } });
  part.remarks.push("the virtualenv is devshell's own, in .data; install the project's packages there once");
}
