// Runs a command after those that it depends on, as the environment stores them.
import { orderByNeeds } from "../config/order.ts";
import { OWN_FOLDER } from "../environment/command-files.ts";
import { rawStrings } from "../host/exec.ts";
import { readCachedJson } from "../host/files.ts";
import { RESTORE_STATE } from "../host/kept-state.ts";
import { runGraph, type Task } from "../jobs/graph.ts";
import { GRAPH_FILE, type StoredCommand } from "../plan/stored-graph.ts";
import { quoteBytes } from "../shell/quote.ts";
import { UserError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { type CommandExit, runInForeground } from "./foreground.ts";
import { Freshness } from "./freshness.ts";

export interface GraphCall {
  /** The environment's folder. */
  dir: string;
  name: string;
  args: string[];
  /** Returns 0 once these groups or services are ready, and else the exit code of an interruption. */
  startServices(names: string[]): Promise<number>;
}

/** The command comes last, after all that it needs. */
function commandsFor({ dir, name }: GraphCall): StoredCommand[] {
  const all = new Map(
    readCachedJson<StoredCommand[]>(`${dir}/${OWN_FOLDER}/${GRAPH_FILE}`)?.map((each) => [each.name, each]),
  );
  const target = all.get(name);
  if (!target)
    throw new UserError({ message: "this environment has been deleted", help: `use \`devshell run ${name}\`` });
  return orderByNeeds(
    [target],
    ({ dependsOn }) => dependsOn.flatMap((each) => all.get(each) ?? []),
    () => {},
  );
}

function commandLine(bash: string, script: string, args: string[]): string[] {
  // The arguments end our own command line. JavaScript's strings cannot hold those that are not UTF-8.
  const raw = args.some((arg) => arg.includes("\ufffd")) ? rawStrings("cmdline").slice(-args.length) : [];
  const words = raw.length > 0 ? raw.map(quoteBytes).join(" ") : '"$@"';
  // With -p, this bash leaves the user's BASH_ENV to the script's own.
  return [bash, "--norc", "-p", "-c", `${RESTORE_STATE}exec "$0" ${words}`, script, ...args];
}

export async function runWithDependencies(call: GraphCall): Promise<CommandExit> {
  const { PRJ_ROOT: root, _DEVSHELL_SERVICES_BASH: bash } = process.env;
  if (!root || !bash) {
    throw new UserError({
      message: `\`${call.name}\` works only inside the project's environment`,
      help: `use \`devshell run ${call.name}\``,
    });
  }
  const commands = commandsFor(call);
  const target = commands.pop() as StoredCommand;
  const freshness = new Freshness(root);

  const runUnlessFresh = async (
    command: StoredCommand,
    start: (argv: string[]) => Promise<CommandExit>,
  ): Promise<CommandExit | "skipped"> => {
    const [args, folder] = command === target ? [call.args, process.cwd()] : [[], root];
    const verdict = freshness.judge(command, args, folder);
    if (verdict === "fresh") {
      inform(`\`${escapeControls(command.name)}\` is up to date`);
      return "skipped";
    }
    const code = command.services.length > 0 ? await call.startServices(command.services) : 0;
    const ending = code === 0 ? await start(commandLine(bash, `${call.dir}/${command.path}`, args)) : { code };
    freshness.forgetFiles();
    if (ending.code === 0 && !ending.wasDisturbed) verdict();
    return ending;
  };

  const tasks = commands.map(
    (command): Task => ({
      name: command.name,
      needs: command.dependsOn,
      async run(start, isStopping) {
        const ending = await runUnlessFresh(command, async (argv) => ({
          code: await start(argv, { cwd: root }),
          wasDisturbed: isStopping(),
        }));
        return ending === "skipped" ? ending : ending.code;
      },
    }),
  );
  const { code, signal, results } = await runGraph(tasks, { output: "prefixed" });
  const failure = results.find((result) => result.state === "failed");
  if (failure && !signal) {
    const message = `\`${failure.name}\` exited with code ${code}, so \`${target.name}\` did not run`;
    throw new UserError({ message }, code);
  }
  if (code !== 0) return { code, signal };
  const ending = await runUnlessFresh(target, runInForeground);
  return ending === "skipped" ? { code: 0 } : ending;
}
