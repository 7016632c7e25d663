import { adviceAt } from "../advice/checks.ts";
import { hookedShell } from "../enter/hook/settings.ts";
import { projectStatus, type Status } from "../enter/hook/status.ts";
import { readIfPresent } from "../host/files.ts";
import { foreignHome } from "../host/folders.ts";
import { openProject } from "../project/open.ts";
import { findSelection, type Selection } from "../project/selection.ts";
import { fileWithHookLine, hookInstructions } from "../shell/setup.ts";
import { asUserError, type Problem } from "../ui/errors.ts";
import { escapeControls, print, printJson, write } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import type { Subcommand } from "./command.ts";

const TRUST: Record<NonNullable<Status["trust"]>, string> = {
  allowed: "yes",
  always: "yes, whatever it holds",
  changed: "an earlier version; `devshell allow` accepts the change below",
  unknown: "no; read the config, then run `devshell allow`",
  denied: "no, denied; `devshell allow` undoes that",
};

const UNLIKE_OTHER_WORK_TREES = "only in another work tree; `devshell allow` accepts the difference below";

function activity({ active, activeProject, hook }: Status): string {
  if (active) return "yes";
  if (activeProject) return `no; this shell is in ${activeProject}`;
  const foreign = foreignHome();
  if (foreign) return `no; the hook rests, as ${foreign} belongs to another user`;
  if (!hook && hookedShell()) return "no; the hook has not run at a prompt, and `devshell doctor` says why";
  const file = hook ? undefined : fileWithHookLine();
  if (file) return `no; this shell has not run the hook's line in ${file}. Without a prompt, use \`devshell run\``;
  if (!hook) return `no; run \`devshell\`, or to enter on cd, ${hookInstructions()}`;
  return (process.env.DEVSHELL_DISABLE ?? "0") === "0" ? "no" : "no; DEVSHELL_DISABLE pauses the hook";
}

const LOG_LINES = 8;

function buildRows({ build, log }: Status): string[] {
  const rows = build ? [`build:   ${build.step} (${build.seconds} s so far, process ${build.pid})`] : [];
  if (!log) return rows;
  const lines = (readIfPresent(log)?.toString() ?? "").split("\n").filter(Boolean);
  return [...rows, `log:     ${log}`, ...lines.slice(-LOG_LINES).map((line) => `         ${line}`)];
}

/** A broken config gives none, as the status itself reports that. */
async function statusAdvice(selection: Selection | undefined): Promise<Problem[]> {
  try {
    return selection ? adviceAt("status", await openProject(selection, { evaluateModules: false })) : [];
  } catch (error) {
    if (asUserError(error)) return [];
    throw error;
  }
}

export const command: Subcommand = {
  details:
    "Runs nothing of the project. After a change it shows how the files differ from the allowed version,\nand during a background build its progress and its log.",
  example: "devshell status\ndevshell status --json",
  flags: [{ name: "json", description: "print it as JSON" }],
  async run({ options, has }) {
    const selection = findSelection(options);
    const status = await projectStatus(selection);
    const advice = await statusAdvice(selection);
    const isOfFiles = ({ code }: Problem): boolean => code === "other-file" || code === "direnv-gives-more";
    const warnings = advice.filter(isOfFiles).map(({ message, detail, help }) => ({ message, detail, help }));
    const gitHooks = advice.filter((one) => !isOfFiles(one)).map(({ message, help }) => ({ message, help }));
    if (has("json")) return printJson({ ...status, diff: Bun.stripANSI(status.diff), gitHooks, warnings });
    const rows = [`project: ${status.project ?? "none here; `devshell init` starts one"}`];
    if (status.project || status.activeProject) rows.push(`active:  ${activity(status)}`);
    const isNewWorkTree = status.trust === "unknown" && status.diff;
    if (status.trust) rows.push(`allowed: ${isNewWorkTree ? UNLIKE_OTHER_WORK_TREES : TRUST[status.trust]}`);
    const reason =
      status.changed.length > 0 ? `${status.changed.join(", ")} changed since it was allowed` : status.reason;
    if (status.trust) rows.push(`stale:   ${status.stale ? `yes: ${reason}` : "no"}`);
    rows.push(...buildRows(status), ...status.notes.map((note) => `note:    ${note}`));
    print(escapeControls(rows.join("\n")));
    for (const problem of [...gitHooks, ...warnings]) warn(problem);
    if (status.diff) write(1, `\n${status.diff}`);
  },
};
