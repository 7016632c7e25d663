import { statIfPresent } from "../host/files.ts";
import { UserError, usageError } from "../ui/errors.ts";
import { print, verbosity } from "../ui/output.ts";
import { didYouMean } from "../ui/suggest.ts";
import { VERSION } from "../version.ts";
import { findFlag, parseArguments, takeFlag } from "./arguments.ts";
import { GLOBAL_FLAGS, type Invocation } from "./command.ts";
import { COMMANDS, DEFAULT_COMMAND, publicCommands } from "./commands.ts";
import { commandHelp, generalHelp, usageLine } from "./help.ts";

function changeFolder(path: string): void {
  if (!statIfPresent(path)?.isDirectory())
    throw new UserError({ message: `-C names ${path}, which is no folder`, help: "check the path" });
  process.chdir(path);
}

function unknownCommand(name: string): UserError {
  const near = didYouMean(
    name,
    publicCommands().map(([known]) => known),
  );
  return usageError(
    `unknown command \`${name}\``,
    near ?? `\`devshell run ${name}\` runs a command of the project; \`devshell --help\` lists devshell's own`,
  );
}

function invocationOf(flags: Invocation["flags"], args: string[]): Invocation {
  const has = (flag: string): boolean => flags.some(([name]) => name === flag);
  const values = (flag: string): string[] => flags.flatMap(([name, given]) => (name === flag ? given : []));
  const [config, use, prjRoot] = ["config", "use", "prj-root"].map((flag) => values(flag).at(-1));
  const options = { config, use, prjRoot, offline: has("offline"), locked: has("locked"), refresh: has("refresh") };
  return {
    options,
    args,
    has,
    values,
    flags: flags.filter(([name]) => !GLOBAL_FLAGS.some((flag) => flag.name === name)),
  };
}

/** Runs a command line, and returns the exit code. */
export async function dispatch(argv: readonly string[]): Promise<number> {
  const words = [...argv];
  const flags: Invocation["flags"] = [];
  for (let flag = findFlag(words[0] ?? "", GLOBAL_FLAGS); flag; flag = findFlag(words[0] ?? "", GLOBAL_FLAGS))
    flags.push(takeFlag(words, flag));
  if (words[0] === "help") flags.push([words.shift() ?? "", []]);
  const named = words[0]?.startsWith("-") ? undefined : words.shift();
  const name = named ?? DEFAULT_COMMAND;
  const listing = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (!listing) throw unknownCommand(name);
  const shows = (flag: string): boolean => flags.some(([given]) => given === flag);
  if (shows("version") || (shows("help") && !named)) {
    print(shows("version") ? `devshell ${VERSION}` : generalHelp());
    return 0;
  }
  const { command } = await listing.load();
  const seeHelp = `see \`devshell ${name} --help\``;
  const parsed = parseArguments(
    words,
    [...(command.flags ?? []), ...GLOBAL_FLAGS],
    command.endsAtFirstWord ?? false,
    seeHelp,
  );
  flags.push(...parsed.flags);
  if (shows("version") || shows("help")) {
    print(shows("version") ? `devshell ${VERSION}` : commandHelp(name, command));
    return 0;
  }
  const [least, most] = command.arity ?? [0, 0];
  if (parsed.args.length < least || parsed.args.length > most) {
    const fault =
      parsed.args.length < least
        ? `\`devshell ${name}\` needs ${command.usage}`
        : `\`devshell ${name}\` does not take \`${parsed.args[most]}\``;
    throw usageError(fault, `usage: ${usageLine(name, command)}\nexample: ${command.example.split("\n")[0]}`);
  }
  const invocation = invocationOf(flags, parsed.args);
  Object.assign(verbosity, { quiet: invocation.has("quiet"), verbose: invocation.has("verbose") });
  for (const path of invocation.values("directory")) changeFolder(path);
  return (await command.run(invocation)) ?? 0;
}
