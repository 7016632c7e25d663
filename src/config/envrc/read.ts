// Reads direnv's .envrc as data. Nothing in it is run.

import type { Origin, Problem } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { LOCAL_CONFIG_NAME } from "../find.ts";
import type { Inputs } from "../inputs.ts";
import type { TableNode } from "../tree.ts";
import { EnvrcConfig } from "./commands.ts";
import { type Chain, type Statement, statementsOf } from "./statements.ts";

export interface Envrc {
  layer: TableNode;
  /** One for each statement that was not taken. */
  skipped: Problem[];
  loadsSomething: boolean;
}

const ASKS_FOR_PROGRAM =
  /^(?:has|hash|which|type(?: -\w+)?|command -v) ["']?([\w-]+)["']?(?: (?:\d*>|&>)[^ ]*(?: \/dev\/null)?)*$/;
/** As in `[[ $(type -t use_flake) != function ]]`. */
const ASKS_FOR_FUNCTION = /^(?:\[\[?|test) "?\$\(type -t (\w+)\)"? (!=|==?) ["']?function["']?(?: \]\]?)?$/;
const ASKS_FOR_FILE = /^(?:\[\[?|test) -[efrs] (\S+)(?: \]\]?)?$/;
/** devshell does the work of all of these, except that lorri is best left to `use nix`. */
const PROGRAMS = new Map([
  ...["nix", "nix-shell", "devshell", "use_flake", "use_nix", "nix_direnv_version"].map(
    (name) => [name, true] as const,
  ),
  ["lorri", false],
]);

const HELP: [RegExp, string][] = [
  [/^export \w+=/, 'to work a value out with bash, write: env.NAME.eval = "$(COMMAND)"'],
  [/^(source_env\w*|source|\.) /, `put its settings in ${LOCAL_CONFIG_NAME}, which is always read`],
  [/^layout python/, "for a virtualenv, write: language.python.venv = true"],
  [/^layout node/, 'write: env.PATH.prefix = "node_modules/.bin"'],
  [/^use[ _](flake|nix)/, `name the Nix shell that you want under [from] in ${LOCAL_CONFIG_NAME}`],
];

function unquoted(word: string): string {
  return word.replace(/["']/g, "").replace(/^\.\//, "");
}

class Reader {
  readonly config: EnvrcConfig;
  readonly skipped: Problem[] = [];
  private readonly lines: string[];
  private readonly lineStarts: number[];

  constructor(
    private readonly file: string,
    private readonly text: string,
    inputs: Inputs,
  ) {
    this.lines = text.split("\n");
    this.lineStarts = [0, ...Array.from(text.matchAll(/\n/g), ({ index }) => index + 1)];
    this.config = new EnvrcConfig(this.originAt(0), inputs);
  }

  private originAt(at: number): Origin {
    const index = this.lineStarts.findLastIndex((start) => start <= at);
    const column = at - (this.lineStarts[index] ?? 0) + 1;
    return { file: this.file, line: index + 1, column, text: this.lines[index] ?? "" };
  }

  private skip({ start, end }: Statement): void {
    const [origin, last, source] = [this.originAt(start), this.originAt(end - 1).line, this.text.slice(start, end)];
    for (const [, name = ""] of source.matchAll(/(?<![\w$-])([A-Za-z_]\w*)\+?=/g))
      if (name !== "PATH") this.config.locals.set(name, null);
    const subject = last > origin.line ? `lines ${origin.line} to ${last}` : `line ${origin.line}`;
    this.skipped.push({
      message: `${subject} of ${displayPath(this.file)} ${last > origin.line ? "are" : "is"} not taken, as devshell does not run that file`,
      origin,
      help:
        HELP.find(([pattern]) => pattern.test(source))?.[1] ??
        'bash to run on entry goes in the config: devshell.startup.NAME.text = "…"',
    });
  }

  /** Whether the command succeeds; undefined where only bash can tell. `guarded` is the code that depends on it. */
  private command(words: string[], origin: Origin, guarded: string): boolean | undefined {
    if (words[0] === "!") {
      const outcome = words[1] === "!" ? undefined : this.command(words.slice(1), origin, guarded);
      return outcome === undefined ? undefined : !outcome;
    }
    const line = words.join(" ");
    const program = ASKS_FOR_PROGRAM.exec(line)?.[1];
    if (program) return PROGRAMS.get(program);
    const [, name = "", comparison] = ASKS_FOR_FUNCTION.exec(line) ?? [];
    if (PROGRAMS.has(name)) return PROGRAMS.get(name) === (comparison !== "!=");
    const file = ASKS_FOR_FILE.exec(line)?.[1];
    if (!file) return this.config.take(words, origin) || undefined;
    // A missing dotenv file is skipped at each entry, which is what such a test is for.
    const [, read = ".env"] = /^\s*dotenv(?:_if_exists)?(?: +([^\s;]+))?\s*$/.exec(guarded) ?? [undefined, ""];
    return unquoted(read) === unquoted(file) || undefined;
  }

  private chain(chain: Chain, origin: Origin, guarded?: string): boolean | undefined {
    let outcome: boolean | undefined = true;
    for (const [index, { operator, words }] of chain.entries()) {
      if (operator === (outcome ? "||" : "&&")) continue;
      const next = chain[index + 1];
      const dependent = next ? (next.operator === "&&" && next.words?.join(" ")) || "" : (guarded ?? "");
      outcome = words ? this.command(words, origin, dependent) : undefined;
      if (outcome === undefined) break;
    }
    return outcome;
  }

  /** False where the statement is not taken. */
  private statement(statement: Statement): boolean {
    if (statement.kind === "chain") return this.chain(statement.chain, this.originAt(statement.start)) !== undefined;
    for (const { condition, body } of statement.branches) {
      const [test, ...more] = condition;
      if (more.length > 0 || test?.kind === "if") return false;
      const guarded = statement.branches.length === 1 ? this.text.slice(body[0]?.start, body.at(-1)?.end ?? 0) : "";
      const outcome = test ? this.chain(test.chain, this.originAt(test.start), guarded) : true;
      if (outcome === undefined) return false;
      if (!outcome) continue;
      this.list(body);
      break;
    }
    return true;
  }

  list(statements: readonly Statement[]): void {
    for (const statement of statements) if (!this.statement(statement)) this.skip(statement);
  }
}

/** `inputs` reads the files that decide what a line means, such as the .envrc of a folder above. */
export function readEnvrc(file: string, text: string, inputs: Inputs): Envrc {
  const reader = new Reader(file, text, inputs);
  reader.list(statementsOf(text));
  return { layer: reader.config.layer, skipped: reader.skipped, loadsSomething: reader.config.loadsSomething };
}
