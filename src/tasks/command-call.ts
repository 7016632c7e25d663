// What must be the same, apart from files, for a command to be up to date.
import { relative } from "node:path";
import { projectState } from "../cache/layout.ts";
import { dotenvPath } from "../config/dotenv/files.ts";
import type { CommandNode, CommandProject } from "../enter/command-graph.ts";
import { type Environment, MANIFEST } from "../environment/manifest.ts";
import { stepCall } from "../environment/step-record.ts";
import { resultOf, type TaskCall, valuesOf } from "../environment/task-record.ts";
import { baseEnvironment, type Variables } from "../host/environment.ts";
import { readCachedJson, readIfPresent, statIfPresent } from "../host/files.ts";
import { hashBytes, hashData } from "../host/hash.ts";
import { readChanges } from "../host/undo.ts";
import type { TrackedTask } from "../plan/stored-graph.ts";
import { unlessFaulty } from "../ui/errors.ts";

/** devshell adds the packages to these, which count by themselves. The rest differs from one terminal to the next. */
const FOR_PACKAGES = ["PATH", "MANPATH", "XDG_DATA_DIRS", "NIXPKGS_PATH", "DEVSHELL_DIR"];
const BUILT_IN = ["PRJ_DATA_DIR", "DEVSHELL_NAME", "DEVSHELL_USE"];

function recordFolder({ project, command }: CommandNode): string {
  return projectState(project.root, `commands/${hashBytes(command.name)}`);
}

/** The undo record lacks a variable whose value the caller had already, so the files are asked too. */
async function dotenvNames(root: string, files: Environment["dotenv"]): Promise<string[]> {
  const paths = files
    .map((file) => dotenvPath(root, file))
    .filter((path) => unlessFaulty(() => statIfPresent(path))?.isFile());
  if (paths.length === 0) return [];
  const { parseDotenv } = await import("../config/dotenv/parse.ts");
  const namesIn = (path: string): string[] =>
    parseDotenv(path, readIfPresent(path) ?? Buffer.alloc(0)).assignments.map(({ name }) => name);
  return paths.flatMap((path) => unlessFaulty(() => namesIn(path)) ?? []);
}

/** The values of all that the entered project sets, and what its tracked steps have installed. They stay in memory. */
export async function enteredState({ root, dir, graph }: CommandProject): Promise<unknown> {
  const env = process.env as Variables;
  const { dotenv = [], trackedSteps = [] } = readCachedJson<Environment>(`${dir}/${MANIFEST}`) ?? {};
  const set = [...BUILT_IN, ...graph.variables, ...(await dotenvNames(root, dotenv)), ...readChanges(env).keys()];
  const names = [...new Set(set)].filter((name) => !FOR_PACKAGES.includes(name) && name !== "PRJ_ROOT").sort();
  const callers = (baseEnvironment().PATH ?? "").split(":");
  const added = (env.PATH ?? "").split(":").filter((folder) => !callers.includes(folder) && !folder.startsWith(dir));
  const installed = trackedSteps.map((step) => resultOf(stepCall(step, root, dir, env).folder));
  return [valuesOf(names, env, dir), added, installed];
}

/** Changes with what a command's dependencies have made. Ask once they have run. */
export function madeBefore(node: CommandNode, known: Map<CommandNode, string>): string {
  const madeBy = (other: CommandNode): string => {
    if (!known.has(other))
      known.set(other, hashData([other.command.task && resultOf(recordFolder(other)), madeBefore(other, known)]));
    return known.get(other) ?? "";
  };
  return hashData(node.needs.map(madeBy));
}

export interface CommandCircumstances {
  args: string[];
  /** The folder that it is started in. */
  folder: string;
  /** From `enteredState`. */
  entered: unknown;
  /** From `madeBefore`. */
  made: string;
}

export function commandCall(node: CommandNode, task: TrackedTask, given: CommandCircumstances): TaskCall {
  const { project, command } = node;
  const { args, folder, entered, made } = given;
  const env = process.env as Variables;
  return {
    task,
    root: project.root,
    folder: recordFolder(node),
    env,
    circumstances: [args, entered, valuesOf(task.variables, env, project.dir), made],
    subfolder: (!command.hasFolder && relative(project.root, folder)) || undefined,
    // A script can do less in a subfolder than in the root, and its arguments can be paths from there.
    acceptsRoot: args.length === 0,
  };
}
