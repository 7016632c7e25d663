import { appendFileSync } from "node:fs";
import { toRaw } from "../host/raw-names.ts";
import type { ShellName } from "../shell/dialect.ts";
import { DIALECTS } from "../shell/dialects.ts";
import { BASH_NUMBERS, ZSH_NUMBERS } from "../shell/numbers.ts";
import { UserError } from "../ui/errors.ts";
import { warn } from "../ui/report.ts";
import { captureMasked } from "./github-masks.ts";
import type { Entry, ExportedVariables } from "./launch.ts";

export const EXPORT_FORMATS = ["bash", "zsh", "fish", "json", "dotenv", "github"] as const;
export type ExportFormat = (typeof EXPORT_FORMATS)[number];

function lines(variables: ExportedVariables, line: (name: string, value: string | undefined) => string): Buffer {
  return Buffer.from(Array.from(variables, ([name, value]) => `${line(name, value)}\n`).join(""), "latin1");
}

function asText(name: string, bytes: string): string {
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(Buffer.from(bytes, "latin1"));
  } catch {
    throw new UserError({
      message: `the value of ${name} is not UTF-8, which this format needs`,
      help: "export it for a shell instead",
    });
  }
}

function dotenvLine(name: string, value: string | undefined): string {
  if (value === undefined) return `# ${name} is unset`;
  asText(name, value);
  // Single quotes mean the same to every dotenv reader; escapes in double quotes only to most.
  if (!/['\r]/.test(value)) return `${name}='${value}'`;
  return `${name}="${value.replace(/["\\$`]/g, "\\$&").replaceAll("\r", "\\r")}"`;
}

/** Setting one of these is an error in that shell. In zsh, UID and its kin would even change the user. */
const RESERVED: Record<ShellName, string> = {
  bash: "UID EUID PPID SHELLOPTS BASHOPTS BASH_VERSINFO",
  zsh: `UID EUID GID EGID PPID USERNAME ARGC TTYIDLE ZSH_EVAL_CONTEXT ZSH_SUBSHELL aliases argv builtins cdpath commands
    dirstack dis_aliases dis_builtins dis_functions dis_functions_source dis_galiases dis_patchars dis_reswords
    dis_saliases fignore fpath funcfiletrace funcsourcetrace funcstack functions functions_source functrace galiases
    history historywords jobdirs jobstates jobtexts keymaps mailpath manpath module_path modules nameddirs options
    parameters patchars path pipestatus psvar reswords saliases signals status termcap terminfo userdirs usergroups
    widgets zsh_eval_context zsh_scheduled_events`,
  fish: `EUID FISH_VERSION fish_kill_signal fish_killring fish_pid history hostname pipestatus status status_generation
    umask version`,
};

/** That shell evaluates these as arithmetic, which runs any command in them. */
const NUMBERS: Record<ShellName, readonly string[]> = { bash: BASH_NUMBERS, zsh: ZSH_NUMBERS, fish: [] };

function refusal(shell: ShellName, name: string, value: string | undefined): string | undefined {
  if (RESERVED[shell].split(/\s+/).includes(name)) return `does not let ${name} be set`;
  const isText = value !== undefined && !/^-?\d+$/.test(value);
  return isText && NUMBERS[shell].includes(name) ? `takes only a number for ${name}` : undefined;
}

function settableIn(shell: ShellName, variables: ExportedVariables): ExportedVariables {
  const settable = [...variables].filter(([name, value]) => {
    const reason = refusal(shell, name, value);
    if (reason && value !== undefined)
      warn({
        message: `${shell} ${reason}, so it is left out`,
        help: "`devshell export json` and `devshell export dotenv` have it",
      });
    return !reason;
  });
  return new Map(settable);
}

/** The text for stdout. */
export function formatChanges(all: ExportedVariables, format: Exclude<ExportFormat, "github">): Buffer {
  // Only a shell goes on to call devshell, which then reuses the secrets.
  const isForShell = format !== "dotenv" && format !== "json";
  const variables = new Map([...all].filter(([name]) => isForShell || name !== "_DEVSHELL_SECRETS"));
  if (format === "dotenv") return lines(variables, dotenvLine);
  if (format !== "json") return lines(settableIn(format, variables), DIALECTS[format].exportVariable);
  const pairs = Array.from(variables, ([name, value]) => [name, value === undefined ? null : asText(name, value)]);
  return Buffer.from(`${JSON.stringify(Object.fromEntries(pairs), null, 2)}\n`);
}

function githubFile(variable: string): string {
  const path = process.env[variable];
  if (path) return path;
  throw new UserError({
    message: `${variable} is not set`,
    help: "this format is for a step of GitHub Actions; elsewhere use `devshell export dotenv`",
  });
}

/** The folders put before the old PATH. Undefined if that is not the whole change, as GITHUB_PATH can only prepend. */
function prependedFolders(path: string): string[] | undefined {
  const old = [...new Set(toRaw(process.env.PATH ?? "").split(":"))].filter(Boolean);
  const now = path.split(":");
  for (let count = 0; count <= now.length; count++) {
    const added = now.slice(0, count);
    if ([...added, ...old.filter((folder) => !added.includes(folder))].join(":") === path) return added;
  }
  return undefined;
}

function withoutRefusedNames(variables: ExportedVariables): ExportedVariables {
  const isRunners = (name: string): boolean => /^(GITHUB_(?!TOKEN$)|RUNNER_)/.test(name) && name in process.env;
  const refused = [...variables.keys()].filter((name) => name.toUpperCase() === "NODE_OPTIONS" || isRunners(name));
  for (const name of refused)
    warn({
      message: `GitHub Actions does not let a step set ${name} for later steps, so it is left out`,
      help: "start the commands that need it with `devshell run`",
    });
  return new Map([...variables].filter(([name]) => !refused.includes(name)));
}

/** `owners` names the commands and services whose own secrets are masked too. */
export async function exportToGithub(entry: Entry, owners: readonly string[] = []): Promise<void> {
  const [envFile, pathFile] = [githubFile("GITHUB_ENV"), githubFile("GITHUB_PATH")];
  const variables = withoutRefusedNames(await captureMasked(entry, owners));
  const folders = variables.get("PATH")?.includes("\n") ? undefined : prependedFolders(variables.get("PATH") ?? "");
  const rest = new Map([...variables].filter(([name]) => name !== "PATH" || !folders));
  const text = lines(rest, (name, value) => {
    if (value === undefined && name in process.env)
      warn({ message: `GitHub Actions cannot unset ${name}, so it will be empty` });
    asText(name, value ?? "");
    // No value can guess this, and so none can end its own block and set other variables.
    const delimiter = `devshell-${crypto.randomUUID()}`;
    return `${name}<<${delimiter}\n${value ?? ""}\n${delimiter}`;
  });
  appendFileSync(envFile, text);
  // Each line goes before those above it.
  const added = (folders ?? []).toReversed().map((folder) => `${folder}\n`);
  appendFileSync(pathFile, added.join(""), "latin1");
}
