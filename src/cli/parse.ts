import { type CAC, type Command, cac } from "cac";
import { type UserError, usageError } from "../ui/errors.ts";
import { didYouMean } from "../ui/suggest.ts";
import { type FlagUse, findFlag, forCac, takeFlag } from "./arguments.ts";
import { type Flag, GLOBAL_FLAGS, type Invocation, type Subcommand } from "./command.ts";
import { COMMANDS, DEFAULT_COMMAND, publicCommands } from "./commands.ts";

export interface CommandLine {
  cli: CAC;
  name: string;
  /** False where the default command was taken. */
  isNamed: boolean;
  command: Subcommand;
  /** In the order given, each by its long name. */
  flags: Invocation["flags"];
  args: string[];
}

function declare(target: Command, flags: readonly Flag[]): void {
  for (const { name, short, values = [], takes, description } of flags) {
    const placeholders = values.map((value) => ` <${value}>`).join("");
    target.option(`${short ? `-${short},` : "   "} --${name}${placeholders}${takes ? "..." : ""}`, description);
  }
}

function unknownCommand(name: string): UserError {
  const isForServices = /^(up|down|restart|logs|attach)$/.test(name);
  const near = isForServices
    ? `did you mean \`devshell services ${name}\`?`
    : didYouMean(
        name,
        publicCommands().map(([known]) => known),
      );
  return usageError(
    `unknown command \`${name}\``,
    near ?? `\`devshell run ${name}\` runs a command of the project; \`devshell --help\` lists devshell's own`,
  );
}

/** Takes out the subcommand's name, which global flags may stand before. */
function splitName(argv: readonly string[]): { named?: string; words: string[] } {
  const after = [...argv];
  for (let flag = findFlag(after[0] ?? "", GLOBAL_FLAGS); flag; flag = findFlag(after[0] ?? "", GLOBAL_FLAGS))
    takeFlag(after, flag);
  const before = argv.slice(0, argv.length - after.length);
  if (after[0] === "help") before.push(`--${after.shift()}`);
  const named = after[0]?.startsWith("-") ? undefined : after.shift();
  return { named, words: [...before, ...after] };
}

/** cac gives each option under a camel-case key, and `--no-x` as a false `x`. */
function givenFlags(cli: CAC, known: readonly Flag[], words: readonly string[]): Invocation["flags"] {
  const flagWords = words.filter((word) => word.startsWith("--"));
  const uses = known.flatMap(({ name, values }): [name: string, use: FlagUse][] => {
    const key = name.replace(/^no-/, "").replace(/(?<=[a-z])-([a-z])/g, (_, letter: string) => letter.toUpperCase());
    const given: unknown[] = [cli.options[key] ?? []].flat();
    if (values?.length) return given.flatMap((use) => (typeof use === "string" ? [[name, JSON.parse(use)]] : []));
    return given.includes(!name.startsWith("no-")) ? [[name, [flagWords.lastIndexOf(`--${name}`)]]] : [];
  });
  return uses.sort(([, [a]], [, [b]]) => a - b).map(([name, [, ...values]]) => [name, values]);
}

/** Only the subcommand that is meant is loaded, so only its flags are declared. */
export async function parseCommandLine(argv: readonly string[]): Promise<CommandLine> {
  const { named, words } = splitName(argv);
  const name = named ?? DEFAULT_COMMAND;
  const cli = cac("devshell");
  declare(cli.globalCommand, GLOBAL_FLAGS);
  const listing = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (!listing) throw unknownCommand(name);
  const { command } = await listing.load();
  declare(cli.command(name, listing.summary, { ignoreOptionDefaultValue: true }), command.flags ?? []);
  const known = [...(command.flags ?? []), ...GLOBAL_FLAGS];
  const normalised = forCac(words, known, command.endsAtFirstWord ?? false, `see \`devshell ${name} --help\``);
  cli.parse(["", "", name, ...normalised], { run: false });
  const args = cli.args.map((word): string => JSON.parse(word));
  return { cli, name, isNamed: named !== undefined, command, flags: givenFlags(cli, known, normalised), args };
}
