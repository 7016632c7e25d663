import { existsSync, realpathSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { DotenvEntry } from "../config/dotenv/expand.ts";
import { defaultDataFolder, makeDataFolder } from "../host/data-folder.ts";
import type { Variables } from "../host/environment.ts";
import { type ExecCall, rawStrings, replaceProcess, tryToBecome } from "../host/exec.ts";
import { dotenvCode } from "../shell/activation.ts";
import { quote, quoteBytes } from "../shell/quote.ts";
import { UserError, unlessFaulty } from "../ui/errors.ts";
import { variablesInside } from "./direct.ts";
import { type Environment, USED_MARK } from "./manifest.ts";
import { isStepDone } from "./step-record.ts";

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
  /** More variables for the launcher. */
  variables?: Variables;
}

interface Call {
  argv: string[];
  env: Variables;
}

/** Set while a project's own code runs during an entry; `scripts/session.bash` says how it is used. */
export const ENTERING_VARIABLE = "_DEVSHELL_ENTERING";

const REPLACEMENT_CHARACTER = "\ufffd";
const IDENTIFIER = /^[A-Za-z_]\w*$/;

/** Bash code that restores what JavaScript's strings could not hold, or undefined where all was UTF-8. */
export function byteRepairs(args: string[], env: Variables): string | undefined {
  const isDamaged = (text: string): boolean => text.includes(REPLACEMENT_CHARACTER);
  if (!args.some(isDamaged) && !Object.values(env).some(isDamaged)) return undefined;
  const exports = rawStrings("environ").flatMap((raw) => {
    const [name = ""] = raw.toString().split("=", 1);
    return isDamaged(raw.toString()) && IDENTIFIER.test(name) && name in env ? [`export ${quoteBytes(raw)}`] : [];
  });
  // The user's command is the end of our command line and of the launcher's.
  const rawArgs = rawStrings("cmdline");
  const words = args.map((arg, index) => {
    const raw = rawArgs.at(index - args.length);
    return raw && isDamaged(arg) && isDamaged(raw.toString()) ? quoteBytes(raw) : quote(arg);
  });
  return [...exports, `set -- ${words.join(" ")}`, 'source "$0"'].join("\n");
}

function launcherCall({ environment, root, dotenv }: Entry, options: LaunchOptions, tail: string[]): Call {
  const { launcher, localeArchive } = environment;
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
    _DEVSHELL_ENTER_ROOT: root,
    _DEVSHELL_ENTER_DOTENV: dotenvCode(dotenv),
  };
  const repairs = byteRepairs(args, env);
  return { env, argv: repairs ? launcher.toSpliced(-1, 0, "-c", repairs) : [...launcher, ...args] };
}

/** What the lines of `dataFolderCalls` do in a shell. */
function keepDataFolders({ usesDataFolder, extendedDataFolders }: Environment, root: string, own?: string): void {
  const keepsOwn = own === defaultDataFolder(root) && (usesDataFolder || existsSync(own));
  for (const folder of keepsOwn ? [...extendedDataFolders, own] : extendedDataFolders)
    unlessFaulty(() => makeDataFolder(dirname(folder), folder));
}

/** The way in that starts no bash, where the environment and the command are plain enough for it. */
function directCall(
  { environment, root, dotenv }: Entry,
  command: string[],
  options: LaunchOptions,
): ExecCall | undefined {
  const { dir, activation, trackedSteps } = environment;
  const [program = ""] = command;
  if (!activation || options.pure || options.unset?.length || options.hide || options.variables) return undefined;
  if (process.env[ENTERING_VARIABLE]) return undefined;
  const env = variablesInside(process.env as Variables, { dir, root, activation, dotenv });
  // Errors about the command are the launcher's to explain.
  const isPlain = !byteRepairs(command, env);
  const file = isPlain && /^[\w./][^\s=]*$/.test(program) && Bun.which(program, { PATH: env.PATH ?? "" });
  if (!file) return undefined;
  const data = env.PRJ_DATA_DIR;
  if (!options.skipSteps && !trackedSteps.every((step) => isStepDone(step, root, data))) return undefined;
  keepDataFolders(environment, root, data);
  unlessFaulty(() => writeFileSync(`${dir}/${USED_MARK}`, "x", { flag: "r+" }));
  // PWD may name this folder through a link. After -C it names another.
  const cwd = process.cwd();
  if (env.PWD && env.PWD !== cwd && unlessFaulty(() => realpathSync(env.PWD ?? "")) !== cwd) env.PWD = cwd;
  return { file, argv: command, env };
}

/** Becomes `command`, inside the environment. */
export function runInside(entry: Entry, command: string[], options: LaunchOptions = {}): Promise<never> {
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
