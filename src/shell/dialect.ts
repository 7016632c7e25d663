export const SHELL_NAMES = ["bash", "zsh", "fish"] as const;
export type ShellName = (typeof SHELL_NAMES)[number];

/** All that differs between the shells. Calls of functions, and quoting, are the same in each. */
export interface Dialect {
  name: ShellName;
  /** The functions that apply an environment and take it back. Taking it back needs `makerLines`. */
  runtime: string;
  /** The functions that run at each prompt, and their registration. */
  hook: string;
  /** The line that installs the hook, and the file that it goes in, from the home folder. */
  setup: { line: string; file: string };
  /** Shields function definitions from the user's aliases and options. */
  shield(code: string): string;
  defineFunction(name: string, lines: readonly string[]): string;
  /** Sets a variable that is not exported; `word` is shell code. */
  assign(name: string, word: string): string;
  assignList(name: string, words: readonly string[]): string;
  /** Code for inside double quotes. It gives nothing where the variable is not set. */
  expand(name: string): string;
  /** A command that succeeds if all these conditions of `test` hold, and none of the paths exists. */
  allOf(conditions: readonly string[], absent: readonly string[]): string;
  /** Conditions that hold if the file exists, and its time lies between those of the other two. */
  isBetween(path: string, before: string, after: string): string[];
  /** Exports a variable, or removes it. */
  exportVariable(name: string, value: string | undefined): string;
}

export function isShellName(name: string | undefined): name is ShellName {
  return SHELL_NAMES.some((known) => known === name);
}
