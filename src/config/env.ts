import { hashData } from "../host/hash.ts";
import type { Origin, Problem } from "../ui/errors.ts";
import { listed } from "../ui/suggest.ts";
import { type EnvStep, text, type Value } from "./model.ts";
import { orderByNeeds } from "./order.ts";
import { packageOf } from "./packages.ts";
import { bashQuoted } from "./rebase.ts";
import { booleanAt, entriesOf, itemsOf, type Node, nodeAt, type ScalarNode, stringAt, toPlain } from "./tree.ts";
import { parseAssignment, parseHereDocument, parsePath, referencedNames, WordError, type WordPart } from "./word.ts";

interface Entry {
  step: EnvStep;
  phase: "fixed" | "list" | "eval";
}

/** Linux starts no program while one variable is over 128 KiB. */
export const MAX_VALUE_BYTES = 130_000;

const SET_BY_SHELLS = /^(OPTIND|S?RANDOM|SECONDS|LINENO|HISTCMD|SHLVL|_)$/;

export function variableNameProblem(name: string, origin?: Origin): Problem | undefined {
  if (/^(_DEVSHELL|_devshell|_ds_)/.test(name)) {
    return { message: `the variable name \`${name}\` is devshell's own`, origin, help: "choose another name" };
  }
  if (/^DEVSHELL_(USE|DISABLE)$/.test(name)) {
    return { message: `\`${name}\` is read before the config is`, origin, help: "export it in your own shell instead" };
  }
  if (SET_BY_SHELLS.test(name)) {
    return { message: `\`${name}\` cannot be set, as every shell sets it itself`, origin, help: "choose another name" };
  }
  if (/^[A-Za-z_]\w*$/.test(name)) return undefined;
  const help = "use letters, digits and `_`, and do not start with a digit";
  return { message: `\`${name}\` is not a valid variable name`, origin, help };
}

/** Parses shell text, and turns an unclosed quote into a problem at its line. */
export function parseReporting(
  parse: (source: string) => WordPart[],
  source: string,
  origin: Origin | undefined,
  problems: Problem[],
): WordPart[] {
  try {
    return parse(source);
  } catch (error) {
    if (!(error instanceof WordError)) throw error;
    problems.push({
      message: `in this text, ${error.message}`,
      origin,
      help: "close it, or put a backslash before it",
    });
    return [];
  }
}

function literal({ value, spelling }: ScalarNode): string {
  if (typeof value === "boolean") return value ? "1" : "";
  return spelling ?? String(value);
}

function packagePath(node: Node, problems: Problem[]): Value {
  const ref = packageOf(nodeAt(node, "package"));
  if (ref) return [{ kind: "package", package: ref, path: stringAt(node, "path") }];
  if (node.kind === "table" && !node.damaged) {
    problems.push({
      message: "`package` is missing",
      origin: node.origin,
      help: 'write { package = "NAME", path = "lib" }',
    });
  }
  return [];
}

function fixedEntry(name: string, node: Node, problems: Problem[]): Entry {
  if (name === "PATH") {
    const help = 'to add a folder, use `prefix`: PATH.prefix = "bin"';
    problems.push({ message: "a `value` for PATH would hide every other program", origin: node.origin, help });
  }
  if (node.kind === "scalar" && Buffer.byteLength(name + literal(node)) > MAX_VALUE_BYTES) {
    const help = "keep it in a file, and put that file's path here";
    problems.push({ message: `the value of \`${name}\` is too long for a variable`, origin: node.origin, help });
  }
  const value = node.kind === "scalar" ? [text(literal(node))] : packagePath(node, problems);
  return { phase: "fixed", step: { kind: "set", name, origin: node.origin, value } };
}

function listEntry(
  name: string,
  kind: "prefix" | "suffix",
  node: Node,
  separator: string | undefined,
  problems: Problem[],
): Entry {
  const parse = separator === undefined ? parsePath : parseHereDocument;
  const items = (node.kind === "list" ? node.items : [node]).map((item) =>
    item.kind === "scalar" ? parseReporting(parse, literal(item), item.origin, problems) : packagePath(item, problems),
  );
  return { phase: "list", step: { kind, name, origin: node.origin, items, separator } };
}

function secretEntry(name: string, node: Node, problems: Problem[]): Entry {
  const [command, { origin }] = [stringAt(node) ?? "", node];
  const mistake = /^\s*"?\$\((.*)\)"?\s*$|^(\w+:\/\/\S+)$/s.exec(command);
  if (mistake) {
    const help =
      mistake[1] === undefined ? `put its reader before it, as in "op read ${mistake[2]}"` : "remove the `$(` and `)`";
    problems.push({ message: "`secret` takes the command that prints the value", origin, help });
  }
  // A failure anywhere in `vault read … | jq` counts.
  const source = `"$(set -eo pipefail; eval ${bashQuoted(command)})"`;
  return { phase: "eval", step: { kind: "set", name, origin, value: [{ kind: "code", source }], secret: name } };
}

