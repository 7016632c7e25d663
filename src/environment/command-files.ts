// The scripts in `$DEVSHELL_DIR` that make the project's commands programs on PATH.

import type { GeneratedFile } from "../config/model.ts";
import { statIfPresent } from "../host/files.ts";
import { hashData } from "../host/hash.ts";
import { KEEP_STATE } from "../host/kept-state.ts";
import type { PlannedCommand } from "../plan/commands.ts";
import { GRAPH_FILE, type StoredCommand, storedCommand } from "../plan/stored-graph.ts";
import { call, quote } from "../shell/quote.ts";
import shadowed from "./scripts/shadowed.bash" with { type: "text" };

/** The folder of `$DEVSHELL_DIR` that holds devshell's own files. */
export const OWN_FOLDER = ".devshell";

export interface Placement {
  dir: string;
  bash: string;
  /** The packages' merged tree. */
  tree: string;
}

/** A shebang has no quoting. */
export function fitsShebang(bash: string): boolean {
  return !/\s/.test(bash);
}

export function shebang(bash: string): string {
  return fitsShebang(bash) ? `#!${bash}` : "#!/usr/bin/env bash";
}

/** For devshell's own scripts. With -p, bash does not run the user's BASH_ENV, which might enter the project again. */
export function plainShebang(bash: string): string {
  return fitsShebang(bash) ? `#!${bash} -p` : shebang(bash);
}

function ownShebang(script: string): string | undefined {
  // TOML strings are often indented, but the kernel looks only at the first two bytes.
  const [, indent] = /^(?:[ \t]*\n)*([ \t]*)#!/.exec(script) ?? [];
  return indent === undefined ? undefined : script.trimStart().replaceAll(`\n${indent}`, "\n");
}

/** `setup` is bash that runs first. It shares the options' line, so that bash's line numbers are off by two only. */
export function scriptText(script: string, bash: string, setup: string = ""): string {
  return ownShebang(script) ?? `${shebang(bash)}\nset -euo pipefail${setup && `; ${setup}`}\n${script}\n`;
}

function mentions(script: string, name: string): boolean {
  return new RegExp(`(?<![\\w.-])${RegExp.escape(name)}(?![\\w.-])`).test(script);
}

function executable(path: string, text: string): GeneratedFile {
  return { path, text, executable: true };
}

/** The script at `path`, with what lets it call a program of its own name. */
function scriptFiles(
  path: string,
  name: string,
  script: string,
  index: number,
  { dir, bash, tree }: Placement,
): GeneratedFile[] {
  if (!mentions(script, name) && !statIfPresent(`${tree}/bin/${name}`))
    return [executable(path, scriptText(script, bash))];
  const detour = `${OWN_FOLDER}/shadowed/${index}`;
  const settings = `_ds_name=${quote(name)} _ds_commands=${quote(`${dir}/bin`)} _ds_packages=${quote(`${tree}/bin`)}`;
  const forwarder = executable(`${detour}/${name}`, `${shebang(bash)}\n${settings}\n${shadowed}`);
  const setup = `export PATH=${quote(`${dir}/${detour}`)}\${PATH:+:$PATH}`;
  if (!ownShebang(script)) return [forwarder, executable(path, scriptText(script, bash, setup))];
  const inner = `${OWN_FOLDER}/commands/${name}`;
  const outer = scriptText(`exec ${quote(`${dir}/${inner}`)} "$@"`, bash, setup);
  return [forwarder, executable(inner, scriptText(script, bash)), executable(path, outer)];
}

/** Stands on PATH for a command that is part of a graph, and hands it to the binary. */
function graphLauncher(name: string, { dir, bash }: Placement): GeneratedFile {
  const start = (program: string): string => `${call("exec", program, "run-graph", "--", dir, name)} "$@"`;
  // `self` is only the fallback, as it costs another shell.
  const lines = [
    `[[ ! -x ${quote(process.execPath)} ]] || ${start(process.execPath)}`,
    start(`${dir}/${OWN_FOLDER}/self`),
  ];
  return executable(`bin/${name}`, `${shebang(bash)}\n${KEEP_STATE}${lines.join("\n")}\n`);
}

export function allCommandFiles(commands: readonly PlannedCommand[], placement: Placement): GeneratedFile[] {
  const needed = new Set(commands.flatMap(({ graph }) => graph?.dependsOn.map(({ value }) => value) ?? []));
  const stored: StoredCommand[] = [];
  const files = commands.flatMap(({ name, script, expose, graph }, index) => {
    if (!expose || !name || script === undefined) return [];
    const path = graph ? `${OWN_FOLDER}/graph/bin/${name}` : `bin/${name}`;
    if (graph || needed.has(name)) stored.push(storedCommand(name, path, hashData([script, placement.tree]), graph));
    return [...scriptFiles(path, name, script, index, placement), ...(graph ? [graphLauncher(name, placement)] : [])];
  });
  return stored.length > 0 ? [...files, { path: `${OWN_FOLDER}/${GRAPH_FILE}`, text: JSON.stringify(stored) }] : files;
}
