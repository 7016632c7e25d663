// Turns the assignments of dotenv files into variables to set. A value is text and references to other variables,
// never code. The entering shell fills the references in, so they also see PRJ_ROOT and the project's PATH.

import type { Variables } from "../../host/environment.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { MAX_VALUE_BYTES, variableNameProblem } from "../env.ts";
import { text } from "../model.ts";
import { joinText, type WordPart } from "../word.ts";
import type { DotenvOptions } from "./files.ts";
import type { Assignment, LineFault } from "./parse.ts";

export interface DotenvEntry {
  kind: "set";
  name: string;
  value: WordPart[];
  origin: Origin;
  /** See `EnvStep`. */
  stage?: number;
  /** The line would have been read otherwise if devshell had been started with other variables. */
  readsCaller?: boolean;
}

const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\", $: "$", "`": "`" };
/** `$$` is matched whole, so that nothing in `pa$$word` is taken for a name. */
const TOKEN = /\\[\s\S]|\$\$|\$([A-Za-z_]\w*)|\$\{([A-Za-z_]\w*)(?:\}|(:?[-+?]))|[^\\$}]+|[\s\S]/y;
const MAX_NESTING = 20;
/** devshell sets these before it reads any file. */
const BUILT_IN = /^(PRJ_(ROOT|DATA_DIR)|DEVSHELL_(DIR|NAME|USE)|NIXPKGS_PATH|PATH|MANPATH|XDG_DATA_DIRS)$/;

/** The value, where it refers to nothing outside the files. */
export function fixedValue(value: readonly WordPart[]): string | undefined {
  const texts = value.flatMap((part) => (part.kind === "text" ? [part.text] : []));
  return texts.length === value.length ? texts.join("") : undefined;
}

