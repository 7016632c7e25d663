import * as v from "valibot";
import type { Problem } from "../ui/errors.ts";
import { didYouMean, listed } from "../ui/suggest.ts";
import { shapeOf } from "./schema/shapes.ts";
import { formatPath, type KeyPath, type Node, nodeAt, originAt, toPlain } from "./tree.ts";

type Issue = v.BaseIssue<unknown>;

const EXPECTED: Record<string, string> = {
  string: "text in quotes",
  number: "a number",
  boolean: "true or false",
  array: "a list",
};
const FOUND = { text: "text", number: "a number", boolean: "true or false", list: "a list", table: "a table" };
const TOP_LEVEL_KEYS =
  /^(imports|extends|aliases|envs?|commands|language|git|services|serviceGroups|locale|nixpkgs|nix|from|shells)$/;
const MAX_KEYS_LISTED = 16;

function pathOf(issue: Issue): KeyPath {
  return issue.path?.map(({ key }) => key as string | number) ?? [];
}

function isMissingKey(issue: Issue): boolean {
  return issue.input === undefined;
}

function isUnknownKey(issue: Issue): boolean {
  return issue.type === "never";
}

/** What mise, Task and the like call the keys of a command. */
const OTHER_TOOLS_KEYS = new Map(
  Object.entries({
    run: "command",
    cmd: "command",
    script: "command",
    dir: "cwd",
    sources: "inputs",
    description: "help",
  }),
);

/** What other tools' users write at the top level, with what to write here. */
function foreignKeyHelp(key: string, value: unknown): string | undefined {
  if (key === "dotenv") {
    const files = [value].flat().filter((file) => typeof file === "string");
    return `write it as:\n[devshell]\ndotenv = ${JSON.stringify(files.length > 0 ? files : [".env"])}`;
  }
  if (key !== "tasks" && key !== "scripts") return undefined;
  const [name = "build", task] = (shapeOf(value) === "table" && Object.entries(value as object)[0]) || [];
  const script = [task, task?.run, task?.command].find((each) => typeof each === "string") ?? "make all";
  return `devshell calls these commands; write:\n[commands]\n${formatPath([name])} = ${JSON.stringify(script)}`;
}

function unknownKeyHelp(path: KeyPath, known: string[], value: unknown): string | undefined {
  const key = String(path.at(-1));
  const foreign = known.includes("imports") ? foreignKeyHelp(key, value) : undefined;
  if (foreign) return foreign;
  const ours = OTHER_TOOLS_KEYS.get(key);
  if (ours && known.includes(ours) && known.includes("inputs")) return `here that is called \`${ours}\``;
  if (path.at(-3) === "commands" && typeof path.at(-2) === "string" && !didYouMean(key, known))
    return `a name with a dot needs quotes, as in ${JSON.stringify(path.slice(-2).join("."))} = "…"`;
  if (key === "shells" && path[0] === "shells") return "named shells do not nest; let one import what they share";
  if (path.length > 1 && TOP_LEVEL_KEYS.test(key) && !known.includes(`${key}s`) && !known.includes(key.slice(0, -1))) {
    const asTable = /^(imports|extends)$/.test(key) ? "" : `, or as a [${key}] table of its own`;
    return `\`${key}\` is a top-level key: write it above the first [table]${asTable}`;
  }
  return didYouMean(key, known) ?? (known.length <= MAX_KEYS_LISTED ? `the keys here are ${listed(known)}` : undefined);
}

