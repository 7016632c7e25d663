// Runs a command after those that it depends on, each in the environment of its own project.
import { Observer } from "../cache/observations.ts";
import { type CommandNode, resolveGraph, withGraph } from "../enter/command-graph.ts";
import { STARTER } from "../environment/command-files.ts";
import type { Entry, LaunchOptions } from "../environment/launch.ts";
import { isUpToDate, readRecord } from "../environment/task-record.ts";
import { RESTORE_STATE } from "../host/process/kept-state.ts";
import { byteRepairs } from "../host/process/raw-bytes.ts";
import type { CommandOptions } from "../jobs/command.ts";
import { type GraphResult, runGraph, type Task } from "../jobs/graph.ts";
import { UserError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { commandCall, enteredState, madeBefore } from "./command-call.ts";
import { type CommandExit, runInForeground } from "./foreground.ts";

export interface GraphCall {
  /** The environment's folder. */
  dir: string;
  name: string;
  args: string[];
  /** Given where the caller has run the dependencies already. It is their `madeBefore`. */
  after?: string;
  /** It runs in the root of its own project, and not in the caller's folder. */
  isDependency: boolean;
  /** Returns 0 once these groups or services are ready, and else the exit code of an interruption. */
  startServices(names: string[]): Promise<number>;
}

type Start = (argv: string[], options: Omit<CommandOptions, "stdin">) => Promise<CommandExit>;

/** With -p, this bash leaves the user's BASH_ENV to the script's own. */
function withUsersState(bash: string, [program = "", ...args]: string[], repairs: string = ""): string[] {
  return [bash, "--norc", "-p", "-c", `${repairs}${RESTORE_STATE}exec "$0" "$@"`, program, ...args];
}

/** Enters a command's project, and runs the command there without its dependencies. */
export async function callInProject(
  { command, project }: CommandNode,
  entry: Entry,
  { args, made, options }: { args: string[]; made: string; options?: LaunchOptions },
): Promise<{ argv: string[]; env: Record<string, string> }> {
  const { launcherCall } = await import("../environment/launch.ts");
  const { withHeldSecrets } = await import("../environment/held-secrets.ts");
  const alone = [`${project.dir}/${STARTER}`, "run-graph", "--after", made, project.dir, command.name, ...args];
  return launcherCall(entry, await withHeldSecrets(entry, options ?? {}), ["--", ...alone]);
}

/** Throws where a dependency has failed. */
export function requireDependencies({ code, signal, results }: GraphResult, target: CommandNode): void {
  const failure = results.find(({ name, state }) => state === "failed" && name !== target.label);
  if (!failure || signal) return;
  throw new UserError(
    { message: `\`${failure.name}\` exited with code ${code}, so \`${target.label}\` did not run` },
    code,
  );
}

export async function runWithDependencies(call: GraphCall): Promise<CommandExit> {
  const { _DEVSHELL_SERVICES_BASH: bash, DEVSHELL_DIR, DEVSHELL_USE, DEVSHELL_FORCE = "" } = process.env;
  // A plain command of an extended project has that project as PRJ_ROOT, and may call this one.
  const root = (DEVSHELL_DIR === call.dir && process.env._DEVSHELL_ROOT) || process.env.PRJ_ROOT;
  if (!root || !bash) {
    throw new UserError({
      message: `\`${call.name}\` works only inside the project's environment`,
      help: `use \`devshell run ${call.name}\``,
    });
  }
  const home = withGraph({ root, dir: call.dir });
  if (call.after) for (const command of home.graph.commands) command.dependsOn = [];
  const nodes = await resolveGraph(home, call.name, DEVSHELL_USE);
  const target = nodes.pop() as CommandNode;
  const entered = await enteredState(home);
  const results = new Map<CommandNode, string>();
  // Commands often share their inputs. One look at those holds until a command has run.
  let observer = new Observer();

  const runNode = async (node: CommandNode, start: Start, isStopping?: () => boolean): Promise<CommandExit> => {
    const { command, project, label } = node;
    const [args, cwd] = node === target && !call.isDependency ? [call.args, undefined] : [[], project.root];
    const made = call.after ?? madeBefore(node, results);
    if (project.entry) {
      const { argv, env } = await callInProject(node, project.entry, { args, made });
      return start(withUsersState(bash, argv), { cwd, env });
    }
    const startScript = async (onStart?: (pid: number) => void): Promise<CommandExit> => {
      const code = command.services.length > 0 ? await call.startServices(command.services) : 0;
      const argv = withUsersState(bash, [`${call.dir}/${command.path}`, ...args], byteRepairs(args));
      return code === 0 ? start(argv, { cwd, onStart }) : { code };
    };
    if (!command.task) return startScript();
    const tracked = commandCall(node, command.task, { args, folder: cwd ?? process.cwd(), entered, made });
    const isForced = command.isUnpredictable || !["", "0"].includes(DEVSHELL_FORCE);
    // The usual case needs no lock, as a run removes the record before it starts.
    if (isForced || !isUpToDate(tracked, readRecord(tracked.folder)?.success, observer, false)) {
      const { runUnlessUpToDate } = await import("./runner.ts");
      const run = { ...tracked, label: `\`${label}\``, isForced, needsInputs: true, start: startScript, isStopping };
      const otherOutputs = project.graph.commands.flatMap(({ task }) => task?.outputs ?? []);
      const ending = await runUnlessUpToDate({ ...run, otherOutputs });
      if (ending !== "skipped") return ending;
    }
    inform(`\`${escapeControls(label)}\` is up to date`);
    return { code: 0 };
  };

  const tasks = nodes.map(
    (node): Task => ({
      name: node.label,
      needs: node.needs.map(({ label }) => label),
      async run(startProgram, isStopping) {
        const start: Start = async (argv, options) => {
          const code = await startProgram(argv, options);
          observer = new Observer();
          return { code, wasDisturbed: isStopping() };
        };
        return (await runNode(node, start, isStopping)).code;
      },
    }),
  );
  const result = await runGraph(tasks, { output: "prefixed" });
  requireDependencies(result, target);
  return result.code === 0 ? runNode(target, runInForeground) : result;
}
