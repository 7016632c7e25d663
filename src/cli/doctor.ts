import type { Finding } from "../advice/finding.ts";
import { checkup } from "../doctor/checkup.ts";
import { escapeControls, paint, print } from "../ui/output.ts";
import { displayOrigin } from "../ui/report.ts";
import type { Subcommand } from "./command.ts";

const COLOURS = { ok: "green", warning: "yellow", fault: "red" } as const;
const LEVEL_WIDTH = 9;
const SUBJECT_WIDTH = 12;

function render(subject: string, { level, message, origin, detail, help }: Finding): string {
  const lines = [
    origin ? `${message} (${displayOrigin(origin)})` : message,
    detail?.trim(),
    help && `fix: ${help.replaceAll("\n", "\n     ")}`,
  ];
  const text = escapeControls(lines.filter(Boolean).join("\n"));
  const lead = paint(COLOURS[level], level.padEnd(LEVEL_WIDTH), 1) + subject.padEnd(SUBJECT_WIDTH);
  return lead + text.replaceAll("\n", `\n${" ".repeat(LEVEL_WIDTH + SUBJECT_WIDTH)}`);
}

export const command: Subcommand = {
  details:
    "Checks Nix, the shell hook, devshell's folders, the config, trust and the git hooks. It runs nothing of the project.\nThe exit code is 1 after a fault, and 0 after warnings alone.",
  example: "devshell doctor",
  async run({ options }) {
    const results = await checkup(options);
    for (const [subject, findings] of results) for (const finding of findings) print(render(subject, finding));
    return Number(results.some(([, findings]) => findings.some(({ level }) => level === "fault")));
  },
};