/** Shells run the value of these variables, or expand it when they next show a prompt or start. */
function wouldRun(name: string, value: readonly WordPart[]): boolean {
  if (name === "PROMPT_COMMAND" || name === "fish_key_bindings") return true;
  const isExpanded = /^(PS[0-4]|R?PROMPT[2-4]?|RPS[12]|SPROMPT|MAILPATH|BASH_ENV)$/.test(name);
  // ENV usually names a stage, as in ENV=${STAGE}, and only an interactive sh reads it.
  const texts = (parts: readonly WordPart[]): string =>
    parts
      .map((part) => (part.kind === "text" ? part.text : part.kind === "variable" ? texts(part.operand ?? []) : ""))
      .join("");
  if (name === "ENV") return /\$[({[]|`/.test(texts(value));
  return isExpanded && /[$`]|\\\d/.test(fixedValue(value) ?? "$");
}

function unescaped(token: string, { quote }: Assignment): string {
  return quote === '"' ? token.replace(/\\(.)/g, (whole, letter: string) => ESCAPES[letter] ?? whole) : token;
}

/** Takes the files in order, as a value may refer to any variable before it. */
export class DotenvExpander {
  readonly entries: DotenvEntry[] = [];
  private readonly known = new Map<string, { entry: DotenvEntry; bytes: number }>();
  /** The current line's `${NAME?}` and `${NAME:?}`. `value` is undefined where no earlier line sets the name. */
  private required: { name: string; mayBeEmpty: boolean; value?: string }[] = [];

  constructor(private readonly caller: Variables) {}

  /** An earlier value is put in at once where it is plain text and no step of `env` can come between. */
  private reference(name: string, file: DotenvOptions, operator?: string, operand: WordPart[] = []): WordPart[] {
    const earlier = this.known.get(name)?.entry;
    const isRoot = !earlier && !operator?.endsWith("+");
    if (isRoot && file.root && (name === "PWD" || name === "PRJ_ROOT")) return [text(file.root)];
    if (isRoot && name === "PWD") return [{ kind: "root" }];
    if (operator?.endsWith("?")) {
      const value = earlier && fixedValue(earlier.value);
      if (!file.stage && (!earlier || value === "")) this.required.push({ name, mayBeEmpty: operator === "?", value });
      return this.reference(name, file);
    }
    const value = earlier && (earlier.stage ?? 0) === (file.stage ?? 0) ? fixedValue(earlier.value) : undefined;
    if (value === undefined) return [{ kind: "variable", name, ...(operator && { operator, operand }) }];
    if (!operator) return [text(value)];
    const counts = !operator.startsWith(":") || value !== "";
    if (operator.endsWith("+")) return counts ? operand : [];
    return counts ? [text(value)] : operand;
  }

  private expand(assignment: Assignment, file: DotenvOptions): WordPart[] {
    const { source } = assignment;
    let parts: WordPart[] = [];
    /** Each `${NAME:-` that waits for its `}`, with the parts before it. */
    const open: { token: string; name: string; operator: string; before: WordPart[] }[] = [];
    for (let at = 0; at < source.length; ) {
      TOKEN.lastIndex = at;
      const [token = "", bare, braced, operator] = TOKEN.exec(source) ?? [];
      at += token.length;
      const name = bare ?? braced;
      const closed = token === "}" ? open.pop() : undefined;
      if (closed) parts = closed.before.concat(this.reference(closed.name, file, closed.operator, joinText(parts)));
      else if (!name || variableNameProblem(name) || open.length >= MAX_NESTING)
        parts.push(text(token === "\\$" ? "$" : unescaped(token, assignment)));
      else if (bare) parts.push(...this.reference(name, file, "-", [text(token)]));
      else if (!operator) parts.push(...this.reference(name, file));
      else {
        open.push({ token, name, operator, before: parts });
        parts = [];
      }
    }
    return [...open.flatMap(({ token, before }) => [...before, text(token)]), ...parts];
  }

  /** An estimate, which stops a file whose values double line by line. */
  private estimatedSize(parts: readonly WordPart[]): number {
    const sizeOf = (part: WordPart): number => {
      if (part.kind !== "variable") return part.kind === "text" ? part.text.length : 1;
      const own = this.known.get(part.name)?.bytes ?? this.caller[part.name]?.length ?? 0;
      return Math.max(own, this.estimatedSize(part.operand ?? []), 1);
    };
    return parts.reduce((sum, part) => sum + sizeOf(part), 0);
  }

  /** The names in `${NAME}` that nothing sets, and that so become empty. */
  private unsetNames(parts: readonly WordPart[], setBefore: readonly string[]): string[] {
    return parts.flatMap((part) => {
      if (part.kind !== "variable") return [];
      const { name, operator, operand = [] } = part;
      const isSet =
        this.known.has(name) || Object.hasOwn(this.caller, name) || setBefore.includes(name) || BUILT_IN.test(name);
      if (!operator) return isSet ? [] : [name];
      return isSet === operator.endsWith("+") ? this.unsetNames(operand, setBefore) : [];
    });
  }

  /** Gives the line's fault, if it has one. */
  add(assignment: Assignment, file: DotenvOptions): LineFault | undefined {
    const { expand = true, override = true, stage, setBefore = [] } = file;
    const { name, source, quote, origin } = assignment;
    const expands = expand && quote !== "'";
    if (name === "PATH" && !expands && /\$\{?PATH\b/.test(source)) {
      const help = 'in devshell.toml, write: env.PATH.prefix = "bin"';
      return { origin, cause: "would hide every program, as its $PATH is not expanded", help };
    }
    this.required = [];
    const parts = expands ? this.expand(assignment, file) : [text(unescaped(source, assignment))];
    for (const { name: needed, mayBeEmpty, value = this.caller[needed] } of this.required) {
      if (value || (value === "" && mayBeEmpty)) continue;
      return { origin, cause: `needs ${needed}, which is ${value === "" ? "empty" : "not set"}`, help: "set it first" };
    }
    if (wouldRun(name, parts)) {
      const help = "a dotenv file holds only text; if you mean it, set the variable under [env]";
      return { origin, cause: `sets ${name} to something that a shell would run`, help };
    }
    const bytes = this.estimatedSize(parts);
    const own = bytes > MAX_VALUE_BYTES ? [] : joinText(parts);
    if (Math.max(bytes, Buffer.byteLength(name + (fixedValue(own) ?? ""))) > MAX_VALUE_BYTES) {
      throw new UserError({
        message: `line ${origin.line} of ${displayPath(origin.file)} has a value that is too long for a variable`,
        origin,
        help: "keep it in a file, and put that file's path here",
      });
    }
    // The shell decides, since `--pure` may yet drop the caller's value.
    const yields = !override && this.caller[name] !== undefined;
    const value: WordPart[] = yields ? [{ kind: "variable", name, operator: "-", operand: own }] : own;
    const readsCaller = !override || this.required.length > 0;
    const entry: DotenvEntry = { kind: "set", name, value, origin, stage, readsCaller };
    const [unset] = yields || setBefore === "unknown" ? [] : this.unsetNames(own, setBefore);
    this.known.set(name, { entry, bytes });
    this.entries.push(entry);
    if (!unset) return undefined;
    const help = `to keep the text, put the value in single quotes; to allow an empty ${unset}, write \${${unset}:-}`;
    return { origin, cause: `refers to ${unset}, which is not set, so ${name} lacks that part`, help, isKept: true };
  }
}
