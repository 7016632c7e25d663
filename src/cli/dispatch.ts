import { statIfPresent } from "../host/files.ts";
import { UserError, usageError } from "../ui/errors.ts";
import { print, verbosity } from "../ui/output.ts";
import { VERSION } from "../version.ts";
import { GLOBAL_FLAGS, type Invocation, usageLine } from "./command.ts";
import { parseCommandLine } from "./parse.ts";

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

/** Runs a command line, and returns the exit code. */
export async function dispatch(argv: readonly string[]): Promise<number> {
  const line = await parseCommandLine(argv);
  const { name, command, args } = line;
  const invocation = invocationOf(line.flags, args);
  if (invocation.has("version") || invocation.has("help")) {
    if (invocation.has("version")) print(`devshell ${VERSION}`);
    else (await import("./help.ts")).printHelp(line);
    return 0;
  }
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
