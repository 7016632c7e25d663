// Reads direnv's .envrc as data. Nothing in it is run.

import { normalize } from "node:path";
import { LOCAL_CONFIG_NAME } from "../../config/find.ts";
import type { Inputs } from "../../config/inputs.ts";
import type { TableNode } from "../../config/tree.ts";
import {
  commandsIn,
  nodesIn,
  type PipelineNode,
  parseBash,
  type Statement,
  type SyntaxNode,
  wordsOf,
} from "../../host/bash.ts";
import type { Origin, Problem } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { EnvrcConfig } from "./commands.ts";

export interface Envrc {
  layer: TableNode;
  /** One for each statement that was not taken. */
  skipped: Problem[];
  loadsSomething: boolean;
  /** It loads the environment of a tool such as devbox. */
  loadsTool: boolean;
}

const ASKS_FOR_PROGRAM = /^(?:has|hash|which|type(?: -\w+)?|command -v) ([\w-]+)$/;
/** devshell does the work of all of these, except that lorri is best left to `use nix`. */
const PROGRAMS = new Map([
  ...[
    "nix",
    "nix-shell",
    "devshell",
    "devbox",
    "flox",
    "mise",
    "asdf",
    "use_flake",
    "use_nix",
    "nix_direnv_version",
  ].map((name) => [name, true] as const),
  ["lorri", false],
]);

const HELP: [RegExp, string][] = [
  [/^export \w+=/, 'to work a value out with bash, write: env.NAME.eval = "$(COMMAND)"'],
  [/^(source_env\w*|source|\.) /, `put its settings in ${LOCAL_CONFIG_NAME}, which is always read`],
  [/^layout python/, "for a virtualenv, write: language.python.venv = true"],
  [/^layout node/, 'write: env.PATH.prefix = "node_modules/.bin"'],
  [/^use[ _](flake|nix)/, `name the Nix shell that you want under [from] in ${LOCAL_CONFIG_NAME}`],
];

/** The commands of direnv and bash that can change the environment. */
const LOADS =
  /^(use(_\w+)?|layout(_\w+)?|eval|source\w*|\.|direnv_load|export|\w*PATH_add|path_add|dotenv\w*|load_prefix)$/;

type Span = Pick<Statement, "pos" | "end">;

/** The words of `test …`, `[ … ]` or a plain `[[ … ]]`. */
function testWords(node: PipelineNode): string[] | undefined {
  if (node.type === "Command") {
    const [name, ...args] = wordsOf(node);
    return name === "test" ? args : name === "[" ? args.slice(0, -1) : undefined;
  }
  const test = node.type === "TestCommand" ? node.expression : undefined;
  if (test?.type === "TestUnary") return [test.operator, test.operand.value];
  return test?.type === "TestBinary" ? [test.left.value, test.operator, test.right.value] : undefined;
}

