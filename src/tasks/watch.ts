// `devshell run --watch`: runs a command, and again whenever its inputs or those of its dependencies change.
import { relative } from "node:path";
import type { FileSet } from "../cache/file-set.ts";
import { dotenvPath } from "../config/dotenv/files.ts";
import { CONFIG_NAME, LOCAL_CONFIG_NAME } from "../config/find.ts";
import { patternAt } from "../config/rebase.ts";
import { type CommandNode, type CommandProject, resolveGraph, withGraph } from "../enter/command-graph.ts";
import { typedProjectsFor } from "../enter/typed-projects.ts";
import type { Entry, LaunchOptions } from "../environment/launch.ts";
import { filesOf } from "../environment/task-record.ts";
import { defaultDataFolder } from "../host/data-folder.ts";
import { mayOverlap } from "../host/patterns.ts";
import { runGraph, type Task } from "../jobs/graph.ts";
import { FileWatcher } from "../jobs/watcher.ts";
import { readDotenv, regularDotenv } from "../project/dotenv.ts";
import { markUnattended } from "../trust/unattended.ts";
import { asUserError, UserError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { displayPath, reportErrors } from "../ui/report.ts";
import { suggestOrList } from "../ui/suggest.ts";
import { madeBefore } from "./command-call.ts";
import { callInProject, requireDependencies } from "./run.ts";

/** What a command makes, as patterns from `root`. */
function productsOf({ command: { task }, project }: CommandNode, root: string): string[] {
  if (!task) return [];
  const env = { PRJ_ROOT: project.root, PRJ_DATA_DIR: defaultDataFolder(project.root) };
  const { outputs, created } = filesOf({ task, root: project.root, env });
  return [...outputs.patterns, ...created.map((path) => relative(project.root, path))].map((pattern) =>
    patternAt(relative(root, project.root), pattern),
  );
}

/** `sources` are the inputs that no command makes. `rewritten` are the sets that hold others too, as a formatter's do. */
function inputsOf(nodes: readonly CommandNode[]): { sources: FileSet[]; rewritten: FileSet[] } {
  const sets = nodes.flatMap(({ command: { task }, project: { root } }) => {
    const patterns = task?.inputs ?? [];
    const except = nodes.map((node) => productsOf(node, root)).filter((made) => mayOverlap(root, patterns, made));
    return patterns.length > 0 ? [{ root, patterns, except }] : [];
  });
  const sources = [...new Map(sets.map((set) => [JSON.stringify(set), set])).values()];
  return { sources, rewritten: sources.flatMap(({ except, ...whole }) => (except.length > 0 ? whole : [])) };
}

function dotenvFilesOf({ root, entry }: CommandProject): FileSet {
  return { root, patterns: regularDotenv(root, entry?.environment.dotenv ?? []).map((file) => dotenvPath(root, file)) };
}

/** New values apply, as they do at a prompt. A new name might come from a checkout, and waits for the next start. */
function withNewValues(entry: Entry): Entry {
  const names = new Set(entry.dotenv.map(({ name }) => name));
  return { ...entry, dotenv: readDotenv(entry.root, entry.environment.dotenv).filter(({ name }) => names.has(name)) };
}

async function graphToWatch(entry: Entry, name: string, use: string | undefined): Promise<CommandNode[]> {
  const home = withGraph({ root: entry.root, dir: entry.environment.dir, entry });
  const names = home.graph.commands.map((command) => command.name);
  if (!names.includes(name)) {
    const example = `write it in [commands], as NAME = { command = "…", inputs = ["src"] }`;
    const help = [names.length > 0 && suggestOrList(name, names, "commands"), example].filter(Boolean).join("\n");
    throw new UserError({ message: `--watch needs one of the project's commands, and \`${name}\` is none`, help });
  }
  const nodes = await resolveGraph(home, name, use);
  if (inputsOf(nodes).sources.length > 0) return nodes;
  const help = 'give it or one of its dependencies `inputs`, such as inputs = ["src"]';
  throw new UserError({ message: `\`${name}\` has no files to watch`, help });
}

class WatchSession {
  private readonly target: CommandNode;
  private readonly sources: FileWatcher;
  private readonly rewritten: FileWatcher;
  private readonly configs: FileWatcher;
  private outdated = new AbortController();
  /** How many commands with outputs are running. While none is, a change to an output is the user's. */
  private writers = 0;
  private failure: unknown;

  constructor(
    private readonly nodes: CommandNode[],
    private readonly args: string[],
    private readonly options: LaunchOptions,
  ) {
    this.target = nodes.at(-1) as CommandNode;
    const projects = [...new Set(nodes.map(({ project }) => project))];
    const { sources, rewritten } = inputsOf(nodes);
    const restart = (path?: string): void => this.outdated.abort(path ? `${displayPath(path)} has` : "files have");
    const fail = (error: unknown): void => {
      this.failure = error;
      restart();
    };
    this.sources = new FileWatcher([...sources, ...projects.map(dotenvFilesOf)], restart, fail);
    this.rewritten = new FileWatcher(rewritten, (path) => this.writers > 0 || restart(path), fail);
    this.configs = new FileWatcher(
      projects.map(({ root }) => ({ root, patterns: [CONFIG_NAME, LOCAL_CONFIG_NAME] })),
      () => inform("the config has changed; start `devshell run --watch` again to use it"),
      fail,
    );
  }

  async run(): Promise<number> {
    try {
      for (;;) {
        const { signal } = this.outdated;
        const hasChanged = new Promise((resolved) => signal.addEventListener("abort", resolved));
        const code = await this.runOnce(signal);
        if (code !== undefined) return code;
        if (!signal.aborted) inform("waiting for changes; Ctrl-C stops");
        await hasChanged;
        if (this.failure) throw this.failure;
        this.outdated = new AbortController();
        // Both may have heard of the same edit.
        for (const watcher of [this.sources, this.rewritten]) watcher.acceptChanges();
        inform(escapeControls(`${signal.reason} changed, so \`${this.target.label}\` starts again`));
      }
    } finally {
      for (const watcher of [this.sources, this.rewritten, this.configs]) watcher.close();
    }
  }

  private taskOf(node: CommandNode, results: Map<CommandNode, string>): Task {
    const isTarget = node === this.target;
    const { root, entry } = node.project;
    const writes = Number(productsOf(node, root).length > 0);
    return {
      name: node.label,
      needs: node.needs.map(({ label }) => label),
      output: isTarget ? "direct" : "prefixed",
      run: async (start) => {
        const given = { args: isTarget ? this.args : [], made: madeBefore(node, results), options: this.options };
        const { argv, env } = await callInProject(node, withNewValues(entry as Entry), given);
        this.writers += writes;
        const code = await start(argv, isTarget ? { env, stdin: "inherit" } : { env, cwd: root });
        this.writers -= writes;
        if (writes) this.rewritten.acceptChanges();
        return code;
      },
    };
  }

  /** Reports a failure and goes on. Gives an exit code only after a signal. */
  private async runOnce(abort: AbortSignal): Promise<number | undefined> {
    const results = new Map<CommandNode, string>();
    try {
      const tasks = this.nodes.map((node) => this.taskOf(node, results));
      const result = await runGraph(tasks, { output: "prefixed", abort });
      if (result.signal) return result.code;
      requireDependencies(result, this.target);
      if (result.code !== 0) inform(`\`${escapeControls(this.target.label)}\` exited with code ${result.code}`);
    } catch (error) {
      const problems = asUserError(error)?.problems;
      if (!problems) throw error;
      reportErrors(problems);
    }
  }
}

/** Returns only after a signal, with the exit code for that. */
export async function watchCommand(
  entry: Entry,
  [name = "", ...args]: string[],
  options: LaunchOptions,
  use: string | undefined,
): Promise<number> {
  const nodes = await graphToWatch(entry, name, use);
  // A checkout can bring any config while nobody looks. So the environments stay those that were typed, and a devshell
  // that a command calls keeps to what is allowed.
  const typed = await typedProjectsFor({ root: entry.root, dir: entry.environment.dir, entry }, [name], use);
  const variables = { ...options.variables, ...typed, ...markUnattended() };
  return new WatchSession(nodes, args, { ...options, variables }).run();
}
