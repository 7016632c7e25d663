// Warnings about steps and commands that a shell will not treat as their author expects.
import type { Command, Config, Step } from "../config/model.ts";
import type { Problem } from "../ui/errors.ts";

/** Bash's builtins and keywords that could pass for a command's name. A script finds them before anything on PATH. */
const BASH_WORDS = new Set(
  `alias bg bind break builtin caller cd command compgen complete continue declare dirs disown do done echo enable eval
   exec exit export false fc fg function getopts hash help history jobs kill let local logout popd printf pushd pwd read
   readonly return select set shift source suspend test time times trap true type typeset ulimit umask unalias unset
   until wait`.split(/\s+/),
);

interface Use {
  line: string;
  /** The arguments, with each quoted text emptied. */
  rest: string;
}

/** The lines of a script on which `word` starts a command. */
function usesOf(word: string, script: string): Use[] {
  const start = new RegExp(`(?:^|[;&|({]|\\b(?:then|do|else|if|while)\\s|!\\s)\\s*${word}(?![^\\s;&|)])([^;&|)]*)`);
  return script.split("\n").flatMap((line) => {
    const code = line.replace(/'[^']*'|"[^"]*"/g, '""').replace(/(^|\s)#.*/, "");
    const rest = start.exec(code)?.[1];
    return rest === undefined ? [] : [{ line: line.trim(), rest: rest.trim() }];
  });
}

function aliasAdvice(steps: readonly Step[], consequence: string): Problem[] {
  return steps
    .filter(({ text }) => usesOf("alias", text).some(({ rest }) => rest.includes("=")))
    .map(({ name, origin }) => ({
      message: `the step \`${name}\` defines an alias, which ${consequence}`,
      origin,
      help: 'put it in [aliases], as NAME = "COMMAND"; it then comes and goes with the project in bash, zsh and fish',
    }));
}

/** `test -f x`, `test "$a" = b` and `test "$a"` are meant for the builtin. */
function isCondition(name: string, { line, rest }: Use): boolean {
  const isOneVariable = /^(""|\$\S+)$/.test(rest) && /\btest\s+"?\$\{?\w/.test(line);
  const hasOperator = /^(! )?-[a-zA-Z] \S|\s(=|==|!=|-eq|-ne|-[lg][te]|-[no]t|-ef)\s/.test(rest);
  return name === "test" && (hasOperator || isOneVariable);
}

/** Calls that get a builtin where the project has a command of that name. Nothing fails, so a build warns too. */
export function builtinAdvice(commands: readonly Pick<Command, "name" | "script" | "expose" | "origin">[]): Problem[] {
  const scripts = commands.filter(({ script, expose }) => script !== undefined && expose);
  const hidden = new Set(scripts.flatMap(({ name = "" }) => (BASH_WORDS.has(name) ? [name] : [])));
  const inBash = scripts.filter(({ script = "" }) => !/^\s*#!(?!.*\b(ba)?sh\b)/.test(script));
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

export function shellAdvice({ startup, interactive, commands }: Config): Problem[] {
  const onlyInSubshell = "only a bash that `devshell` starts will have";
  return [
    ...aliasAdvice([...startup.filter(({ inputs, outputs }) => !inputs && !outputs), ...interactive], onlyInSubshell),
    ...aliasAdvice(
      startup.filter(({ inputs, outputs }) => inputs || outputs),
      "no shell will have",
    ),
    ...builtinAdvice(commands),
  ];
}
