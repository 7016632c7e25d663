// Writes the script that the hook sources in a project. src/shell/bash/hook.bash describes what it defines.

import { toRaw } from "../host/raw-names.ts";
import { GROUPS_IN_A_CALL, motdCall } from "./activation.ts";
import { type Check, checkFunction } from "./checks.ts";
import type { Dialect } from "./dialect.ts";
import { type Enterable, entryCalls, interactiveCalls } from "./entry.ts";
import { makerLines, stripped } from "./library.ts";
import { call, quote } from "./quote.ts";

/** A piece of a line of a dotenv file. Lines count from 1, and `start` from 0. */
export interface Cut {
  file: string;
  line: number;
  lineLength: number;
  start: number;
  length: number;
}

/** The code that sets the dotenv variables, with a cut in place of each piece of a value. */
export type DotenvCuts = (string | Cut)[];

/** A shell shows the default MOTD once for each version, and after that the short line. */
export interface DefaultMotd {
  version: string;
  shortLine: string;
}

export interface ScriptEntry {
  /** A shell enters again only when this differs. Its part after the last `-` stands for `watch`. */
  id: string;
  environment: Enterable;
  /** `code` holds the values. A script can be saved only where there are `cuts` to use in its place. */
  dotenv?: { code: string; cuts?: DotenvCuts };
  usedFile: string;
  defaultMotd?: DefaultMotd;
}

/** What the hook should do in a project, and for how long that holds. src/enter/hook/state.ts lists the states. */
export interface HookScript {
  /** As the binary spells it. On a disk that ignores case, the shell may spell it in another way. */
  root: string;
  atEveryPrompt: Check[];
  onEntry: Check[];
  /** Absent: stay out. */
  entry?: ScriptEntry;
  /** With `failed` and `building`, a shell that is inside keeps what it has. */
  health?: "stale" | "failed" | "building";
  notice?: string;
  /** The shell with this process id has just shown the whole error, and gets a notice that does not repeat it. */
  afterError?: { shell: number; notice: string };
  /** The project does all that its .envrc does, so direnv must not load that file too. */
  replacesEnvrc?: boolean;
}

/** `pipe`: straight to a shell. `cache`: into a file, which must hold no dotenv value. */
export type Destination = "pipe" | "cache";

export interface HookSettings {
  binary: string;
  projectsFolder: string;
  adoptedFolder: string;
  build: string;
}

export function canBeSaved({ entry }: HookScript): boolean {
  return !entry?.dotenv || entry.dotenv.cuts !== undefined;
}

/** Calls that put `_ds_dotenv` together. `_devshell_cut` takes groups of five: code, then a cut. */
function cutCalls(cuts: DotenvCuts): string[] {
  const calls: string[][] = [];
  let [code, file] = ["", ""];
  for (const piece of cuts) {
    if (typeof piece === "string") {
      code += piece;
      continue;
    }
    if (piece.file !== file) calls.push(["_devshell_cut_from", piece.file]);
    if (piece.file !== file || (calls.at(-1)?.length ?? 0) > 5 * GROUPS_IN_A_CALL) calls.push(["_devshell_cut"]);
    calls.at(-1)?.push(code, ...[piece.line, piece.lineLength, piece.start, piece.length].map(String));
    [code, file] = ["", piece.file];
  }
  return [...calls, ["_devshell_end_cuts", code]].map(([name = "", ...args]) => call(name, ...args));
}

/** Defines `_devshell_fresh` and `_devshell_usable`. Once both have succeeded, `_ds_dotenv` is set. */
export function checkDefinitions(script: HookScript, dialect: Dialect, destination: Destination): string[] {
  const { code = "", cuts } = script.entry?.dotenv ?? {};
  const isCut = destination === "cache";
  return [
    toRaw(dialect.assign("_ds_dotenv", quote(isCut ? "" : code))),
    ...checkFunction("_devshell_fresh", script.atEveryPrompt, dialect, { usesLists: true }),
    ...checkFunction("_devshell_usable", script.onEntry, dialect, { further: isCut && cuts ? cutCalls(cuts) : [] }),
  ];
}

function entryDefinitions(
  { environment, usedFile }: ScriptEntry,
  root: string,
  { defineFunction, name }: Dialect,
): string[] {
  const { activation, launcher } = environment;
  return [
    defineFunction("_devshell_greet", [
      activation ? motdCall(activation) : call("_devshell_greet_with_bash", ...launcher),
    ]),
    defineFunction("_devshell_enter", [
      call("_devshell_touch", usedFile),
      ...entryCalls(environment, "_devshell_greet", root),
    ]),
    defineFunction("_devshell_add_interactive", interactiveCalls(environment, name)),
  ];
}

export function renderHookScript(script: HookScript, dialect: Dialect, destination: Destination): Buffer {
  const { root, entry, health, notice, afterError, replacesEnvrc } = script;
  const facts = [
    entry?.id,
    health,
    notice,
    root,
    entry?.defaultMotd?.version,
    entry?.defaultMotd?.shortLine,
    afterError?.shell.toString(),
    afterError?.notice,
    replacesEnvrc ? root : undefined,
  ];
  const definitions = [
    ...checkDefinitions(script, dialect, destination),
    ...(entry ? entryDefinitions(entry, root, dialect) : [dialect.defineFunction("_devshell_add_interactive", [])]).map(
      toRaw,
    ),
    toRaw(call("_devshell_loaded", ...facts.map((fact) => fact ?? ""))),
  ];
  return Buffer.from(`${definitions.join("\n")}\n# whole\n`, "latin1");
}

export function hookSettings({ assign }: Dialect, settings: HookSettings): string {
  const variables = {
    _devshell_bin: settings.binary,
    _devshell_projects: settings.projectsFolder,
    _devshell_adopted: settings.adoptedFolder,
    _devshell_build: settings.build,
  };
  return Object.entries(variables)
    .map(([name, value]) => `${assign(name, quote(value))}\n`)
    .join("");
}

/** What the line in an rc file evaluates. */
export function hookCode(dialect: Dialect, settings: HookSettings): string {
  return dialect.shield(
    `${hookSettings(dialect, settings)}${stripped(makerLines(dialect) + dialect.runtime + dialect.hook)}_devshell_install`,
  );
}

/**
 * The whole answer to a shell whose hook is of another build. That shell can still leave the project that it is in.
 * It forgets the entry of its saved script, which it would otherwise report as unfinished.
 */
export function outdatedHookNotice({ name, assign, expand, allOf, exportVariable }: Dialect): string {
  const outdated = `${name}-outdated`;
  const notice = "devshell: another release was installed; open a new terminal to go on entering projects";
  return [
    `${allOf([`"${expand("_DEVSHELL_HOOK")}" = ${outdated}`], [])} || ${call("echo", notice)} >&2`,
    exportVariable("_DEVSHELL_HOOK", outdated),
    `${assign("_ds_id", "''")}\n`,
  ].join("\n");
}