/** Help for common mistakes, by the key that they are written under. */
const FORM_HELP: [RegExp, string][] = [
  [/(^|\.)commands\.[^.[]+$/, 'write a command as NAME = "make all"'],
  [/\.(startup|interactive|hooks)\.[^.]+$/, 'write the script as NAME.text = "…"'],
  [/(^|\.)envs?\.[^.]+$/, 'for a list of folders, write NAME.prefix = ["a", "b"]'],
];

function typeHelp(issue: Issue, path: string): string | undefined {
  if (issue.type === "custom") return FORM_HELP.find(([pattern]) => pattern.test(path))?.[1];
  if (typeof issue.input === "object") return undefined;
  if (issue.type === "array") return `put it in brackets: [${JSON.stringify(issue.input)}]`;
  if (issue.type === "string") return "put it in quotes";
  if (issue.type === "picklist") return didYouMean(String(issue.input), issue.expected?.match(/[\w-]+/g) ?? []);
  return issue.type === "boolean" || issue.type === "number" ? "write it without quotes" : undefined;
}

function describe(issue: Issue, root: Node, prefix: KeyPath): Problem {
  const path = [...prefix, ...pathOf(issue)];
  const origin = originAt(root, ...pathOf(issue));
  const key = `\`${formatPath(path)}\``;
  if (isUnknownKey(issue)) {
    const help = unknownKeyHelp(path, issue.message.split(" "), issue.input) ?? "`devshell schema` lists every key";
    return { message: `unknown key ${key}`, origin, help };
  }
  if (isMissingKey(issue)) return { message: `${key} is missing`, origin, help: `add \`${path.at(-1)} = …\`` };
  // A single word is the alternative to another shape, and its own message names both.
  const listed = issue.expected?.includes(" | ")
    ? `one of ${issue.expected.replaceAll(" |", ",").slice(1, -1)}`
    : issue.message;
  const choices = issue.type === "picklist" ? listed : undefined;
  const wrongShape = issue.kind === "schema" && !choices;
  const message = `${key} must be ${choices ?? EXPECTED[issue.type] ?? issue.message}`;
  return {
    message: wrongShape ? `${message}, not ${FOUND[shapeOf(issue.input)]}` : message,
    origin,
    help: typeHelp(issue, formatPath(path)),
  };
}

/** Drops the values at `paths`, so that the later stages can look for their own errors in what is left. */
function prune(root: Node, paths: KeyPath[]): void {
  const targets = paths.map((path) => ({
    parent: nodeAt(root, ...path.slice(0, -1)),
    node: nodeAt(root, ...path),
    path,
  }));
  const faulty = new Set(targets.map(({ node }) => node));
  for (const parent of new Set(targets.map(({ parent }) => parent))) {
    if (parent?.kind === "list") parent.items = parent.items.filter((item) => !faulty.has(item));
  }
  for (const { parent, path } of targets) {
    if (parent?.kind !== "table") continue;
    parent.entries.delete(String(path.at(-1)));
    parent.damaged = true;
  }
}

/** Checks one file, and drops from it what is wrong. A key that it lacks may still come from another file. */
export function validateFile(schema: v.GenericSchema, file: Node): { problem: Problem; unknownKey?: string }[] {
  const issues = (v.safeParse(schema, toPlain(file)).issues ?? []).filter((issue) => !isMissingKey(issue));
  const findings = issues.map((issue) => ({
    problem: describe(issue, file, []),
    unknownKey: isUnknownKey(issue) ? formatPath(pathOf(issue)) : undefined,
  }));
  prune(file, issues.map(pathOf));
  return findings;
}

/** Parses merged files, with defaults. A table that is still incomplete is reported and left out. */
export function parseMerged<T>(
  schema: v.GenericSchema<unknown, T>,
  root: Node,
  prefix: KeyPath,
  problems: Problem[],
): T | undefined {
  for (;;) {
    const result = v.safeParse(schema, toPlain(root));
    if (result.success) return result.output;
    const faulty = result.issues.map((issue) => (isMissingKey(issue) ? pathOf(issue).slice(0, -1) : pathOf(issue)));
    for (const [index, issue] of result.issues.entries()) {
      const node = nodeAt(root, ...(faulty[index] ?? []));
      if (node?.kind !== "table" || !node.damaged) problems.push(describe(issue, root, prefix));
    }
    if (faulty.some((path) => path.length === 0 || !nodeAt(root, ...path))) return undefined;
    prune(root, faulty);
  }
}
