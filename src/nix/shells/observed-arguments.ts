// Rewrites the flags that name a shell, so that the observer sees all that Nix reads for it.

import { resolve } from "node:path";
import { expressionOf } from "../eval/expression.ts";
import { nixString } from "../lock/pins.ts";

/** A flag with its dashes, and then its values. */
export type NixFlag = [name: string, ...values: string[]];

/** Flags whose very purpose is an effect, or a look at the world outside. */
export const LOCK_CHANGING_FLAGS: readonly string[] = [
  "--update-input",
  "--recreate-lock-file",
  "--commit-lock-file",
  "--output-lock-file",
];

/** How many values a flag takes, for those that matter here or whose value could look like a flag. */
const VALUE_COUNTS: Record<string, number> = {
  "--arg": 2,
  "--arg-from-file": 2,
  "--argstr": 2,
  "--expr": 1,
  "--file": 1,
  "--option": 2,
  "--override-input": 2,
  "--redirect": 2,
  "--reference-lock-file": 1,
  "--system": 1,
};

/** The names that the observer replaces, in every version of Nix. */
const SCOPE =
  "builtins import scopedImport fetchTarball fetchGit fetchMercurial fetchTree __findFile __readFile __readDir __pathExists __getEnv";

export function flagsIn(words: readonly string[]): NixFlag[] {
  const flags: NixFlag[] = [];
  for (let at = 0; at < words.length; ) {
    const name = words[at] ?? "";
    const end = at + 1 + (VALUE_COUNTS[name] ?? 0);
    flags.push([name, ...words.slice(at + 1, end)]);
    at = end;
  }
  return flags;
}

/** Whether `--file` names something that can be imported under observation. */
export function isObservable(file: string): boolean {
  return file !== "-" && !/^[a-z+]+:/.test(file);
}

/** An expression with the value of `main`, which is Nix code of the form `{ input, … }: VALUE`. */
export function observedProgram(main: string, data: Record<string, unknown>): string {
  return `${expressionOf({ main })} ${nixString(JSON.stringify(data))}`;
}

function observed(expression: string, data: Record<string, unknown>): string {
  return observedProgram(`{ observer, ... }: let inherit (observer.scope) ${SCOPE}; in (${expression}\n)`, data);
}

/** For a shell from `--file` or an impure `--expr`. `data` is the observer's. */
export function observedFlags(flags: readonly NixFlag[], cwd: string, data: Record<string, unknown>): string[] {
  return flags.flatMap(([name, first = "", second = ""], index) => {
    if (name === "--arg" && !/^(true|false|null|\d+)$/.test(second)) return [name, first, observed(second, data)];
    if (name === "--expr") return [name, observed(first, data)];
    if (name !== "--file") return flags[index] ?? [];
    const target = /^<[\w./+-]+>$/.test(first) ? first : `(/. + ${nixString(resolve(cwd, first))})`;
    return ["--impure", "--expr", observed(`import ${target}`, data)];
  });
}
