// What the shells' runtimes do, for a `run` that has none of the project's code to run and can do without a bash.
// test/hook/property.test.ts holds the two to the same results.
import type { DotenvEntry } from "../config/dotenv/expand.ts";
import { FILE_OPERATOR, type WordPart } from "../config/word.ts";
import { passwordIn } from "../host/password.ts";
import {
  type Change,
  describeValue,
  joinFolders,
  UNDO_VARIABLE,
  type Variables,
  withoutProject,
  writeChanges,
} from "../host/undo.ts";
import type { Activation, VariableStep } from "../shell/activation.ts";
import { absoluteFolders } from "../shell/fold.ts";
import { unlessFaulty } from "../ui/errors.ts";

class Applier {
  readonly changes = new Map<string, Change>();
  private readonly originals: Variables;

  constructor(
    readonly variables: Variables,
    private readonly root: string,
  ) {
    this.originals = Object.assign(Object.create(null), variables);
  }

  private change(name: string, value: string | undefined, change: Change): void {
    const original = this.originals[name];
    const isKept = value !== undefined && value === original;
    this.changes.set(name, isKept ? { kind: "kept", value: "" } : { ...change, original });
    if (value === undefined) delete this.variables[name];
    else this.variables[name] = value;
  }

  unset(name: string): void {
    this.change(name, undefined, { kind: "unset", value: "" });
  }

  private set(name: string, value: string): void {
    this.change(name, value, describeValue(name, value));
  }

  private addFolders(name: string, side: string, added: string): void {
    const before = this.variables[name] ?? "";
    const value = side === "prefix" ? joinFolders(added, before) : joinFolders(before, added);
    if (value) this.change(name, value, { kind: "folders", value });
  }

  private addText(name: string, side: string, added: string, separator: string): void {
    const before = this.variables[name] ?? "";
    const value = (side === "prefix" ? [added, before] : [before, added]).filter(Boolean).join(separator);
    // A value that we have set as a whole may be secret, so the record must not get it as a list.
    if (["sum", "kept"].includes(this.changes.get(name)?.kind ?? "")) this.set(name, value);
    else this.change(name, value, { kind: "text", value, separator });
  }

  private expand(parts: readonly WordPart[]): string {
    const expandOne = (part: WordPart): string => {
      if (part.kind !== "variable") return part.kind === "text" ? part.text : this.root;
      const value = this.variables[part.name];
      if (!part.operator) return value ?? "";
      // Where no password can be made, the service's own start says why.
      if (part.operator === FILE_OPERATOR) return unlessFaulty(() => passwordIn(part.name, this.variables)) ?? "";
      const counts = part.operator.startsWith(":") ? !!value : value !== undefined;
      if (counts === part.operator.endsWith("+")) return this.expand(part.operand ?? []);
      return part.operator.endsWith("-") ? (value ?? "") : "";
    };
    return parts.map(expandOne).join("");
  }

  apply(step: VariableStep): void {
    if (step.isLeftover && !(step.name in this.variables)) return;
    if (step.kind === "unset") this.unset(step.name);
    else if (step.kind === "set") this.set(step.name, this.expand(step.value));
    else {
      const { name, kind, separator, items } = step;
      const added = items.map((item) => this.expand(item)).join(separator ?? ":");
      if (separator === undefined) this.addFolders(name, kind, absoluteFolders(added, this.root));
      else if (added) this.addText(name, kind, added, separator);
    }
  }
}

export interface DirectEntry {
  dir: string;
  root: string;
  activation: Activation;
  dotenv: readonly DotenvEntry[];
}

/** The variables inside the environment. */
export function variablesInside(current: Variables, { dir, root, activation, dotenv }: DirectEntry): Variables {
  const variables = withoutProject(current);
  const applier = new Applier(variables, root);
  Object.assign(variables, {
    _DEVSHELL_ROOT: root,
    _DEVSHELL_ID: dir,
    _DEVSHELL_OWNER: "command",
  });
  if (variables.PRJ_DATA_DIR === `${variables.PRJ_ROOT ?? ""}/.data`) applier.unset("PRJ_DATA_DIR");
  const configured = [...dotenv, ...activation.variables].sort((a, b) => (a.stage ?? 0) - (b.stage ?? 0));
  for (const step of [...activation.builtIn, ...configured]) applier.apply(step);
  return { ...variables, [UNDO_VARIABLE]: writeChanges(applier.changes) };
}
