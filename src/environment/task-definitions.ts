// Works out what each command and tracked step depends on, apart from files.
import type { Command, EnvStep, PackageRef, Tracking } from "../config/model.ts";
import { needsBash, referencedNames, type WordPart } from "../config/word.ts";
import { isShellScript, variablesRead } from "../host/bash.ts";
import { hashData } from "../host/hash.ts";
import type { Closure } from "../nix/packages/closure.ts";
import { isRunnable } from "../plan/command-graph.ts";
import type { PlannedCommand } from "../plan/commands.ts";
import { type Plan, partsOf, wantedPackages } from "../plan/plan.ts";
import type { TrackedScript } from "../plan/steps.ts";
import type { StoredCommand, StoredGraph, TrackedTask } from "../plan/stored-graph.ts";
import { commandPath, mentions } from "./command-files.ts";

export interface TaskContext {
  plan: Plan;
  closure: Closure;
  /** The Nix shell that the project builds on. */
  base: { roots: string[]; variables: { name: string }[] };
}

/** These differ from one shell to the next, or stand for the project's place and packages, which count by themselves. */
const NO_INPUT = /^(_|_DEVSHELL.*|PWD|OLDPWD|SHLVL|COLUMNS|LINES|PATH|DEVSHELL_DIR|PRJ_ROOT|PRJ_DATA_DIR)$/;
/** How Node, Python, Ruby and the like read a variable, in a script of their own or on a command line. */
const READ_BY_OTHER_LANGUAGE = /\b(?:env|environ|ENV|ENVIRON|[gG]etenv)(?:\.get)?[.[({]\\?["']?([A-Z_][A-Z\d_]*)\b/g;

function namesReadBy(text: string): string[] {
  const others = Array.from(text.matchAll(READ_BY_OTHER_LANGUAGE), ([, name = ""]) => name);
  return [...(isShellScript(text) ? variablesRead(text) : []), ...others];
}

/** A step of the top must have the same recipe in each part, so it counts the top's commands as they are there. */
function asWritten(command: PlannedCommand): Command {
  return command.inherited?.command ?? command;
}

function wordsOf(steps: readonly EnvStep[] = []): WordPart[] {
  return partsOf(steps).filter((part) => part.kind !== "package");
}

/** The commands that the text names, and those that they name in turn. */
function commandsCalledBy(text: string, commands: readonly Command[]): Command[] {
  const [called, texts] = [new Set<Command>(), [text]];
  for (const caller of texts) {
    for (const command of commands) {
      if (called.has(command) || !mentions(caller, command.name ?? "")) continue;
      called.add(command);
      texts.push(command.script ?? "");
    }
  }
  return [...called];
}

function taskOf(text: string, tracking: Tracking, commands: readonly PlannedCommand[], more: unknown): TrackedTask {
  const { inputs, outputs, creates = [], variables = [] } = tracking;
  const called = commandsCalledBy(text, commands.filter(isRunnable).map(asWritten));
  const read = [
    ...[text, ...called.map(({ script = "" }) => script)].flatMap(namesReadBy),
    ...called.flatMap(({ env }) => referencedNames(wordsOf(env))),
    ...creates.flatMap((path) => /^\$\{?(\w+)/.exec(path)?.[1] ?? []),
  ];
  const names = [...new Set([...read.filter((name) => !NO_INPUT.test(name)), ...variables])].sort();
  const scripts = called.map(({ name, script, cwd, env }) => [name, script, cwd, env]);
  const recipe = hashData([text, scripts, inputs, outputs, creates, names, more]);
  return { recipe, inputs, outputs, creates, variables: names };
}

/** The store paths of the packages that a step names, or else of all. Those of `roots` stand for all, if it is given. */
function toolsOf({ plan, closure, base }: TaskContext, names?: readonly string[], roots?: readonly string[]): string[] {
  const all = wantedPackages(plan).flatMap(({ ref, use }) =>
    use === "describe" || ref === plan.bashPackage ? [] : ref,
  );
  const pathsOf = (refs: PackageRef[]): string[] =>
    [...new Set(refs.flatMap((ref) => closure.find(ref)?.paths.map(({ path }) => path) ?? []))].sort();
  const called = (name: string): PackageRef[] =>
    all.filter((ref) => [ref.name, ref.name.replace(/@[^@]*$/, ""), closure.find(ref)?.name].includes(name));
  // A name that is no package of ours may come from the Nix shell, or under another name.
  if (names?.every((name) => called(name).length > 0)) return pathsOf(names.flatMap(called));
  // A part's package hides the top's of the same name.
  const inherited = roots && all.filter(({ root }) => root && roots.includes(root));
  const counted = inherited?.flatMap((ref) => [ref, ...called(closure.find(ref)?.name ?? "")]) ?? all;
  return [...pathsOf(counted), ...base.roots];
}

export function stepTask(text: string, step: TrackedScript, context: TaskContext): TrackedTask {
  const { packages, inherited } = step;
  const isInReach = (command: PlannedCommand): boolean =>
    !inherited || inherited.roots.includes(command.inherited?.root ?? "");
  return taskOf(text, step, context.plan.commands.filter(isInReach), toolsOf(context, packages, inherited?.roots));
}

function storedCommand(command: PlannedCommand, context: TaskContext, tree: string): StoredCommand {
  const { name = "", script = "", graph, cwd, env, inherited } = command;
  const { commands, env: shared } = context.plan;
  const stored: StoredCommand = {
    name,
    path: commandPath(command),
    dependsOn: graph?.dependsOn.map(({ value }) => value) ?? [],
    services: graph?.services.map(({ value }) => value) ?? [],
    root: inherited?.root,
  };
  if (!graph || [...graph.inputs, ...graph.outputs, ...(graph.creates ?? [])].length === 0) return stored;
  const variables = [
    ...(graph.variables ?? []),
    ...referencedNames(wordsOf(env)).filter((each) => !NO_INPUT.test(each)),
  ];
  const more = [cwd, env, tree, toolsOf(context), shared.filter((step) => step.name === "PATH")];
  return {
    ...stored,
    task: taskOf(script, { ...graph, variables }, commands, more),
    hasFolder: cwd !== undefined,
    isUnpredictable: env?.some((step) => step.secret) || wordsOf(env).some(needsBash),
  };
}

/** It has the plain commands too, as another project may depend on one. */
export function storedGraph(context: TaskContext, tree: string): StoredGraph {
  const { plan, base } = context;
  return {
    commands: plan.commands.filter(isRunnable).map((command) => storedCommand(command, context, tree)),
    variables: [...new Set([...base.variables, ...plan.env].map(({ name }) => name))],
  };
}
