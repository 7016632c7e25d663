import type { GeneratedFile } from "../config/model.ts";
import { statIfPresent } from "../host/files.ts";
import type { PlannedCommand } from "../plan/commands.ts";
import { quote } from "../shell/quote.ts";
import shadowed from "./scripts/shadowed.bash" with { type: "text" };

/** The folder of `$DEVSHELL_DIR` that holds devshell's own files. */
export const OWN_FOLDER = ".devshell";

export interface Placement {
  dir: string;
  bash: string;
  /** The packages' merged tree. */
  tree: string;
}

export function shebang(bash: string): string {
  // A shebang has no quoting.
  return /\s/.test(bash) ? "#!/usr/bin/env bash" : `#!${bash}`;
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

function commandFiles(name: string, script: string, index: number, { dir, bash, tree }: Placement): GeneratedFile[] {
  const executable = (path: string, text: string): GeneratedFile => ({ path, text, executable: true });
  if (!mentions(script, name) && !statIfPresent(`${tree}/bin/${name}`))
    return [executable(`bin/${name}`, scriptText(script, bash))];
  const detour = `${OWN_FOLDER}/shadowed/${index}`;
  const settings = `_ds_name=${quote(name)} _ds_commands=${quote(`${dir}/bin`)} _ds_packages=${quote(`${tree}/bin`)}`;
  const forwarder = executable(`${detour}/${name}`, `${shebang(bash)}\n${settings}\n${shadowed}`);
  const setup = `export PATH=${quote(`${dir}/${detour}`)}\${PATH:+:$PATH}`;
  if (!ownShebang(script)) return [forwarder, executable(`bin/${name}`, scriptText(script, bash, setup))];
  const inner = `${OWN_FOLDER}/commands/${name}`;
  const outer = scriptText(`exec ${quote(`${dir}/${inner}`)} "$@"`, bash, setup);
  return [forwarder, executable(inner, scriptText(script, bash)), executable(`bin/${name}`, outer)];
}

export function allCommandFiles(commands: readonly PlannedCommand[], placement: Placement): GeneratedFile[] {
  return commands.flatMap(({ name, script, expose }, index) =>
    expose && name && script !== undefined ? commandFiles(name, script, index, placement) : [],
  );
}
