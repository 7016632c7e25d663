// Turns a job and its files into calls of bash.

import { isUtf8 } from "node:buffer";
import { dirname, join } from "node:path";
import { JOB_TOOLS, type Job } from "../../extras/git/stored.ts";
import { baseEnvironment, type Variables } from "../../host/environment.ts";
import { isInside, statIfPresent } from "../../host/files.ts";
import { RESTORE_STATE } from "../../host/process/kept-state.ts";
import { byteRepairs, quoteBytes } from "../../host/process/raw-bytes.ts";
import { bytesOf, toRaw, toText } from "../../host/raw-names.ts";
import { quote } from "../../shell/quote.ts";
import type { RawPath } from "./work-tree.ts";

/** Where the script and the jobs of one hook run. */
export interface JobContext {
  bash: string;
  /** The project's folder. */
  root: string;
  /** The environment's variables, without those by which git names the repository. */
  variables: Variables;
  /** Bash that shows git commands the index of the commit, where that is not the usual one. */
  indexPrelude?: string;
  /** The names in DEVSHELL_SKIP. */
  skipped: string[];
}

/** Linux allows one argument 128 KB, and a tool such as npx joins all of its arguments into one. */
const BATCH_BYTES = 100_000;
const POINTER_BYTES = 9;
/** Where npm and Python put a project's own copy of a tool. */
const OWN_TOOLS = ["node_modules/.bin", ".venv/bin"];

/** From `folder` up to `root`. */
function foldersUpTo(root: string, folder: string): string[] {
  return folder !== root && isInside(root, folder) ? [folder, ...foldersUpTo(root, dirname(folder))] : [root];
}

/** The project's own tools in `folders` come first, then those that jobs bring, and those of the machine last. */
function pathFor(job: Job, { variables }: JobContext, folders: string[]): string {
  const split = (list: string = ""): string[] => list.split(":").filter(Boolean);
  const [all, brought] = [split(variables.PATH), split(variables[JOB_TOOLS])];
  const others = [...split(baseEnvironment().PATH), ...brought];
  const own = folders.flatMap((folder) => OWN_TOOLS.map((tools) => `${folder}/${tools}`));
  const early = job.hasPackages ? [...all.filter((folder) => !others.includes(folder)), ...brought] : [];
  return [...new Set([...own.filter((each) => !each.includes(":")), ...early, ...all])].join(":");
}

export function bashCall(context: JobContext, name: string, script: string, args: string[], path?: string): string[] {
  const exportPath = path && `export PATH=${quote(path)}`;
  const prelude = [RESTORE_STATE.trimEnd(), exportPath, context.indexPrelude, "set -euo pipefail"].filter(Boolean);
  const code = `${byteRepairs(args, context.variables)}${prelude.join("; ")}; ${script}`;
  return [context.bash, "--norc", "-c", code, name, ...args];
}

/** The arguments go to the end of the command, unless it uses them itself. */
function scriptOf(command: string, appends: boolean): string {
  const withoutComments = command.replace(/\\[\s\S]|'[^']*'|"(?:\\[\s\S]|[^"\\])*"|(?<=^|\s)#.*/g, (found) =>
    found.startsWith("#") ? "" : found,
  );
  const expanded = withoutComments.replace(/\\[\s\S]|'[^']*'|"(?:\\[\s\S]|[^"\\])*"/g, (found) =>
    found.startsWith('"') ? found.replace(/\\[\s\S]/g, "") : "",
  );
  const usesArguments = /\$\{?[@*1-9]|\bfor \w+\s*(;\s*)?do\b/.test(expanded);
  return appends && !usesArguments ? `${withoutComments.replace(/[\s;]+$/, "")} "$@"` : command;
}

function inBatches(files: readonly RawPath[]): RawPath[][] {
  const batches: RawPath[][] = [];
  let room = 0;
  for (const file of files) {
    const size = file.length + POINTER_BYTES;
    if (size > room) {
      batches.push([]);
      room = BATCH_BYTES;
    }
    batches.at(-1)?.push(file);
    room -= size;
  }
  return batches;
}

/** For a hook that has no files: the job can use git's arguments, and `append` puts them at its end. */
export function callWithArguments(job: Job, context: JobContext, args: string[], append: boolean): string[] {
  const more = append ? "" : job.args.map((arg) => ` ${quote(arg)}`).join("");
  const script = more ? `${job.command?.trimEnd()}${more}` : scriptOf(job.command ?? "", append);
  // A hook such as post-checkout must not find a program that the branch has brought along.
  return bashCall(context, job.name, script, append ? [...job.args, ...args] : args, pathFor(job, context, []));
}

/** A ready-made job starts in the nearest folder above a file that has installed the tool, as its config lies there. */
function byFolder({ tool }: Job, cwd: string, paths: readonly RawPath[]): Map<string, RawPath[]> {
  const hasTool = (folder: string): boolean => OWN_TOOLS.some((tools) => statIfPresent(`${folder}/${tools}/${tool}`));
  const known = new Map<string, string>();
  return Map.groupBy(paths, (path) => {
    const folder = dirname(toText(path));
    if (tool && !known.has(folder)) known.set(folder, foldersUpTo(cwd, folder).find(hasTool) ?? cwd);
    return known.get(folder) ?? cwd;
  });
}

/** One call for each folder and batch. `files` start at `top`. */
export function callsWithFiles(
  job: Job,
  context: JobContext,
  top: string,
  files: readonly RawPath[],
): { argv: string[]; cwd: string }[] {
  const script = scriptOf(job.command ?? "", job.passFiles || job.args.length > 0);
  const call = (cwd: string, setup: string, words: string[]): { argv: string[]; cwd: string } => {
    const path = pathFor(job, context, foldersUpTo(context.root, cwd));
    return { argv: bashCall(context, job.name, setup + script, [...job.args, ...words], path), cwd };
  };
  const [start, paths] = [join(context.root, job.cwd, "."), files.map((file) => join(toRaw(top), file))];
  if (!job.passFiles) return [call(start, "", [])];
  return [...byFolder(job, start, paths)].flatMap(([cwd, some]) => {
    // Tools take a leading - for an option, and some take @ for a file of options or ! for a pattern.
    const names = some.map((path) => path.slice(toRaw(cwd).length + 1).replace(/^(?![\w.\x80-\xff])/, "./"));
    const { plain = [], raw = [] } = Object.groupBy(names, (name) => (isUtf8(bytesOf(name)) ? "plain" : "raw"));
    // JavaScript cannot pass names that are not UTF-8, so bash spells them.
    const spelt = inBatches(raw.map((name) => quoteBytes(bytesOf(name))));
    return [
      ...inBatches(plain).map((batch) => call(cwd, "", batch.map(toText))),
      ...spelt.map((words) => call(cwd, `set -- "$@" ${words.join(" ")}; `, [])),
    ];
  });
}
