import { existsSync, realpathSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { DotenvEntry } from "../config/dotenv/expand.ts";
import { defaultDataFolder, makeDataFolder } from "../host/data-folder.ts";
import { baseEnvironment, type Variables } from "../host/environment.ts";
import { originalOf } from "../host/private-copy.ts";
import { type ExecCall, replaceProcess, tryToBecome } from "../host/process/exec.ts";
import { byteRepairs, quoteBytes, rawVariables } from "../host/process/raw-bytes.ts";
import { isLossy } from "../host/raw-names.ts";
import { UNDO_VARIABLE } from "../host/undo.ts";
import { dotenvCode } from "../shell/activation.ts";
import { unloadLines } from "../shell/repairs/leave.ts";
import { shellState } from "../shell/repairs/state.ts";
import { UserError, unlessFaulty } from "../ui/errors.ts";
import { variablesInside } from "./direct.ts";
import { type Environment, USED_MARK } from "./manifest.ts";
import { areStepsDone, doubtTouchedSteps } from "./step-record.ts";

/** An environment, with what differs from one entry to the next. */
export interface Entry {
  environment: Environment;
  root: string;
  /** The dotenv files' variables. They travel in memory and pipes alone. */
  dotenv: DotenvEntry[];
}

export interface LaunchOptions {
  /** Start from almost no variables. */
  pure?: boolean;
  keep?: string[];
  unset?: string[];
  skipSteps?: boolean;
  /** Variables that the command gets, but evals and startup steps do not see. */
  hide?: string[];
  /** The command reads no secret. They are asked for only if startup steps run, and a failure is then a warning. */
  needsNoSecrets?: boolean;
  /** More variables for the launcher. */
  variables?: Variables;
}

export interface Call {
  argv: string[];
  env: Variables;
}

/** Set while a project's own code runs during an entry; `scripts/session.bash` says how it is used. */
export const ENTERING_VARIABLE = "_DEVSHELL_ENTERING";

const IDENTIFIER = /^[A-Za-z_]\w*$/;

/** As far as they are known before any of the project's code has run. */
function knownVariables({ environment: { dir, activation, trackedSteps }, root, dotenv }: Entry): Variables {
  if (trackedSteps.length === 0) return {};
  return activation ? variablesInside(process.env as Variables, { dir, root, activation, dotenv }) : baseEnvironment();
}

/** Linux starts no program with a variable of more than 128 KiB. Without this code, bash asks us for it. */
const MAX_UNDO_CHARACTERS = 100_000;

/** Tells launch.bash how to leave the caller's project, which spares it a second start of the binary. */
function leavingVariables(): Variables {
  if (!process.env[UNDO_VARIABLE]) return {};
  const state = shellState(rawVariables());
  const lines = [...unloadLines(state), ":"].join("\n");
  const code = /\P{ASCII}/u.test(lines) ? `eval ${quoteBytes(Buffer.from(lines, "latin1"))}` : lines;
  return {
    ...(code.length < MAX_UNDO_CHARACTERS && { _DEVSHELL_ENTER_UNDO: code }),
    _DEVSHELL_ENTER_EARLIER: [...state.changes.keys()].join(" "),
  };
}

export function launcherCall(entry: Entry, options: LaunchOptions, tail: string[]): Call {
  const { environment, root, dotenv } = entry;
  const { launcher, localeArchive, secrets } = environment;
  if (!options.skipSteps) doubtTouchedSteps(environment.trackedSteps, root, environment.dir, knownVariables(entry));
  const secretsFor =
    options.needsNoSecrets && secrets && (secrets.hasSteps && !options.skipSteps ? "steps" : "nothing");
  const repeated = (flag: string, values: (string | undefined)[] = []): string[] =>
    values.flatMap((value) => (value ? [flag, value] : []));
  const args = [
    ...(options.pure ? ["--pure"] : []),
    ...(options.skipSteps ? ["--skip-steps"] : []),
    ...repeated("--keep", [...(options.keep ?? []), ...Object.keys(options.variables ?? {})]),
    ...repeated("--unset", options.unset),
    ...repeated("--hide", options.hide),
    ...tail,
  ];
  // Bash cannot remove a variable whose name is not an identifier, such as an exported function.
  const inherited = Object.entries(process.env).filter(([name]) => !options.pure || IDENTIFIER.test(name));
  const env: Variables = {
    ...(Object.fromEntries(inherited) as Variables),
    ...(localeArchive && { LOCALE_ARCHIVE: localeArchive }),
    ...options.variables,
    ...(secretsFor && { _DEVSHELL_ENTER_SECRETS_FOR: secretsFor }),
    ...leavingVariables(),
    _DEVSHELL_ENTER_ROOT: root,
    _DEVSHELL_ENTER_DOTENV: dotenvCode(dotenv),
  };
  const repairs = byteRepairs(args, env);
  return { env, argv: [...(repairs ? launcher.toSpliced(-1, 0, "-c", `${repairs}source "$0"`) : launcher), ...args] };
}

/** What the lines of `dataFolderCalls` do in a shell. */
function keepDataFolders({ usesDataFolder, extendedDataFolders }: Environment, root: string, own?: string): void {
  const keepsOwn = own === defaultDataFolder(root) && (usesDataFolder || existsSync(own));
  for (const folder of keepsOwn ? [...extendedDataFolders, own] : extendedDataFolders)
    unlessFaulty(() => makeDataFolder(dirname(folder), folder));
}

/** Enters without a bash, where the environment is plain enough for that, and gives its variables. */
export function enterDirectly({ environment, root, dotenv }: Entry, skipSteps?: boolean): Variables | undefined {
  const { dir, activation, trackedSteps } = environment;
  if (!activation || process.env[ENTERING_VARIABLE]) return undefined;
  const env = variablesInside(process.env as Variables, { dir, root, activation, dotenv });
  if (!skipSteps && !areStepsDone(trackedSteps, root, dir, env)) return undefined;
  keepDataFolders(environment, root, env.PRJ_DATA_DIR);
  unlessFaulty(() => writeFileSync(`${dir}/${USED_MARK}`, "x", { flag: "r+" }));
  // PWD may name this folder through a link. After -C it names another.
  const cwd = process.cwd();
  if (env.PWD && env.PWD !== cwd && unlessFaulty(() => realpathSync(env.PWD ?? "")) !== cwd) env.PWD = cwd;
  return env;
}

function directCall(entry: Entry, command: string[], options: LaunchOptions): ExecCall | undefined {
  const [program = ""] = command;
  if (options.pure || options.unset?.length || options.hide || options.variables) return undefined;
  const env = enterDirectly(entry, options.skipSteps);
  // Errors about the command are the launcher's to explain.
  const isPlain = env && ![...command, ...Object.values(env)].some(isLossy) && /^[\w./][^\s=]*$/.test(program);
  const file = isPlain && Bun.which(program, { PATH: env.PATH ?? "" });
  return env && file ? { file, argv: command, env } : undefined;
}

/** Becomes `command`, inside the environment. */
export function runInside(entry: Entry, command: string[], given: LaunchOptions = {}): Promise<never> {
  // In a git hook's private copy, a step would install into the dependencies that it shares with the user.
  const options = originalOf(entry.root) === entry.root ? given : { ...given, skipSteps: true };
  const direct = directCall(entry, command, options);
  if (direct) tryToBecome(direct);
  const { argv, env } = launcherCall(entry, options, ["--", ...command]);
  return replaceProcess(argv, env);
}

/** Becomes `command` outside any environment, for a shell whose start-up files then enter this one. */
export function runBeforeEntry(entry: Entry, command: string[], options: LaunchOptions): Promise<never> {
  const { argv, env } = launcherCall(entry, options, ["--mode", "bare", "--", ...command]);
  return replaceProcess(argv, env);
}

/** Each value is bytes, held as Latin-1; undefined where the variable is removed. */
export type ExportedVariables = Map<string, string | undefined>;

export interface CapturedEntry {
  variables: ExportedVariables;
  /** The same, as calls of the bash runtime. */
  calls: string;
}

/** Enters in a child bash, and reports the variables that it set or removed. */
export async function captureChanges(entry: Entry, options: LaunchOptions = {}): Promise<CapturedEntry> {
  const { argv, env } = launcherCall(entry, options, ["--mode", "export"]);
  const child = Bun.spawn(argv, { env, stdin: "inherit", stdout: "pipe", stderr: "inherit" });
  const calls = Buffer.from(await child.stdout.bytes()).toString("latin1");
  const code = await child.exited;
  if (code !== 0 || !calls)
    throw new UserError(
      { message: "the environment could not be entered", help: "fix the step or eval named above" },
      code || 1,
    );
  const found = calls.matchAll(/^_devshell_(?:set|unset) '(\w+)'(?: ((?:'[^']*'|\\')+))?$/gm);
  const variables: ExportedVariables = new Map();
  for (const [, name = "", word] of found) variables.set(name, word?.slice(1, -1).replaceAll("'\\''", "'"));
  return { variables, calls };
}
