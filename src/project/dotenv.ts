import { type DotenvEntry, DotenvExpander, fixedValue } from "../config/dotenv/expand.ts";
import { type DotenvFile, type DotenvOptions, dotenvOptions, dotenvPath } from "../config/dotenv/files.ts";
import { type LineFault, parseDotenv } from "../config/dotenv/parse.ts";
import { readPipe } from "../config/dotenv/pipe.ts";
import { readFromDisk } from "../config/inputs.ts";
import { baseEnvironment } from "../host/environment.ts";
import { statIfPresent } from "../host/files.ts";
import { trustInForce } from "../trust/in-force.ts";
import { isUnattended } from "../trust/unattended.ts";
import type { Problem } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { displayPath, warn } from "../ui/report.ts";
import { withheldNotice } from "./notices.ts";

const PIPE_SECONDS = 5;
const MAX_FAULTS_LISTED = 8;

/** One command may read the files several times. A pipe answers only once. */
const pipes = new Map<string, Buffer | undefined>();

function contentOf(path: string, { file, timeout = PIPE_SECONDS }: DotenvOptions): Buffer | undefined {
  const stats = statIfPresent(path);
  // `.env` is also a usual name for a virtualenv.
  if (stats?.isDirectory()) return undefined;
  if (!stats?.isFIFO()) return readFromDisk(path);
  if (pipes.has(path)) return pipes.get(path);
  const bytes = readPipe(path, timeout);
  pipes.set(path, bytes);
  if (!bytes)
    warn({
      message: `${displayPath(path)} is a named pipe that gave no answer in ${timeout} s, so its variables are left out`,
      help: `start or unlock the program that writes it, or wait longer: dotenv = [{ file = ${JSON.stringify(file)}, timeout = 30 }]`,
    });
  return bytes;
}

function faultWarning(path: string, faults: LineFault[]): Problem | undefined {
  const [first, ...others] = faults.sort((a, b) => a.origin.line - b.origin.line);
  if (!first) return undefined;
  const told = ({ cause, isKept }: LineFault): string => `${cause}${isKept ? "" : ", and is skipped"}`;
  const lines = others.slice(0, MAX_FAULTS_LISTED).map((fault) => `line ${fault.origin.line} ${told(fault)}`);
  if (others.length > lines.length) lines.push(`${others.length - lines.length} more lines have faults`);
  return {
    message: `line ${first.origin.line} of ${displayPath(path)} ${told(first)}`,
    origin: first.origin,
    detail: lines.join("\n") || undefined,
    help: first.help,
  };
}

/** Warns about the lines that it skips. It does not read through `Inputs`, as no value may reach a trust record. */
export function readDotenv(root: string, files: readonly DotenvFile[]): DotenvEntry[] {
  const expander = new DotenvExpander(baseEnvironment());
  for (const file of files) {
    const [path, options] = [dotenvPath(root, file), dotenvOptions(file)];
    const bytes = contentOf(path, options);
    if (!bytes) continue;
    const { assignments, faults } = parseDotenv(path, bytes);
    const warning = faultWarning(path, [...faults, ...assignments.flatMap((one) => expander.add(one, options) ?? [])]);
    if (warning) warn(warning);
  }
  return expander.entries;
}

function isCallersValue({ name, value }: DotenvEntry): boolean {
  const { env } = process;
  const texts = value.map((part) => {
    if (part.kind === "text") return part.text;
    if (part.kind !== "variable") return "";
    return env[part.name] ?? (part.operator?.endsWith("-") ? fixedValue(part.operand ?? []) : "");
  });
  return texts.join("") === env[name];
}

/** Where nobody typed the command, a variable counts only if its name is allowed, or the caller has it already. */
export function dotenvForCommand(configFile: string, root: string, files: readonly DotenvFile[]): DotenvEntry[] {
  const entries = readDotenv(root, files);
  if (entries.length === 0 || !isUnattended()) return entries;
  const trust = trustInForce(configFile);
  if (trust.kind === "always") return entries;
  const allowed = "dotenvNames" in trust ? trust.dotenvNames : [];
  const withheld = entries.filter((entry) => !allowed.includes(entry.name) && !isCallersValue(entry));
  if (withheld.length > 0) inform(withheldNotice([...new Set(withheld.map(({ name }) => name))]));
  return entries.filter((entry) => !withheld.includes(entry));
}

/** Leaves out the named pipes, for a command that should not wake a secret manager. */
export function regularDotenv(root: string, files: readonly DotenvFile[]): DotenvFile[] {
  return files.filter((file) => !statIfPresent(dotenvPath(root, file))?.isFIFO());
}
