// The simplest of mise's templates, as shell code.

import { fieldsOf, lookUp } from "../part.ts";

const FOLDERS: Record<string, string> = {
  config_root: "${PRJ_ROOT}",
  cwd: "${PWD}",
  xdg_cache_home: "${XDG_CACHE_HOME:-$HOME/.cache}",
  xdg_config_home: "${XDG_CONFIG_HOME:-$HOME/.config}",
  xdg_data_home: "${XDG_DATA_HOME:-$HOME/.local/share}",
  xdg_state_home: "${XDG_STATE_HOME:-$HOME/.local/state}",
};

/** A string, a name, or a call with no other call inside. */
const TERM = /"[^"]*"|'[^']*'|`[^`]*`|[\w.]+(?:\([^()]*\))?/g;

const WITH_DEFAULT = [
  /^env\.(?<name>\w+)(?:\s*\|\s*default\(value\s*=\s*(?<fallback>.*)\))?$/s,
  /^get_env\(name\s*=\s*(["'])(?<name>\w+)\1(?:,\s*default\s*=\s*(?<fallback>.*))?\)$/s,
];

/** Code that reads the same between double quotes and without them. `~` joins its terms. */
function joinedCode(expression: string): string | undefined {
  if (!/^x(\s*~\s*x)*$/.test(expression.trim().replace(TERM, "x"))) return undefined;
  const terms = (expression.match(TERM) ?? []).map(
    (term) => /^(["'`])([\w./:@ ,+=-]*)\1$/.exec(term)?.[2] ?? (/^\d+$/.test(term) ? term : variableCode(term)),
  );
  return terms.includes(undefined) ? undefined : terms.join("");
}

function variableCode(expression: string): string | undefined {
  const { name, fallback } = WITH_DEFAULT.map((pattern) => pattern.exec(expression)).find(Boolean)?.groups ?? {};
  if (!name) return lookUp(FOLDERS, expression);
  const code = fallback && joinedCode(fallback);
  return fallback === undefined ? `\${${name}}` : code === undefined ? undefined : `\${${name}:-${code}}`;
}

function shellCode(expression: string): string | undefined {
  const command = /^exec\(command\s*=\s*(["'`])((?:(?!\1)[^#])*)\1\)(?:\s*\|\s*trim)?$/s.exec(expression)?.[2];
  return command ? `$( ${command} )` : (variableCode(expression) ?? joinedCode(expression));
}

/** `outer` are the names being replaced, as a value may read other `vars`, or itself. */
function withVars(text: string, vars: unknown, outer: readonly string[] = []): string {
  return text.replace(/(?<!\$)\{#.*?#\}/gs, "").replace(/\{\{\s*vars\.([\w-]+)\s*\}\}/g, (whole, name: string) => {
    const written = lookUp(fieldsOf(vars), name);
    const value = fieldsOf(written).value ?? written;
    const isPlain = value !== undefined && typeof value !== "object" && !outer.includes(name);
    return isPlain ? withVars(String(value), vars, [...outer, name]) : whole;
  });
}

/** Text at even places and shell code at odd ones. Undefined where the text holds a template that has no such code. */
export function templatePieces(text: string, vars: unknown): string[] | undefined {
  const pieces = withVars(text, vars)
    .split(/\{\{\s*(.*?)\s*\}\}/s)
    .map((piece, at) => (at % 2 === 1 ? shellCode(piece) : /\{[{%]/.test(piece) ? undefined : piece));
  return pieces.every((piece) => piece !== undefined) ? pieces : undefined;
}

/** For places that take variables, but no command. */
export function withoutTemplates(text: string, vars: unknown): string | undefined {
  const pieces = templatePieces(text, vars);
  return pieces?.some((piece, at) => at % 2 === 1 && piece.startsWith("$(")) ? undefined : pieces?.join("");
}
