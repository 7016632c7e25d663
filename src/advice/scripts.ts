// Warnings about steps and commands that a shell will not treat as their author expects.
import { type Command, type Config, isTracked, type Step } from "../config/model.ts";
import { commandsIn, isShellScript, wordsOf } from "../host/bash.ts";
import type { Problem } from "../ui/errors.ts";

/** Bash's builtins and keywords that could pass for a command's name. A script finds them before anything on PATH. */
const BASH_WORDS = new Set(
  `alias bg bind break builtin caller cd command compgen complete continue declare dirs disown do done echo enable eval
   exec exit export false fc fg function getopts hash help history jobs kill let local logout popd printf pushd pwd read
   readonly return select set shift source suspend test time times trap true type typeset ulimit umask unalias unset
   until wait`.split(/\s+/),
);

interface Use {
  /** The line that it starts on. */
  line: string;
  args: string[];
}

/** The places where a script calls `name`. */
function usesOf(name: string, script: string): Use[] {
  return commandsIn(script).flatMap((command) => {
    const [called, ...args] = wordsOf(command);
    if (called !== name) return [];
    const [line = ""] = script.slice(script.lastIndexOf("\n", command.pos) + 1).split("\n", 1);
    return [{ line: line.trim(), args }];
  });
}

function aliasAdvice(steps: readonly Step[], consequence: string): Problem[] {
  return steps
    .filter(({ text }) => usesOf("alias", text).some(({ args }) => args.some((arg) => arg.includes("="))))
    .map(({ name, origin }) => ({
      message: `the step \`${name}\` defines an alias, which ${consequence}`,
      origin,
      help: 'put it in [aliases], as NAME = "COMMAND"; it then comes and goes with the project in bash, zsh and fish',
    }));
}

/** `test -f x`, `test "$a" = b` and `test "$a"` are meant for the builtin. */
function isCondition(name: string, { args }: Use): boolean {
  const [first = "", second = ""] = args[0] === "!" ? args.slice(1) : args;
  const isOneVariable = args.length === 1 && /^\$\{?\w/.test(first);
  const hasOperator =
    (/^-[a-zA-Z]$/.test(first) && args.length > 1) || /^(==?|!=|-eq|-ne|-[lg][te]|-[no]t|-ef)$/.test(second);
  return name === "test" && (hasOperator || isOneVariable);
}

/** Calls that get a builtin where the project has a command of that name. */
export function builtinAdvice(commands: readonly Pick<Command, "name" | "script" | "expose" | "origin">[]): Problem[] {
  const scripts = commands.filter(({ script, expose }) => script !== undefined && expose);
  const hidden = new Set(scripts.flatMap(({ name = "" }) => (BASH_WORDS.has(name) ? [name] : [])));
  const inBash = scripts.filter(({ script = "" }) => isShellScript(script));
  return inBash.flatMap(({ name: caller, script = "", origin }) =>
    [...hidden].flatMap((name): Problem[] => {
      const use = name === caller ? undefined : usesOf(name, script).find((each) => !isCondition(name, each));
      if (!use) return [];
      const message = `in the command \`${caller}\`, \`${use.line}\` runs bash's own \`${name}\`, not the project's command`;
      return [
        {
          message,
          origin,
          help: `write "$DEVSHELL_DIR/bin/${name}" for the project's, or \`builtin ${name}\` for bash's`,
        },
      ];
    }),
  );
}

export function stepAliasAdvice({ startup, interactive }: Config): Problem[] {
  const onlyInSubshell = "only a bash that `devshell` starts will have";
  return [
    ...aliasAdvice([...startup.filter((step) => !isTracked(step)), ...interactive], onlyInSubshell),
    ...aliasAdvice(startup.filter(isTracked), "no shell will have"),
  ];
}
