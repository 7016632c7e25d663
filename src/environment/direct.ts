// What the shells' runtimes do, for a `run` that has none of the project's code to run and can do without a bash.
// test/hook/property.test.ts holds the two to the same results.
import type { DotenvEntry } from "../config/dotenv/expand.ts";
import type { WordPart } from "../config/word.ts";
import {
  checksum,
  isListName,
  joinFolders,
  UNDO_VARIABLE,
  undoWord,
  type Variables,
  withoutProject,
} from "../host/undo.ts";
import type { Activation, VariableStep } from "../shell/activation.ts";
import { absoluteFolders } from "../shell/fold.ts";

class Applier {
  /** The names in the record, each with whether its words give the whole value, and not only a checksum. */
  private readonly recorded = new Map<string, boolean>();

  constructor(
    readonly variables: Variables,
    private readonly root: string,
  ) {}

  private change(name: string, value: string | undefined, words: string, isList: boolean): void {
    const { variables, recorded } = this;
    const original = recorded.has(name) ? undefined : variables[name];
    if (original !== undefined && original === value) return;
    variables[UNDO_VARIABLE] += (original === undefined ? "" : undoWord(name, "original", original)) + words;
    recorded.set(name, isList || value === undefined);
    if (value === undefined) delete variables[name];
    else variables[name] = value;
  }

  private isSummed(name: string): boolean {
    return this.recorded.get(name) === false;
  }

  unset(name: string): void {
    this.change(name, undefined, undoWord(name, "sum", "unset"), false);
  }

  private set(name: string, value: string): void {
    const before = this.variables[name] ?? "";
    const at = before && !this.isSummed(name) ? value.indexOf(before) : -1;
    const isList = isListName(name) && value.includes(":");
    const listWords =
      at < 0
        ? undoWord(name, "sum", "unset") + undoWord(name, "head", value)
        : undoWord(name, "head", value.slice(0, at)) + undoWord(name, "tail", value.slice(at + before.length));
    this.change(name, value, isList ? listWords : undoWord(name, "sum", checksum(value)), isList);
  }

  private addFolders(name: string, side: string, added: string): void {
    const list = joinFolders(side, added, this.variables[name] ?? "");
    const words = this.isSummed(name)
      ? undoWord(name, "sum", "unset") + undoWord(name, "prefix", list)
      : undoWord(name, side, added);
    if (list) this.change(name, list, words, true);
  }

  private addText(name: string, side: string, added: string, separator: string): void {
    const before = this.variables[name] ?? "";
    const gap = before && separator;
    const [field, piece] = side === "prefix" ? ["head", added + gap] : ["tail", gap + added];
    const whole = side === "prefix" ? piece + before : before + piece;
    if (this.isSummed(name)) this.set(name, whole);
    else this.change(name, whole, undoWord(name, "separator", separator) + undoWord(name, field, piece), true);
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

  apply(step: VariableStep): void {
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
    [UNDO_VARIABLE]: "",
  });
  if (variables.PRJ_DATA_DIR === `${variables.PRJ_ROOT ?? ""}/.data`) applier.unset("PRJ_DATA_DIR");
  const configured = [...dotenv, ...activation.variables].sort((a, b) => (a.stage ?? 0) - (b.stage ?? 0));
  for (const step of [...activation.builtIn, ...configured]) applier.apply(step);
  return { ...variables };
}
