import type { Problem } from "../ui/errors.ts";
import { envSteps } from "./env.ts";
import { type Command, type CommandGraph, GENERAL_CATEGORY, type Located } from "./model.ts";
import { packageOf } from "./packages.ts";
import { NESTED_KEYS } from "./schema/commands.ts";
import { booleanAt, entriesOf, itemsOf, type Node, nodeAt, stringAt } from "./tree.ts";

const MAX_FILE_NAME_BYTES = 255;

export function commandNameFault(name: string): string | undefined {
  if (name === "" || name === "." || name === "..") return "it is no name for a file";
  if (name.includes("/")) return "it holds a `/`";
  if (/\p{Cc}/u.test(name)) return "it holds a line break or another control character";
  return Buffer.byteLength(name) > MAX_FILE_NAME_BYTES ? `it is over ${MAX_FILE_NAME_BYTES} bytes long` : undefined;
}

/** Splits the short form `["help", value]`. */
function helpAndValue(node: Node): [help: string | undefined, value: Node | undefined] {
  return node.kind === "list" ? [stringAt(node, 0), node.items[1]] : [undefined, node];
}

function graphOf(node: Node): CommandGraph | undefined {
  const located = (key: string): Located<string>[] =>
    itemsOf(nodeAt(node, key)).map((item) => ({ value: stringAt(item) ?? "", origin: item.origin }));
  const texts = (key: string): string[] => located(key).map(({ value }) => value);
  const graph = {
    inputs: texts("inputs"),
    outputs: texts("outputs"),
    creates: texts("creates"),
    variables: texts("variables"),
    dependsOn: located("depends_on"),
    services: located("services"),
  };
  return Object.values(graph).some((list) => list.length > 0) ? graph : undefined;
}

function flatCommand(node: Node, category: string, problems: Problem[], key?: string): Command {
  const graph = graphOf(node);
  const env = envSteps(nodeAt(node, "env"), problems);
  if (env.length > 0 && !nodeAt(node, "command")) {
    const help = "add a `command`; it reaches a package's program by calling its own name";
    problems.push({ message: "`env` works only with `command`", origin: nodeAt(node, "env")?.origin, help });
  }
  // A command may be nothing but a name for its dependencies.
  const isOnlyAName = graph?.dependsOn.length && !nodeAt(node, "package");
  return {
    origin: (nodeAt(node, "name") ?? node).origin,
    name: stringAt(node, "name") ?? key,
    category: stringAt(node, "category") ?? category,
    help: stringAt(node, "help"),
    script: stringAt(node) ?? stringAt(node, "command") ?? (isOnlyAName ? "" : undefined),
    cwd: stringAt(node, "cwd"),
    env: env.length > 0 ? env : undefined,
    graph,
    package: packageOf(nodeAt(node, "package")),
    prefix: stringAt(node, "prefix"),
    expose: booleanAt(node, "expose") ?? true,
    interpolate: booleanAt(node, "interpolate"),
  };
}

function leaves(node: Node | undefined, path: string[] = []): [path: string[], leaf: Node][] {
  if (node && node.kind !== "table") return [[path, node]];
  return entriesOf(node).flatMap(([key, child]) => leaves(child, [...path, key]));
}

function nestedCommands(group: Node, category: string): Command[] {
  return (["packages", "commands"] as const).flatMap((kind) =>
    leaves(nodeAt(group, kind)).map(([path, leaf]): Command => {
      const [help, value] = helpAndValue(leaf);
      return {
        origin: leaf.origin,
        name: path.join("."),
        category,
        help: help ?? stringAt(group, "helps", ...path),
        fallbackHelp: stringAt(group, "help"),
        ...(kind === "packages" ? { package: packageOf(value) } : { script: stringAt(value) }),
        prefix: stringAt(group, "prefixes", ...path) ?? stringAt(group, "prefix"),
        expose: booleanAt(group, "exposes", ...path) ?? booleanAt(group, "expose") ?? kind === "commands",
        interpolate: booleanAt(group, "interpolates", ...path) ?? booleanAt(group, "interpolate"),
      };
    }),
  );
}

function entryCommands(node: Node, category: string, problems: Problem[]): Command[] {
  if (node.kind !== "table") {
    const [help, value] = helpAndValue(node);
    if (node.kind === "scalar" && /^[\w-]+ /.test(stringAt(node) ?? "")) {
      const message = `a list in \`commands\` holds packages, and \`${stringAt(node)}\` is none`;
      problems.push({ message, origin: node.origin, help: 'write a script as one text: NAME = "first && second"' });
      return [];
    }
    return [{ origin: node.origin, category, help, package: packageOf(value), expose: true }];
  }
  if (NESTED_KEYS.some((key) => node.entries.has(key))) return nestedCommands(node, category);
  const command = flatCommand(node, category, problems);
  if (command.name !== undefined || (command.package && command.script === undefined)) return [command];
  if (!node.damaged)
    problems.push({ message: "this command has no `name`", origin: node.origin, help: 'add `name = "…"`' });
  return [];
}

/** The commands of one file. In a table, a list is a category, and anything else is the command of that name. */
export function fileCommands(node: Node | undefined, problems: Problem[]): Command[] {
  const listed = (list: Node | undefined, category: string): Command[] =>
    itemsOf(list).flatMap((item) => entryCommands(item, category, problems));
  if (node?.kind !== "table") return listed(node, GENERAL_CATEGORY);
  return entriesOf(node).flatMap(([key, value]) =>
    value.kind === "list" ? listed(value, key) : flatCommand(value, GENERAL_CATEGORY, problems, key),
  );
}

export function commandNameProblems(commands: readonly Command[]): Problem[] {
  return commands.flatMap(({ name, origin }) => {
    const fault = name === undefined ? undefined : commandNameFault(name);
    const help = "a name may hold letters, digits, spaces, dots, colons and dashes";
    return fault ? [{ message: `\`${name}\` cannot be a command's name: ${fault}`, origin, help }] : [];
  });
}
