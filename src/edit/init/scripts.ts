// Rewrites devbox's scripts and mise's tasks as commands.

import { commandNameFault } from "../../config/commands.ts";
import type { PlainTable } from "../../config/tree.ts";
import type { Part } from "./part.ts";
import { withOwnNames } from "./variables.ts";

export interface Script {
  name: string;
  text: string;
  /** Shell code for the folder that it runs in; the project's root by default. */
  folder?: string;
  /** Lines that come before the text, such as exports. */
  setup?: string[];
  dependsOn?: string[];
  /** More keys for the command. */
  keys?: PlainTable;
}

/** Commands are on PATH, so one of these names would be started by every script and Makefile that wants the program. */
const COMMON_PROGRAMS =
  /^(install|env|sync|link|patch|diff|tar|zip|sort|find|ssh|sh|bash|make|git|docker|node|npm|python3?|pip|ruby|go|cargo|java|psql)$/;

function commandName(name: string, part: Part): string {
  return COMMON_PROGRAMS.test(name) || part.tools.some((tool) => tool.name === name) ? `run-${name}` : name;
}

/** Shell code with devshell in the place of the other tool, where it starts one of `names`. */
export function withOwnCalls(text: string, names: readonly string[], part: Part): string {
  const call = /\b(?:mise|devbox) run ([\w:.-]+)(?![^\n]*:::)( --(?=\s))?/g;
  return withOwnNames(text).replace(call, (whole, name: string) =>
    names.includes(name) ? `devshell run ${commandName(name, part)}` : whole,
  );
}

export function remarkOnOldTool(subject: string, text: string, part: Part): void {
  const used = /(?<![\w./-])(mise|devbox)(?= )|(?<=\$\{?)(MISE|DEVBOX)_\w+/.exec(text)?.[0];
  if (used) part.remarks.push(`${subject} still uses \`${used}\``);
}

/** Why a script cannot become a command, given the names of those that can. */
function obstacle({ name, dependsOn = [] }: Script, names: readonly string[]): string | undefined {
  const missing = dependsOn.find((other) => !names.includes(other));
  return missing === undefined ? commandNameFault(name) : `it depends on \`${missing}\``;
}

function usable(scripts: readonly Script[], noun: string, part: Part): readonly Script[] {
  const names = scripts.map(({ name }) => name);
  const kept = scripts.filter((script) => {
    const reason = obstacle(script, names);
    if (reason) part.left.push(`the ${noun} \`${script.name}\`: ${reason}`);
    return !reason;
  });
  return kept.length === scripts.length ? kept : usable(kept, noun, part);
}

function commandText({ folder = '"$PRJ_ROOT"', setup = [] }: Script, body: string): string {
  if (body.trim() === "") return "true";
  // The other tools run a script in the project's root, and with `set -e` alone.
  const relaxed = [/\$(?!\{?PRJ_ROOT|@)[{\w]/.test(body) && "+u", /[^|]\|[^|]/.test(body) && "+o pipefail"].filter(
    Boolean,
  );
  return [...(relaxed.length > 0 ? [`set ${relaxed.join(" ")}`] : []), `cd ${folder}`, ...setup, body].join("\n");
}

/** Returns the names of the scripts that were taken. `noun` is the other tool's word for them. */
export function addScripts(part: Part, all: readonly Script[], noun: string): string[] {
  const scripts = usable(all, noun, part);
  const names = scripts.map(({ name }) => name);
  const commands = scripts.map((script): PlainTable => {
    const [name, body] = [commandName(script.name, part), withOwnCalls(script.text, names, part)];
    if (name !== script.name)
      part.remarks.push(`the ${noun} \`${script.name}\` is the command \`${name}\`, so as not to hide the program`);
    remarkOnOldTool(`the command \`${name}\``, body, part);
    const needs = script.dependsOn?.map((other) => commandName(other, part)) ?? [];
    return { name, ...script.keys, ...(needs.length > 0 && { depends_on: needs }), command: commandText(script, body) };
  });
  if (commands.length > 0) part.config.commands = commands;
  return names;
}

export function addAliases(part: Part, aliases: Record<string, unknown>): void {
  const kept = Object.entries(aliases).filter(([name, text]) => {
    const isPlain = typeof text === "string" && /^\w[\w.:-]*$/.test(name) && !text.includes("{{");
    if (!isPlain) part.left.push(`the alias \`${name}\``);
    return isPlain;
  });
  if (kept.length > 0) part.config.aliases = Object.fromEntries(kept) as PlainTable;
}
