import type { EnvStep } from "../config/model.ts";
import type { WordPart } from "../config/word.ts";
import type { MotdPart } from "../plan/motd.ts";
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

function stepCall(step: VariableStep): string {
  if (step.kind === "unset") return call("_devshell_unset", step.name);
  if (step.kind === "set") {
    const texts = step.value.flatMap((part) => (part.kind === "text" ? [part.text] : []));
    if (texts.length === step.value.length) return call("_devshell_set", step.name, texts.join(""));
    return call("_devshell_eval", step.name, ...tokens(step.value));
  }
  const joined = step.items.flatMap((item, index) => [
    ...(index > 0 ? [`t${step.separator ?? ":"}`] : []),
    ...tokens(item),
  ]);
  if (step.separator === undefined) return call("_devshell_add_folders", step.name, step.kind, ...joined);
  return call("_devshell_add_text", step.name, step.kind, step.separator, ...joined);
}

/** The same lines run in bash, zsh and fish. */
export function variableCalls(steps: readonly VariableStep[]): string[] {
  return steps.map(stepCall);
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
