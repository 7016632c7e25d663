// Writes an environment's variables and MOTD as calls that the runtime of every shell understands.

import { type EnvStep, text } from "../config/model.ts";
import { referencedNames, type WordPart } from "../config/word.ts";
import { type Change, describeValue, type Variables } from "../host/undo.ts";
import type { MotdPart } from "../plan/motd.ts";
import { absoluteFolders, KnownValues } from "./fold.ts";
import { call } from "./quote.ts";

export type VariableStep = EnvStep<WordPart[]>;

export interface MenuLayout {
  /** Fits a terminal of at least this many columns. */
  columns: number;
  text: string;
}

/** Files that the packages ship, each with the commands that it completes. */
export type Completions = Record<"bash" | "zsh" | "fish", { file: string; commands: string[] }[]>;

/** Entering an environment, as far as a shell's builtins can do it. */
export interface Activation {
  /** devshell's own variables, which the dotenv files and then `variables` follow. */
  builtIn: VariableStep[];
  variables: VariableStep[];
  motd: MotdPart[];
  /** Widest first. */
  menus: MenuLayout[];
}

/** The arguments of `_devshell_expand`, which every shell's runtime has. */
export function tokens(parts: readonly MotdPart[]): string[] {
  return parts.flatMap((part) => {
    switch (part.kind) {
      case "text":
        return `t${part.text}`;
      case "colour":
        return `c${part.sequence}`;
      case "code":
        return `x${part.source}`;
      case "root":
        return "r";
      case "menu":
        return "m";
      default: {
        if (!part.operator) return `v${part.name}`;
        const operand = tokens(part.operand ?? []);
        return [part.operator, part.name, String(operand.length), ...operand];
      }
    }
  });
}

/** Fish copies all of a function's arguments whenever it reads one, so a long call would take quadratic time. */
export const GROUPS_IN_A_CALL = 25;

/** Puts the real text into a value whose pieces the hook cuts out of a dotenv file later. */
export type Fill = (value: string) => string;

/** The third argument of `_devshell_set`. Working a checksum out takes a shell far longer than setting the variable. */
function kindArgument({ kind, value, separator }: Change): string {
  if (kind === "sum") return `sum=${value}`;
  return kind === "text" ? `text=${separator}` : kind === "folders" ? kind : "";
}

function setCall(name: string, value: string, change: Change): string[] {
  return [change.kind === "sum" ? "_devshell_set_all" : "_devshell_set", name, value, kindArgument(change)];
}

/** Joins the calls that take any number of variables. */
function callLines(calls: readonly string[][]): string[] {
  const joined: string[][] = [];
  for (const [name = "", ...args] of calls) {
    const last = joined.at(-1);
    const takesMore = ["_devshell_set_all", "_devshell_drop"].includes(name) && last?.[0] === name;
    if (takesMore && last.length <= 3 * GROUPS_IN_A_CALL) last.push(...args);
    else joined.push([name, ...args]);
  }
  return joined.map(([name = "", ...args]) => call(name, ...args));
}

/** Calls that give the recorded variables the values that they have now. */
export function settingCalls(changes: ReadonlyMap<string, Change>, variables: Variables): string[] {
  return callLines(
    Array.from(changes, ([name, change]) => {
      const value = variables[name];
      return value === undefined ? ["_devshell_unset", name] : setCall(name, value, change);
    }),
  );
}

function stepCall(step: VariableStep, known: KnownValues, fill: Fill): string[] {
  const { name } = step;
  if (step.kind === "unset") return [step.isLeftover ? "_devshell_drop" : "_devshell_unset", name];
  if (step.kind === "set") {
    const [code] = step.value;
    // Only bash has this function, as a secret is code.
    if (step.secret && code?.kind === "code") {
      const reads = referencedNames(step.value).filter((other) => other !== name && !/^(_ds_|PRJ_)/.test(other));
      return ["_devshell_secret", name, step.secret, code.source, ...reads];
    }
    const value = known.textOf(step.value);
    if (value !== undefined) return setCall(name, value, describeValue(name, fill(value)));
    const [only] = step.value.length === 1 ? step.value : [];
    const fallback = only?.kind === "variable" && only.operator === ":-" ? known.textOf(only.operand ?? []) : undefined;
    if (only?.kind === "variable" && fallback !== undefined)
      return ["_devshell_default", only.name, ...setCall(name, fallback, describeValue(name, fill(fallback)))];
    return ["_devshell_eval", name, ...tokens(step.value)];
  }
  const joined = step.items.flatMap((item, index) => (index > 0 ? [text(step.separator ?? ":"), ...item] : item));
  if (step.separator !== undefined) return ["_devshell_add_text", name, step.kind, step.separator, ...tokens(joined)];
  const list = known.textOf(joined);
  if (list !== undefined && (known.root || list.split(":").every((entry) => entry.startsWith("/"))))
    return ["_devshell_add_list", name, step.kind, absoluteFolders(list, known.root ?? "/")];
  return ["_devshell_add_folders", name, step.kind, ...tokens(joined)];
}

/** The same lines run in bash, zsh and fish. With the project's root, more of their work is done here. */
export function variableCalls(steps: readonly VariableStep[], root?: string, fill: Fill = (value) => value): string[] {
  const known = new KnownValues(root);
  const calls = steps.map((step) => {
    const words = stepCall(step, known, fill);
    known.learn(step);
    return words;
  });
  return callLines(calls);
}

function byStage(steps: readonly VariableStep[]): [stage: number, steps: VariableStep[]][] {
  return [...Map.groupBy(steps, ({ stage }) => stage ?? 0)];
}

/** What `_devshell_dotenv` evaluates. */
export function dotenvCode(dotenv: readonly VariableStep[], fill?: Fill): string {
  return byStage(dotenv)
    .flatMap(([stage, steps]) =>
      variableCalls(steps, undefined, fill).map((line) => `_devshell_skips_stage ${stage} || ${line}`),
    )
    .join("\n");
}

const LAST_STAGE = 9999;

/** The config's variables, with the dotenv files of each stage before its own. The last call writes the record. */
export function configuredCalls(variables: readonly VariableStep[], root?: string): string[] {
  let next = 0;
  const dotenvUpTo = (stage: number): string => {
    const line = `_devshell_dotenv ${next} ${stage}`;
    next = stage + 1;
    return line;
  };
  const staged = byStage(variables).flatMap(([stage, steps]) => [dotenvUpTo(stage), ...variableCalls(steps, root)]);
  return [...staged, dotenvUpTo(LAST_STAGE), "_devshell_seal"];
}

export function motdCall({ motd, menus }: Activation): string {
  const layouts = motd.some(({ kind }) => kind === "menu") ? menus : [];
  const pairs = layouts.flatMap(({ columns, text }) => [String(columns), text.replace(/\n+$/, "")]);
  return call("_devshell_motd", ...pairs, "--", ...tokens(motd));
}