function misuse(name: string, node: Node, used: string[]): Problem | undefined {
  const { origin } = node;
  const lists = used.filter((key) => key === "prefix" || key === "suffix");
  if (used.length > 1 && lists.length < used.length) {
    return {
      message: `\`${name}\` has ${listed(used)} at once`,
      origin,
      help: "keep one, or write two [[envs]] entries",
    };
  }
  if (node.kind !== "table" || node.damaged) return undefined;
  if (used.length === 0 && !nodeAt(node, "unset")) {
    return {
      message: `nothing is given for \`${name}\``,
      origin,
      help: "add `value`, `eval`, `secret`, `prefix`, `suffix` or `unset`",
    };
  }
  const [stray, partner] =
    nodeAt(node, "path") && !used.includes("package") ? ["path", "`package`"] : ["separator", "`prefix` or `suffix`"];
  if (!nodeAt(node, stray) || (stray === "separator" && lists.length > 0)) return undefined;
  return { message: `\`${stray}\` works only with ${partner}`, origin, help: `remove it, or add ${partner}` };
}

function variableEntries(name: string, node: Node, problems: Problem[]): Entry[] {
  if (node.kind !== "table") return [fixedEntry(name, node, problems)];
  const used = entriesOf(node).filter(
    ([key]) => /^(value|eval|secret|prefix|suffix|package)$/.test(key) || (key === "unset" && booleanAt(node, key)),
  );
  const problem = misuse(
    name,
    node,
    used.map(([key]) => key),
  );
  if (problem) problems.push(problem);
  return used.map(([key, operand]): Entry => {
    const { origin } = operand;
    if (key === "unset") return { phase: "fixed", step: { kind: "unset", name, origin } };
    if (key === "prefix" || key === "suffix")
      return listEntry(name, key, operand, stringAt(node, "separator"), problems);
    if (key === "secret") return secretEntry(name, operand, problems);
    if (key !== "eval") return fixedEntry(name, key === "package" ? node : operand, problems);
    const value = parseReporting(parseAssignment, stringAt(operand) ?? "", origin, problems);
    return { phase: "eval", step: { kind: "set", name, origin, value } };
  });
}

function namedEntries(name: string, nameOrigin: Origin, node: Node, problems: Problem[]): Entry[] {
  const problem = variableNameProblem(name, nameOrigin);
  if (problem) problems.push(problem);
  return variableEntries(name, node, problems);
}

export function namesRead(step: EnvStep): string[] {
  const values = step.kind === "set" ? [step.value] : step.kind === "unset" ? [] : step.items;
  return referencedNames(values.flat().filter((part) => part.kind !== "package"));
}

function otherNamesRead(step: EnvStep): string[] {
  return namesRead(step).filter((name) => name !== step.name);
}

const USE_A_LIST = "write them as [[envs]] entries, which apply in the order given";

/** Set and unset first, then prefix and suffix, then each eval after those that it reads. */
function tableSteps(table: Node, problems: Problem[]): EnvStep[] {
  const entries = entriesOf(table).flatMap(([name, node]) => namedEntries(name, node.origin, node, problems));
  const phase = (wanted: Entry["phase"]): EnvStep[] =>
    entries.filter((entry) => entry.phase === wanted).map(({ step }) => step);
  const evals = new Map(phase("eval").map((step) => [step.name, step]));
  for (const step of phase("list")) {
    const later = otherNamesRead(step).find((name) => evals.has(name));
    if (!later) continue;
    const message = `the ${step.kind} of \`${step.name}\` reads \`${later}\`, ${evals.get(later)?.secret ? "a secret" : "an eval"} that this table sets after it`;
    problems.push({ message, origin: step.origin, help: USE_A_LIST });
  }
  const ordered = orderByNeeds(
    [...evals.values()],
    (step) => otherNamesRead(step).flatMap((name) => evals.get(name) ?? []),
    (cycle) => {
      const message = `these evals form a cycle: ${cycle.map(({ name }) => name).join(" → ")}`;
      problems.push({ message, origin: cycle[0]?.origin, help: `break the cycle, or ${USE_A_LIST}` });
    },
  );
  return [...phase("fixed"), ...phase("list"), ...ordered];
}

function listItemSteps(item: Node, problems: Problem[]): EnvStep[] {
  const name = nodeAt(item, "name");
  if (name) return namedEntries(stringAt(name) ?? "", name.origin, item, problems).map(({ step }) => step);
  const looksNamed = entriesOf(item).some(([key]) => /^(value|eval|secret|prefix|suffix|unset)$/.test(key));
  if (!looksNamed) return tableSteps(item, problems);
  if (item.kind === "table" && !item.damaged) {
    problems.push({ message: "this variable has no `name`", origin: item.origin, help: 'add `name = "…"`' });
  }
  return [];
}

/** The steps of one file's `env` or `envs`, in the order in which they apply. */
export function envSteps(node: Node | undefined, problems: Problem[]): EnvStep[] {
  if (!node) return [];
  const steps =
    node.kind === "table" ? tableSteps(node, problems) : itemsOf(node).flatMap((item) => listItemSteps(item, problems));
  // A secret's command may depend on any variable beside it, such as VAULT_ADDR.
  const key = (): string => hashData([node.origin.file, toPlain(node)]).slice(0, 12);
  return steps.map((step) => (step.secret ? { ...step, secret: key() } : step));
}

export function rootFallback(node: Node | undefined, problems: Problem[]): Value | undefined {
  if (!node) return [{ kind: "root" }];
  const step = variableEntries("prj_root_fallback", node, problems)[0]?.step;
  if (!step || step.kind === "unset") return undefined;
  return step.kind === "set" ? step.value : step.items[0];
}
