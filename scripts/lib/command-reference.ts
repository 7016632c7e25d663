import type { Flag } from "../../src/cli/command.ts";

// The compiler defines this for the executable. Some subcommands read it as they load.
Object.assign(globalThis, { DEVSHELL_BUILD: "reference" });
const { GLOBAL_FLAGS, usageLine } = await import("../../src/cli/command.ts");
const { COMMANDS } = await import("../../src/cli/commands.ts");

const INTRODUCTION = `<!-- Written by scripts/reference from the subcommands' definitions. Change those, then run it. -->

# Command reference

Every subcommand and flag. \`devshell COMMAND --help\` prints the same. These flags go before or after any subcommand:`;

function flagTable(flags: readonly Flag[]): string {
  const rows = flags.map(({ name, short, values = [], takes, description }) => {
    const spelling = [`${short ? `-${short}, ` : ""}--${name}`, ...values].join(" ") + (takes ? "..." : "");
    return `| ${[`\`${spelling}\``, description].map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  });
  return ["| flag | effect |", "| --- | --- |", ...rows].join("\n");
}

/** Details are laid out for a terminal, where indented lines are a list. */
function paragraphs(details: string): string {
  return details.replace(/(^ {2}.*\n?)+/gm, (list) => `\n\`\`\`text\n${list.trimEnd()}\n\`\`\`\n\n`).trim();
}

export async function commandPage(): Promise<string> {
  const parts = [INTRODUCTION, flagTable(GLOBAL_FLAGS)];
  for (const [name, { summary, load }] of Object.entries(COMMANDS)) {
    if (!summary) continue;
    const { command } = await load();
    parts.push(
      `## ${name}`,
      `\`${usageLine(name, command)}\`: ${summary}.`,
      paragraphs(command.details ?? ""),
      command.flags?.length ? flagTable(command.flags) : "",
      `\`\`\`sh\n${command.example}\n\`\`\``,
    );
  }
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}
