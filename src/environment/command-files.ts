// The scripts in `$DEVSHELL_DIR` that make the project's commands programs on PATH.

import type { GeneratedFile } from "../config/model.ts";
import { changeFolderCode } from "../config/rebase.ts";
import { statIfPresent } from "../host/files.ts";
import { KEEP_STATE } from "../host/process/kept-state.ts";
import type { PlannedCommand } from "../plan/commands.ts";
import { call, quote } from "../shell/quote.ts";
import { FROM_THIS_BUILD } from "../version.ts";
import shadowed from "./scripts/shadowed.bash" with { type: "text" };

/** The folder of `$DEVSHELL_DIR` that holds devshell's own files. */
export const OWN_FOLDER = ".devshell";

/** Starts the binary, for a step or command that it then runs for the user. The shells know this path too. */
export const STARTER = `${OWN_FOLDER}/start`;

/** The paths that an environment's scripts name. */
export interface Placement {
  dir: string;
  bash: string;
  /** The packages' merged tree. */
  tree: string;
  /** Where that tree can be read now. It differs only while an image is written. */
  treeOnDisk: string;
  /** The devshell program. */
  binary: string;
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

export function mentions(script: string, name: string): boolean {
  return new RegExp(`(?<![\\w.-])${RegExp.escape(name)}(?![\\w.-])`).test(script);
}

function executable(path: string, text: string): GeneratedFile {
  return { path, text, executable: true };
}

/** The script at `path`, with what takes it to its folder and lets it call a program of its own name. */
function scriptFiles(
  path: string,
  { name = "", script = "", cwd }: PlannedCommand,
  index: number,
  { dir, bash, tree, treeOnDisk }: Placement,
): GeneratedFile[] {
  const shadows = mentions(script, name) || !!statIfPresent(`${treeOnDisk}/bin/${name}`);
  const detour = `${OWN_FOLDER}/shadowed/${index}`;
  const settings = `_ds_name=${quote(name)} _ds_commands=${quote(`${dir}/bin`)} _ds_packages=${quote(`${tree}/bin`)}`;
  const forwarder = shadows ? [executable(`${detour}/${name}`, `${shebang(bash)}\n${settings}\n${shadowed}`)] : [];
  const setup = [
    ...(shadows ? [`export PATH=${quote(`${dir}/${detour}`)}\${PATH:+:$PATH}`] : []),
    ...(cwd ? [changeFolderCode(cwd, `the command "${name}"`)] : []),
  ].join("; ");
  if (!setup || !ownShebang(script)) return [...forwarder, executable(path, scriptText(script, bash, setup))];
  const inner = `${OWN_FOLDER}/commands/${name}`;
  const outer = scriptText(`exec ${quote(`${dir}/${inner}`)} "$@"`, bash, setup);
  return [...forwarder, executable(inner, scriptText(script, bash)), executable(path, outer)];
}

/** Lines that hand over to the binary, with the user's state put aside. `self` is the fallback, as it costs a shell. */
function startBinary({ dir, binary }: Placement, ...args: string[]): string {
  const start = (...program: string[]): string => `${call("exec", ...program, ...args)} "$@"\n`;
  return `${KEEP_STATE}[[ ! -x ${quote(binary)} ]] || ${start(binary, ...FROM_THIS_BUILD)}${start(`${dir}/${OWN_FOLDER}/self`)}`;
}

/** Where a command's own script is. One that is part of a graph is reached through the binary. */
export function commandPath({ name, graph }: PlannedCommand): string {
  return graph ? `${OWN_FOLDER}/graph/bin/${name}` : `bin/${name}`;
}

export function allCommandFiles(commands: readonly PlannedCommand[], placement: Placement): GeneratedFile[] {
  const { dir, bash } = placement;
  const files = commands.flatMap((command, index) => {
    const { name, script, expose, graph, env } = command;
    if (!expose || !name || script === undefined) return [];
    const path = commandPath(command);
    const inner = env ? `${OWN_FOLDER}/with-variables/${name}` : path;
    return [
      ...(env ? [{ ...executable(path, `${dir}/${inner}`), variables: env }] : []),
      ...scriptFiles(inner, command, index, placement),
      ...(graph
        ? [executable(`bin/${name}`, `${shebang(bash)}\n${startBinary(placement, "run-graph", dir, name)}`)]
        : []),
    ];
  });
  return [...files, executable(STARTER, `${plainShebang(bash)}\n${startBinary(placement)}`)];
}
