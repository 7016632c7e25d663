import { statIfPresent } from "../host/files.ts";
import { UserError, usageError } from "../ui/errors.ts";
import { print, verbosity } from "../ui/output.ts";
import { BUILD_ID, FROM_THIS_BUILD, VERSION } from "../version.ts";
import { GLOBAL_FLAGS, type Invocation, usageLine } from "./command.ts";
import { COMMANDS } from "./commands.ts";
import type { CommandLine } from "./parse.ts";

function changeFolder(path: string): void {
  if (!statIfPresent(path)?.isDirectory())
    throw new UserError({ message: `-C names ${path}, which is no folder`, help: "check the path" });
  process.chdir(path);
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

type Request = Pick<CommandLine, "name" | "command" | "flags" | "args">;

/** A line without flags of ours, such as `run make -j4`, needs no parser. Loading it is a tenth of `run`'s time. */
async function withoutFlags([name = "", ...args]: readonly string[]): Promise<Request | undefined> {
  const command = Object.hasOwn(COMMANDS, name) ? (await COMMANDS[name]?.load())?.command : undefined;
  const ours = command?.endsAtFirstWord ? args.slice(0, 1) : args;
  return command && !ours.some((word) => word.startsWith("-")) ? { name, command, flags: [], args } : undefined;
}

/** Undefined where the line only asks for help or the version, which are then printed. */
async function parsed(argv: readonly string[]): Promise<Request | undefined> {
  const line = await (await import("./parse.ts")).parseCommandLine(argv);
  const has = (flag: string): boolean => line.flags.some(([name]) => name === flag);
  if (has("version")) print(`devshell ${VERSION}`);
  else if (has("help")) (await import("./help.ts")).printHelp(line);
  else return line;
}

/** The rest of the command line. Code of another release could misread our answer, so it gets none. */
function withoutBuild(line: readonly string[]): readonly string[] {
  const [first = "", second = "", ...rest] = line;
  const rule = COMMANDS[first]?.mustNameBuild;
  const isForScripts = rule === true || rule?.test(second);
  if (first !== FROM_THIS_BUILD[0] && !isForScripts) return line;
  if (first === FROM_THIS_BUILD[0] && second === BUILD_ID) return rest;
  throw new UserError({
    message: `this environment was made by another release of devshell than the installed ${VERSION}`,
    help: "open a new terminal, or start the program with `devshell run`\nwhere a script names the environment's folder, `devshell build` prints the new one",
  });
}

/** Runs a command line, and returns the exit code. */
export async function dispatch(line: readonly string[]): Promise<number> {
  const argv = withoutBuild(line);
  const request = (await withoutFlags(argv)) ?? (await parsed(argv));
  if (!request) return 0;
  const { name, command, flags, args } = request;
  const invocation = invocationOf(flags, args);
  const [least, most] = command.arity ?? [0, 0];
  if (args.length < least || args.length > most) {
    const fault =
      args.length < least
        ? `\`devshell ${name}\` needs ${command.usage}`
        : `\`devshell ${name}\` does not take \`${args[most]}\``;
    throw usageError(fault, `usage: ${usageLine(name, command)}\nexample: ${command.example.split("\n")[0]}`);
  }
  Object.assign(verbosity, { quiet: invocation.has("quiet"), verbose: invocation.has("verbose") });
  for (const path of invocation.values("directory")) changeFolder(path);
  return (await command.run(invocation)) ?? 0;
}
