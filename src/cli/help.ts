import type { CAC } from "cac";
import { usageLine } from "./command.ts";
import { COMMANDS, publicCommands } from "./commands.ts";
import type { CommandLine } from "./parse.ts";

// cac lays out the rows and prints them. These callbacks choose and order the sections.

interface Section {
  title?: string;
  body: string;
}

function rowsOf(sections: readonly Section[], title: string): string[] {
  const rows = sections.find((section) => section.title === title)?.body.split("\n") ?? [];
  // cac would call a flag such as --no-registries "default: true".
  return rows.map((row) => row.replace(/\(default: true\)$/, "").trimEnd());
}

function generalHelp(cli: CAC): void {
  const listed = publicCommands();
  cli.commands = [];
  for (const [name, summary] of listed) cli.command(name, summary);
  cli.globalCommand.helpCallback = (sections): Section[] => {
    const groups = Object.groupBy(
      rowsOf(sections, "Commands"),
      (_, at) => COMMANDS[listed[at]?.[0] ?? ""]?.group ?? "",
    );
    return [
      { body: "devshell gives a project the tools, variables, commands, git hooks and services in its devshell.toml." },
      { body: "Usage: devshell [COMMAND] [FLAGS]" },
      ...Object.entries(groups).map(([title, rows = []]) => ({ title, body: rows.join("\n") })),
      { title: "Flags, before or after the command", body: rowsOf(sections, "Options").join("\n") },
      { title: "Example", body: "  devshell init && devshell add jq && devshell" },
      { body: "`devshell COMMAND --help` says more about one command." },
    ];
  };
  cli.globalCommand.outputHelp();
}

function commandHelp({ cli, name, command }: CommandLine): void {
  cli.globalCommand.options = [];
  cli.globalCommand.helpCallback = (sections): Section[] =>
    [
      { body: `devshell ${name}: ${COMMANDS[name]?.summary ?? "for devshell's own scripts"}` },
      { body: `Usage: ${usageLine(name, command)}` },
      { body: command.details ?? "" },
      { title: "Flags", body: rowsOf(sections, "Options").join("\n") },
      { title: "Example", body: command.example.replace(/^/gm, "  ") },
      { body: "`devshell --help` lists the flags that every command takes." },
    ].filter(({ body }) => body);
  cli.outputHelp();
}

export function printHelp(line: CommandLine): void {
  if (line.isNamed) commandHelp(line);
  else generalHelp(line.cli);
}
