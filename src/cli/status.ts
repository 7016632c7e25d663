import { projectStatus, type Status } from "../enter/hook/status.ts";
import { findSelection } from "../project/selection.ts";
import { hookInstructions } from "../shell/setup.ts";
import { escapeControls, print, printJson, write } from "../ui/output.ts";
import type { Subcommand } from "./command.ts";

const TRUST: Record<NonNullable<Status["trust"]>, string> = {
  allowed: "yes",
  always: "yes, whatever it holds",
  changed: "an earlier version; `devshell allow` accepts the change below",
  unknown: "no; read the config, then run `devshell allow`",
  denied: "no, denied; `devshell allow` undoes that",
};

function activity({ active, activeProject, hook }: Status): string {
  if (active) return "yes";
  if (activeProject) return `no; this shell is in ${activeProject}`;
  if (!hook) return `no; run \`devshell\`, or to enter on cd, ${hookInstructions()}`;
  return (process.env.DEVSHELL_DISABLE ?? "0") === "0" ? "no" : "no; DEVSHELL_DISABLE pauses the hook";
}

export const command: Subcommand = {
  details: "Runs nothing of the project. After a change it shows how the files differ from the allowed version.",
  example: "devshell status\ndevshell status --json",
  flags: [{ name: "json", description: "print it as JSON" }],
  async run({ options, has }) {
    const status = await projectStatus(findSelection(options));
    if (has("json")) return printJson({ ...status, diff: Bun.stripANSI(status.diff) });
    const rows = [`project: ${status.project ?? "none here; `devshell init` starts one"}`];
    if (status.project || status.activeProject) rows.push(`active:  ${activity(status)}`);
    if (status.trust) rows.push(`allowed: ${TRUST[status.trust]}`);
    const reason =
      status.changed.length > 0 ? `${status.changed.join(", ")} changed since it was allowed` : status.reason;
    if (status.trust) rows.push(`stale:   ${status.stale ? `yes: ${reason}` : "no"}`);
    print(escapeControls(rows.join("\n")));
    if (status.diff) write(1, `\n${status.diff}`);
  },
};
