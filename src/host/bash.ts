// Reads bash without running it. The parser is large, so it is loaded at the first call, and entering never needs it.

import type * as Unbash from "unbash";

export type { Command, ParsedScript, PipelineNode, Statement, SyntaxNode } from "unbash";

const NAME = /^[A-Za-z_]\w*$/;

function parser(): typeof Unbash {
  return require("unbash");
}

/** Never throws. Text with a syntax error gives as much of a tree as can be made out, and `errors`. */
export function parseBash(text: string): Unbash.ParsedScript {
  return parser().parse(text);
}

/** A node and all that is inside it, in the order of the text. That includes the code in `$(…)`. */
export function nodesIn(top: Unbash.SyntaxNode): Unbash.SyntaxNode[] {
  const { forEachChild } = parser();
  const nodes: Unbash.SyntaxNode[] = [];
  const waiting = [top];
  for (let node = waiting.pop(); node; node = waiting.pop()) {
    nodes.push(node);
    const children: Unbash.SyntaxNode[] = [];
    forEachChild(node, (child) => children.push(child));
    for (const child of children.reverse()) waiting.push(child);
  }
  return nodes;
}

/** Every simple command in the text, however deep. */
export function commandsIn(text: string): Unbash.Command[] {
  return nodesIn(parseBash(text)).filter((node) => node.type === "Command");
}

/** A command's name and arguments without their quotes. Expansions stay as they are written. */
export function wordsOf({ name, args }: Unbash.Command): string[] {
  return name ? [name, ...args].map((word) => (word.type === "Word" ? word.value : word.text)) : [];
}

/** Whether the text is for a shell that reads as bash does. One without a shebang is. */
export function isShellScript(text: string): boolean {
  return !/^\s*#!(?!.*\b(ba|da|z|k)?sh\b)/.test(text);
}

function namesReadByCommand(command: Unbash.Command): string[] {
  const [name = "", ...args] = wordsOf(command);
  if (name === "printenv") return args;
  // These take code as an argument, which is often in single quotes.
  if (name === "eval" || name === "trap") return variablesRead(args.join(" "));
  const flag = /(^|\/)(ba|da|z)?sh$/.test(name) ? args.findIndex((arg) => /^-\w*c\w*$/.test(arg)) : -1;
  return flag < 0 ? [] : variablesRead(args[flag + 1] ?? "");
}

function namesReadBy(node: Unbash.SyntaxNode): string[] {
  switch (node.type) {
    case "SimpleExpansion":
      return [node.text.slice(1)];
    case "ParameterExpansion":
      return [node.parameter];
    case "ArithmeticWord":
      return [node.value];
    case "TestUnary":
      return node.operator === "-v" ? [node.operand.value] : [];
    case "Command":
      return namesReadByCommand(node);
    default:
      return [];
  }
}

/**
 * The variables that the text reads by name, each once. Those that it sets itself count too, as it may read them first.
 * What the programs that it starts read cannot be seen.
 */
export function variablesRead(text: string): string[] {
  return [...new Set(nodesIn(parseBash(text)).flatMap(namesReadBy))].filter((name) => NAME.test(name));
}
