import { normalize } from "node:path";
import type { DotenvEntry } from "../config/dotenv/expand.ts";
import type { WordPart } from "../config/word.ts";
import type { Variables } from "../host/environment.ts";
import type { Activation, VariableStep } from "../shell/activation.ts";

// What the shells' runtimes do, for a `run` that has none of the project's code to run and can do without a bash.
// test/hook/property.test.ts holds the two to the same results.

const BOOKKEEPING = /^_DEVSHELL_(\w+_(OLD|NEW|SEP)|VARS)$/;

function stateOf(value: string | undefined): string {
  return value === undefined ? "-" : `=${value}`;
}

/** The variables before the active environment, or undefined where the user has changed one of its own since. */
function unloaded(current: Variables): Variables | undefined {
  const variables: Variables = Object.assign(Object.create(null), current);
  for (const name of current._DEVSHELL_VARS?.match(/\S+/g) ?? []) {
    if (stateOf(current[name]) !== current[`_DEVSHELL_${name}_NEW`]) return undefined;
    const old = current[`_DEVSHELL_${name}_OLD`];
    if (old?.startsWith("=")) variables[name] = old.slice(1);
    else delete variables[name];
  }
  for (const name of Object.keys(variables)) if (BOOKKEEPING.test(name)) delete variables[name];
  return variables;
}

class Applier {
  constructor(
    readonly variables: Variables,
    private readonly root: string,
  ) {}

  set(name: string, value: string | undefined, kind?: string): void {
    const { variables } = this;
    if (variables[`_DEVSHELL_${name}_OLD`] === undefined) {
      variables[`_DEVSHELL_${name}_OLD`] = stateOf(variables[name]);
      variables._DEVSHELL_VARS = `${variables._DEVSHELL_VARS ?? ""} ${name}`;
    }
    variables[`_DEVSHELL_${name}_NEW`] = stateOf(value);
    if (kind) variables[`_DEVSHELL_${name}_SEP`] = kind;
    if (value === undefined) delete variables[name];
    else variables[name] = value;
  }

  private expand(parts: readonly WordPart[]): string {
    const expandOne = (part: WordPart): string => {
      if (part.kind !== "variable") return part.kind === "text" ? part.text : this.root;
      const value = this.variables[part.name];
      if (!part.operator) return value ?? "";
      const counts = part.operator.startsWith(":") ? !!value : value !== undefined;
      if (counts === part.operator.endsWith("+")) return this.expand(part.operand ?? []);
      return part.operator.endsWith("-") ? (value ?? "") : "";
    };
    return parts.map(expandOne).join("");
  }

  private absolute(folder: string): string {
    if (folder === "" || folder.startsWith("/")) return folder;
    const [, dots = "", rest = ""] = /^((?:\.\.?\/)*)(.*)$/s.exec(`${folder}/`) ?? [];
    return (normalize(`${this.root}/${dots}`) + rest).slice(0, -1);
  }

  apply(step: VariableStep): void {
    if (step.kind === "set" || step.kind === "unset") {
      this.set(step.name, step.kind === "set" ? this.expand(step.value) : undefined);
      return;
    }
    const { name, kind, separator } = step;
    const added = step.items.map((item) => this.expand(item)).join(separator ?? ":");
    const ordered = (ours: string[], old: string[]): string[] =>
      (kind === "prefix" ? [...ours, ...old] : [...old, ...ours]).filter(Boolean);
    const old = this.variables[name] ?? "";
    if (separator !== undefined) {
      if (added) this.set(name, ordered([added], [old]).join(separator), `=${separator}`);
      return;
    }
    const folders = new Set(
      ordered(
        added.split(":").map((folder) => this.absolute(folder)),
        old.split(":"),
      ),
    );
    if (folders.size > 0) this.set(name, [...folders].join(":"), "folders");
  }
}

export interface DirectEntry {
  dir: string;
  root: string;
  activation: Activation;
  dotenv: readonly DotenvEntry[];
}

/** The variables inside the environment, or undefined where only a shell can work them out. */
export function variablesInside(
  current: Variables,
  { dir, root, activation, dotenv }: DirectEntry,
): Variables | undefined {
  const variables = unloaded(current);
  if (!variables) return undefined;
  const applier = new Applier(variables, root);
  Object.assign(variables, { _DEVSHELL_ROOT: root, _DEVSHELL_ID: dir, _DEVSHELL_OWNER: "command" });
  if (variables.PRJ_DATA_DIR === `${variables.PRJ_ROOT ?? ""}/.data`) applier.set("PRJ_DATA_DIR", undefined);
  for (const step of activation.builtIn) applier.apply(step);
  for (const step of dotenv) applier.apply(step);
  for (const step of activation.variables) applier.apply(step);
  return { ...variables };
}
