// Turns a job and its files into calls of bash.
import { isUtf8 } from "node:buffer";
import { JOB_TOOLS, type Job } from "../../extras/git/stored.ts";
import { baseEnvironment, GIT_LOCATION, type Variables } from "../../host/environment.ts";
import { quote, quoteBytes } from "../../shell/quote.ts";
import { bytesOf, type RawPath, toText } from "./work-tree.ts";

/** Where the jobs of one hook run. */
export interface JobContext {
  bash: string;
  /** The project's folder. */
  root: string;
  /** The environment's variables. */
  variables: Partial<Variables>;
  /** The same, unless this process has them already. */
  env?: Variables;
}

/** Linux allows one argument 128 KB, and a tool such as npx joins all of its arguments into one. */
const BATCH_BYTES = 100_000;
const POINTER_BYTES = 9;
/** Where npm and Python put a project's own copy of a tool. */
const OWN_TOOLS = ["node_modules/.bin", ".venv/bin"];

const HANDED_BACK =
  'for _ds in ${!_DEVSHELL_HOOK_BUN_*} ${!_DEVSHELL_HOOK_DYLD_*}; do export "${_ds#_DEVSHELL_HOOK_}=${!_ds}"; unset "$_ds"; done';

/** The project's own tools come first, then those that jobs bring, and those of the machine last. */
function pathFor(job: Job, { root, variables }: JobContext, isAboutFiles: boolean): string {
  const split = (list: string = ""): string[] => list.split(":").filter(Boolean);
  const [all, brought] = [split(variables.PATH), split(variables[JOB_TOOLS])];
  const others = [...split(baseEnvironment().PATH), ...brought];
  // A hook such as post-checkout must not find a program that the branch has brought along.
  const own = isAboutFiles ? OWN_TOOLS.map((folder) => `${root}/${folder}`).filter((each) => !each.includes(":")) : [];
  const early = job.hasPackages ? [...all.filter((folder) => !others.includes(folder)), ...brought] : [];
  return [...new Set([...own, ...early, ...all])].join(":");
}

/** Bash that runs before the job's command. Git's variables would send a test's own `git init` to this repository. */
export function preludeFor(job: Job, setting: JobContext, isAboutFiles: boolean, temporaryIndex?: string): string {
  return [
    HANDED_BACK,
    `unset ${GIT_LOCATION.join(" ")}`,
    ...(temporaryIndex ? [`export GIT_INDEX_FILE=${quote(temporaryIndex)}`] : []),
    `export PATH=${quote(pathFor(job, setting, isAboutFiles))}`,
    "set -euo pipefail",
  ].join("; ");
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
export function callWithArguments(job: Job, bash: string, prelude: string, args: string[], append: boolean): string[] {
  const words = append ? [...job.args, ...args] : args;
  const more = append ? "" : job.args.map((arg) => ` ${quote(arg)}`).join("");
  const script = more ? `${job.command?.trimEnd()}${more}` : scriptOf(job.command ?? "", append);
  return [bash, "--norc", "-c", `${prelude}; ${script}`, job.name, ...words];
}

/** One call for each batch. `files` start at the project's folder. */
export function callsWithFiles(job: Job, bash: string, prelude: string, files: readonly RawPath[]): string[][] {
  const script = scriptOf(job.command ?? "", job.passFiles || job.args.length > 0);
  const call = (setup: string, words: string[]): string[] => [
    ...[bash, "--norc", "-c", `${prelude}; ${setup}${script}`, job.name],
    ...job.args,
    ...words,
  ];
  if (!job.passFiles) return [call("", [])];
  // Tools take a leading - for an option, and some take @ for a file of options or ! for a pattern.
  const names = files.map((file) => (/^[\w.\x80-\xff]/.test(file) ? file : `./${file}`));
  const { plain = [], raw = [] } = Object.groupBy(names, (name) => (isUtf8(bytesOf(name)) ? "plain" : "raw"));
  return [
    ...inBatches(plain).map((batch) => call("", batch.map(toText))),
    // JavaScript cannot pass these names, so bash spells them.
    ...inBatches(raw.map((name) => quoteBytes(bytesOf(name)))).map((words) =>
      call(`set -- "$@" ${words.join(" ")}; `, []),
    ),
  ];
}