/** Knows two tests: `$(type -t use_flake) != function`, and `-f FILE` where it guards the reading of that file. */
function testOutcome([first = "", second = "", third]: string[], guarded?: SyntaxNode): boolean | undefined {
  const asked = /^\$\(type -t (\w+)\)$/.exec(first)?.[1] ?? "";
  if (PROGRAMS.has(asked) && third === "function") return PROGRAMS.get(asked) === (second !== "!=");
  const [reader = "", file = ".env"] = guarded?.type === "Command" ? wordsOf(guarded) : [];
  // A missing dotenv file is skipped at each entry, which is what such a test is for.
  const asksForFile = /^-[efrs]$/.test(first) && third === undefined;
  return (asksForFile && /^dotenv(_if_exists)?$/.test(reader) && normalize(file) === normalize(second)) || undefined;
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

  private source({ pos, end }: Span): string {
    return this.text.slice(pos, end);
  }

  /** `reason` completes "… is not taken, as". */
  private skip(span: Span, reason = "devshell does not run that file"): void {
    const [origin, last, source] = [this.originAt(span.pos), this.originAt(span.end - 1).line, this.source(span)];
    for (const node of nodesIn(parseBash(source)))
      if (node.type === "Assignment" && node.name !== "PATH") this.config.locals.set(node.name, null);
    const subject = last > origin.line ? `lines ${origin.line} to ${last}` : `line ${origin.line}`;
    // A function's body does nothing by itself.
    const loads =
      !/^(function )?[\w-]+ *(\(\)|\{)/.test(source) &&
      commandsIn(source).some((command) => LOADS.test(wordsOf(command)[0] ?? ""));
    this.skipped.push({
      ...(loads && {
        code: "direnv-gives-more" as const,
        detail: "direnv keeps this file, so the line applies where its hook is on",
      }),
      message: `${subject} of ${displayPath(this.file)} ${last > origin.line ? "are" : "is"} not taken, as ${reason}`,
      origin,
      help:
        HELP.find(([pattern]) => pattern.test(source))?.[1] ??
        'bash to run on entry goes in the config: devshell.startup.NAME.text = "…"',
    });
  }

  /** Whether the command succeeds; undefined where only bash can tell. `guarded` is the code that depends on it. */
  private command(node: PipelineNode, origin: Origin, guarded?: SyntaxNode): boolean | undefined {
    if (node.type === "Pipeline") {
      const [only, ...piped] = node.commands;
      const isNegation = node.prefixes.length === 1 && node.prefixes[0]?.type === "Negation" && piped.length === 0;
      const outcome = only && isNegation ? this.command(only, origin) : undefined;
      return outcome === undefined ? undefined : !outcome;
    }
    const test = testWords(node);
    if (test) return testOutcome(test, guarded);
    if (node.type !== "Command") return undefined;
    const program = ASKS_FOR_PROGRAM.exec(wordsOf(node).join(" "))?.[1];
    if (program) return PROGRAMS.get(program);
    const words = [...node.prefix, ...(node.name ? [node.name] : []), ...node.suffix].map((word) => this.source(word));
    return this.config.take(words, origin) || undefined;
  }

  private chain({ command, pos, background }: Statement, guarded?: SyntaxNode): boolean | undefined {
    if (background) return undefined;
    const { commands, operators } = command.type === "AndOr" ? command : { commands: [command], operators: [] };
    let outcome: boolean | undefined = true;
    for (const [index, node] of commands.entries()) {
      if (operators[index - 1] === (outcome ? "||" : "&&")) continue;
      const next = operators[index] === "&&" ? commands[index + 1] : undefined;
      outcome = this.command(node, this.originAt(pos), operators[index] ? next : guarded);
      if (outcome === undefined) break;
    }
    return outcome;
  }

  /** False where the statement is not taken. */
  private statement(statement: Statement): boolean {
    const { command } = statement;
    if (command.type !== "If" || statement.background) return this.chain(statement) !== undefined;
    const hasOneBranch = command.elif.length === 0 && !command.else;
    for (const { clause, then: body } of [command, ...command.elif]) {
      const [test, ...more] = clause.commands;
      const guarded = hasOneBranch && body.commands.length === 1 ? body.commands[0]?.command : undefined;
      const outcome = test && more.length === 0 ? this.chain(test, guarded) : undefined;
      if (outcome === undefined) return false;
      if (!outcome) continue;
      this.list(body.commands);
      return true;
    }
    this.list(command.else?.commands ?? []);
    return true;
  }

  private list(statements: readonly Statement[]): void {
    for (const statement of statements) if (!this.statement(statement)) this.skip(statement);
  }

  /** Bash runs the statements before a syntax error, and none after it. */
  read(): void {
    const { commands, errors: [error] = [] } = parseBash(this.text);
    const isBefore = ({ pos, end }: Statement): boolean =>
      !error || (pos < end && end < error.pos && !parseBash(this.text.slice(pos, end + 1)).errors);
    const broken = commands.find((statement) => !isBefore(statement));
    this.list(broken ? commands.slice(0, commands.indexOf(broken)) : commands);
    if (!error) return;
    const span = { pos: Math.min(broken?.pos ?? error.pos, error.pos), end: this.text.trimEnd().length };
    this.skip(span, `bash could not read that: ${error.message}`);
  }
}

/** `inputs` reads the files that decide what a line means, such as the .envrc of a folder above. */
export function readEnvrc(file: string, text: string, inputs: Inputs): Envrc {
  const reader = new Reader(file, text, inputs);
  reader.read();
  const { layer, loadsSomething, loadsTool } = reader.config;
  return { layer, skipped: reader.skipped, loadsSomething, loadsTool };
}
