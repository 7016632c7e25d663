import { parseReporting } from "../config/env.ts";
import type { Command, Config } from "../config/model.ts";
import { parseHereDocument, type WordPart } from "../config/word.ts";
import type { Problem } from "../ui/errors.ts";
import { checkGraph, isRunnable } from "./command-graph.ts";

export interface PlannedCommand extends Command {
  /** Present where the help is expanded each time the menu is shown. */
  expandedHelp?: WordPart[];
}

export const MENU_COMMAND = "menu";

/** A later script replaces an earlier one of the same name, so a personal file can change a project's command. */
function withoutReplaced(commands: readonly Command[]): Command[] {
  const lastScript = new Map(commands.filter(isRunnable).map((command) => [command.name, command]));
  return commands.filter((command) => !isRunnable(command) || lastScript.get(command.name) === command);
}

export function definesMenu(commands: readonly Command[]): boolean {
  return commands.some((command) => command.name === MENU_COMMAND && isRunnable(command));
}

export function planCommands(config: Config, problems: Problem[]): PlannedCommand[] {
  const commands = withoutReplaced(config.commands);
  checkGraph(commands, config, problems);
  return commands.map((command) => {
    const help = command.help ?? command.fallbackHelp;
    if (help === undefined || !(command.interpolate ?? config.menu.interpolate)) return command;
    const parts = parseReporting(parseHereDocument, help, command.origin, problems);
    return { ...command, expandedHelp: parts };
  });
}

/** The builtins and keywords of bash, zsh and fish that could pass for a command's name. They win over PATH. */
const SHELL_WORDS = new Set(
  `alias bg bind break builtin caller cd command compgen complete continue declare dirs disown do done echo enable eval
   exec exit export false fc fg function getopts hash help history jobs kill let local logout popd printf pushd pwd read
   readonly return select set shift source suspend test time times trap true type typeset ulimit umask unalias unset
   until wait
   autoload bye disable emulate limit log print r rehash repeat sched where which
   abbr begin block contains count emit end functions math path random status string switch`.split(/\s+/),
);

/** What the user has to type to run a command. */
export function typedName(name: string): string {
  return SHELL_WORDS.has(name) ? `devshell run ${name}` : name;
}

/** Commands that are valid, but will not do what their author expects. */
export function commandWarnings(commands: readonly Command[]): Problem[] {
  const seen = new Set<string>();
  return commands.filter(isRunnable).flatMap(({ name = "", origin }): Problem[] => {
    const key = `${origin?.file} ${name}`;
    const isRepeated = seen.has(key);
    seen.add(key);
    if (isRepeated)
      return [{ message: `this replaces an earlier command \`${name}\``, origin, help: "rename or remove one" }];
    if (typedName(name) === name) return [];
    const help = `rename it, or start it with \`${typedName(name)}\``;
    return [{ message: `typing \`${name}\` runs the shell's own \`${name}\`, not this command`, origin, help }];
  });
}
