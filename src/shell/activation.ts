// Writes an environment's variables and MOTD as calls that the runtime of every shell understands.

import { type EnvStep, text } from "../config/model.ts";
import type { WordPart } from "../config/word.ts";
import { checksum, isListName, undoWord } from "../host/undo.ts";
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

/** The arguments of `_devshell_set`. Working a checksum out takes a shell far longer than setting the variable. */
function setArguments(name: string, value: string): string[] {
  // A NUL marks a place that the hook fills in later. What is recorded of a list depends on its earlier value.
  const isOpen = value.includes("\0") || (isListName(name) && value.includes(":"));
  return [name, value, isOpen ? "" : undoWord(name, "sum", checksum(value))];
}

function stepCall(step: VariableStep, known: KnownValues): string[] {
  const { name } = step;
  if (step.kind === "unset") return ["_devshell_unset", name];
  if (step.kind === "set") {
    const value = known.textOf(step.value);
    if (value !== undefined) return ["_devshell_set_all", ...setArguments(name, value)];
    const [only] = step.value.length === 1 ? step.value : [];
    const fallback = only?.kind === "variable" && only.operator === ":-" ? known.textOf(only.operand ?? []) : undefined;
    if (only?.kind === "variable" && fallback !== undefined)
      return ["_devshell_default", only.name, ...setArguments(name, fallback)];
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
export function variableCalls(steps: readonly VariableStep[], root?: string): string[] {
  const known = new KnownValues(root);
  const calls: string[][] = [];
  for (const step of steps) {
    const [name = "", ...args] = stepCall(step, known);
    const last = calls.at(-1);
    if (name === "_devshell_set_all" && last?.[0] === name) last.push(...args);
    else calls.push([name, ...args]);
    known.learn(step);
  }
  return calls.map(([name = "", ...args]) => call(name, ...args));
}

function byStage(steps: readonly VariableStep[]): [stage: number, steps: VariableStep[]][] {
  return [...Map.groupBy(steps, ({ stage }) => stage ?? 0)];
}

/** What `_devshell_dotenv` evaluates. */
export function dotenvCode(dotenv: readonly VariableStep[]): string {
  return byStage(dotenv)
    .flatMap(([stage, steps]) => variableCalls(steps).map((line) => `_devshell_skips_stage ${stage} || ${line}`))
    .join("\n");
}

const LAST_STAGE = 9999;

/** The config's variables, with the dotenv files of each stage before its own. */
export function configuredCalls(variables: readonly VariableStep[], root?: string): string[] {
  let next = 0;
  const dotenvUpTo = (stage: number): string => {
    const line = `_devshell_dotenv ${next} ${stage}`;
    next = stage + 1;
    return line;
  };
  const staged = byStage(variables).flatMap(([stage, steps]) => [dotenvUpTo(stage), ...variableCalls(steps, root)]);
  return [...staged, dotenvUpTo(LAST_STAGE)];
}

export function motdCall({ motd, menus }: Activation): string {
  const layouts = motd.some(({ kind }) => kind === "menu") ? menus : [];
  const pairs = layouts.flatMap(({ columns, text }) => [String(columns), text.replace(/\n+$/, "")]);
  return call("_devshell_motd", ...pairs, "--", ...tokens(motd));
}

export function valuesOf(step: VariableStep): WordPart[][] {
  if (step.kind === "unset") return [];
  return step.kind === "set" ? [step.value] : step.items;
}
