// Finds mistakes in the text of a git hook, such as a failure that would not stop the commit.

import { optionsOf } from "../config/extra.ts";
import { HOOK_KINDS, HOOK_NAMES } from "../extras/git/hook-names.ts";
import { gitHooks } from "../extras/git/hooks.ts";
import { isShellScript, nodesIn, parseBash, type SyntaxNode, wordsOf } from "../host/bash.ts";
import type { Project } from "../project/open.ts";
import type { Problem } from "../ui/errors.ts";

/** Commands whose failure is no verdict on the commit. */
const HARMLESS = "echo printf cd export local set shopt exit return trap true source . :".split(" ");

function isCallOf(names: readonly string[], node: SyntaxNode | undefined): boolean {
  return node?.type === "Command" && (!node.name || names.includes(node.name.value));
}

/** Whether something in `node` can fail unnoticed. The failure of what runs last is the script's own. */
function hidesFailure(node: SyntaxNode | undefined, isLast: boolean): boolean {
  switch (node?.type) {
    case "Script":
    case "CompoundList":
      return node.commands.some((each, index, all) => hidesFailure(each, isLast && index === all.length - 1));
    case "Statement":
    case "Redirected":
      return hidesFailure(node.command, isLast);
    case "If":
      return [node.then, ...node.elif.map((each) => each.then), node.else].some((body) => hidesFailure(body, isLast));
    case "Case":
      return node.items.some(({ body }) => hidesFailure(body, isLast));
    case "For":
    case "While":
    case "BraceGroup":
    case "Subshell":
      return hidesFailure(node.body, isLast);
    case "Pipeline":
      return hidesFailure(node.commands.at(-1), isLast);
    case "AndOr": {
      const isDealtWith = node.operators.includes("||") || isCallOf(["exit", "return"], node.commands.at(-1));
      return !isDealtWith && node.commands.some((each) => hidesFailure(each, isLast));
    }
    case "Command":
    case "TestCommand":
      return !isLast && !isCallOf(HARMLESS, node);
    default:
      return false;
  }
}

function watchesFailures(node: SyntaxNode): boolean {
  if (node.type === "SimpleExpansion") return node.text === "$?";
  const [name, ...args] = node.type === "Command" ? wordsOf(node) : [];
  return name === "set" ? args.some((arg) => /^-\w*e|^errexit$/.test(arg)) : name === "trap" && args.includes("ERR");
}

/** Whether a command can fail and leave the script's exit code at 0. */
function ignoresFailure(text: string): boolean {
  if (!text || !isShellScript(text) || /^\s*#!.*\s-\w*e/.test(text)) return false;
  const script = parseBash(text);
  return !nodesIn(script).some(watchesFailures) && hidesFailure(script, true);
}

export function gitHookAdvice({ config }: Project): Problem[] {
  const options = optionsOf(gitHooks, config);
  return HOOK_NAMES.filter((name) => !HOOK_KINDS[name].onlyNotifies && ignoresFailure(options?.[name]?.text ?? "")).map(
    (name) => ({
      message: `\`git.hooks.${name}.text\` has several commands, and only a failure of the last one stops git`,
      help: `start it with \`set -e\`, or make each command a job in [git.hooks.${name}.jobs]`,
    }),
  );
}
