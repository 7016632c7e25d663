import { columns } from "../ui/columns.ts";
import { type Flag, GLOBAL_FLAGS, type Subcommand } from "./command.ts";
import { COMMANDS, publicCommands } from "./commands.ts";

function flagRows(flags: readonly Flag[]): string {
  return columns(
    flags.map(({ name, short, values = [], takes, description }) => [
      [`${short ? `-${short},` : "   "} --${name}`, ...values].join(" ") + (takes ? "..." : ""),
      description,
    ]),
  );
}

export function usageLine(name: string, { usage, flags }: Subcommand): string {
  return ["devshell", name, flags?.length ? "[FLAGS]" : "", usage].filter(Boolean).join(" ");
}

export function generalHelp(): string {
  return [
    "devshell gives a project the tools, variables, commands, git hooks and services in its devshell.toml.",
    "Usage: devshell [COMMAND] [FLAGS]",
    `Commands:\n${columns(publicCommands())}`,
    `Flags, before or after the command:\n${flagRows(GLOBAL_FLAGS)}`,
    "Example:\n  devshell init && devshell add jq && devshell",
    "`devshell COMMAND --help` says more about one command.",
  ].join("\n\n");
}

export function commandHelp(name: string, command: Subcommand): string {
  return [
    `devshell ${name}: ${COMMANDS[name]?.summary ?? "for devshell's own scripts"}`,
    `Usage: ${usageLine(name, command)}`,
    command.details,
    command.flags?.length && `Flags:\n${flagRows(command.flags)}`,
    `Example:\n${command.example.replace(/^/gm, "  ")}`,
    "`devshell --help` lists the flags that every command takes.",
  ]
    .filter(Boolean)
    .join("\n\n");
}
