// Rewrites the scripts, tasks and hooks of other tools as commands and steps.

import { commandNameFault } from "../config/commands.ts";
import type { PlainTable } from "../config/tree.ts";
import { commandsIn, nodesIn, parseBash, type SyntaxNode, wordsOf } from "../host/bash.ts";
import { addConfig, fieldsOf, type Part } from "./part.ts";
import { withOwnNames } from "./variables.ts";

export interface Script {
  name: string;
  text: string;
  /** Shell code for the folder that it runs in; the project's root by default. */
  folder?: string;
  /** The content of the file that `text` starts. */
  fileText?: string;
  /** Lines that come before the text, such as exports. */
  setup?: string[];
  dependsOn?: string[];
  /** More keys for the command. */
  keys?: PlainTable;
}

/** Commands are on PATH, so one of these names would be started by every script and Makefile that wants the program. */
const COMMON_PROGRAMS =
  /^(install|env|sync|link|patch|diff|tar|zip|sort|find|ssh|sh|bash|make|git|docker|node|npm|python3?|pip|ruby|go|cargo|java|psql)$/;

/** The name of each script's command. */
export type CommandNames = ReadonlyMap<string, string>;

/** A script that calls a program of some script's name means that program, as the other tools put no script on PATH. */
function commandNames(scripts: readonly Script[], part: Part): CommandNames {
  const called = scripts.flatMap(({ text, fileText }) =>
    commandsIn(fileText ?? text).map((command) => wordsOf(command)[0]),
  );
  const programs = [
    ...called.filter((name) => name !== "test"),
    ...part.tools.map(({ name }) => name.replace(/.*[:/]/, "")),
  ];
  const hides = (name: string): boolean => COMMON_PROGRAMS.test(name) || programs.includes(name);
  return new Map(scripts.map(({ name }) => [name, hides(name) ? `run-${name}` : name]));
}

/** Shell code with devshell in the place of the other tool, where it starts one of `names`. */
function withOwnCalls(text: string, names: CommandNames): string {
  const call = /\b(?:mise r(?:un)?|devbox run) ([\w:.-]+)(?![^\n]*:::)( --(?=\s))?/g;
  return withOwnNames(text).replace(call, (whole, name: string) =>
    names.has(name) ? `devshell run ${names.get(name)}` : whole,
  );
}

function remarkOnOldTool(subject: string, text: string, part: Part): void {
  const used = /(?<![\w./-])(mise|devbox|flox)(?= )|(?<=\$\{?)(MISE|DEVBOX|FLOX)_\w+/.exec(text)?.[0];
  if (used) part.remarks.push(`${subject} still uses \`${used}\``);
}

/** Adds bash that the other tool runs on entry. Such steps run in the order in which they are added. */
export function addStartupStep(part: Part, name: string, code: string, names: CommandNames = new Map()): void {
  const text = withOwnCalls(code, names);
  const deps = Object.keys(fieldsOf(fieldsOf(part.config.devshell).startup)).slice(-1);
  addConfig(part, { devshell: { startup: { [name]: { text, ...(deps.length > 0 && { deps }) } } } });
  remarkOnOldTool(`the step \`${name}\``, text, part);
  if (/^\s*(alias |(function )?[\w-]+ *\(\))/m.test(text))
    part.remarks.push(
      `the shell hook does not keep the aliases and functions of \`${name}\`; use [aliases] and [commands]`,
    );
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
  const nodes = nodesIn(parseBash(body));
  const mayBeUnset = (node: SyntaxNode): boolean =>
    (node.type === "SimpleExpansion" || node.type === "ParameterExpansion") &&
    /^\$(?!\{?PRJ_ROOT\b|@)[{\w]/.test(node.text);
  const hasPipe = nodes.some((node) => node.type === "Pipeline" && node.commands.length > 1);
  const relaxed = [...(nodes.some(mayBeUnset) ? ["+u"] : []), ...(hasPipe ? ["+o pipefail"] : [])];
  return [...(relaxed.length > 0 ? [`set ${relaxed.join(" ")}`] : []), `cd ${folder}`, ...setup, body].join("\n");
}

/** Returns the scripts that were taken. `noun` is the other tool's word for them. */
export function addScripts(part: Part, all: readonly Script[], noun: string): CommandNames {
  const scripts = usable(all, noun, part);
  const names = commandNames(scripts, part);
  const commands = scripts.map((script): PlainTable => {
    const [name, body] = [names.get(script.name) as string, withOwnCalls(script.text, names)];
    if (name !== script.name)
      part.remarks.push(`the ${noun} \`${script.name}\` is the command \`${name}\`, so as not to hide the program`);
    remarkOnOldTool(`the command \`${name}\``, body, part);
    const needs = script.dependsOn?.map((other) => names.get(other) as string) ?? [];
    return { name, ...script.keys, ...(needs.length > 0 && { depends_on: needs }), command: commandText(script, body) };
  });
  if (commands.length > 0) part.config.commands = commands;
  return names;
}

export function addAliases(part: Part, aliases: Record<string, unknown>): void {
  const kept = Object.entries(aliases).filter(([name, text]) => {
    const isPlain = typeof text === "string" && /^\w[\w.:-]*$/.test(name) && text.trim() && !text.includes("{{");
    if (!isPlain) part.left.push(`the alias \`${name}\``);
    return isPlain;
  });
  if (kept.length > 0) part.config.aliases = Object.fromEntries(kept) as PlainTable;
}
