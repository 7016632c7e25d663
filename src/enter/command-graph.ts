// Finds the commands that one depends on, in its own project and in others.
import { dirname, relative, resolve } from "node:path";
import { OWN_FOLDER } from "../environment/command-files.ts";
import type { Entry } from "../environment/launch.ts";
import { readCachedJson } from "../host/files.ts";
import { GRAPH_FILE, type StoredCommand, type StoredGraph, splitReference } from "../plan/stored-graph.ts";
import { UserError } from "../ui/errors.ts";
import { suggestOrList } from "../ui/suggest.ts";

export interface ProjectPlace {
  root: string;
  /** The environment's folder. */
  dir: string;
  /** Absent for the environment that we are in. */
  entry?: Entry;
}

export interface CommandProject extends ProjectPlace {
  graph: StoredGraph;
}

export interface CommandNode {
  /** Its name, after its project's path where that is another. */
  label: string;
  command: StoredCommand;
  project: CommandProject;
  needs: CommandNode[];
}

export function withGraph(place: ProjectPlace): CommandProject {
  const graph = readCachedJson<StoredGraph>(`${place.dir}/${OWN_FOLDER}/${GRAPH_FILE}`);
  if (graph) return { ...place, graph };
  throw new UserError({ message: "this environment has been deleted", help: "start the command with `devshell run`" });
}

async function configAt(path: string, reference: string): Promise<string> {
  const file = (await import("../config/find.ts")).projectAt(path);
  if (file) return file;
  const help = "write the path from this project's root, as in `../api:build`";
  throw new UserError({ message: `there is no project at ${path} for \`${reference}\``, help });
}

/** The named shell applies in each project that has it. */
export async function enterProject(configFile: string, use: string | undefined): Promise<CommandProject> {
  const { selectionFor } = await import("../project/selection.ts");
  const { entryForDependency } = await import("./from-command.ts");
  const selection = selectionFor(configFile, { offline: false, locked: false, refresh: false });
  const entry = await entryForDependency(use ? { ...selection, shell: { name: use, required: false } } : selection);
  return withGraph({ root: entry.root, dir: entry.environment.dir, entry });
}

/** Each command once, after all that it needs. The named one comes last. */
export async function resolveGraph(home: CommandProject, name: string, use?: string): Promise<CommandNode[]> {
  const projects = new Map([[home.root, home]]);
  const nodes = new Map<StoredCommand, CommandNode>();
  const projectAt = async (path: string, reference: string): Promise<CommandProject> => {
    const known = projects.get(path);
    if (known) return known;
    const configFile = await configAt(path, reference);
    const project = projects.get(dirname(configFile)) ?? (await enterProject(configFile, use));
    projects.set(dirname(configFile), project);
    return project;
  };

  const visit = async (from: CommandProject, reference: string, chain: CommandNode[]): Promise<CommandNode> => {
    const { path, name: wanted } = splitReference(reference);
    const project = path === undefined ? from : await projectAt(resolve(from.root, path), reference);
    const { commands } = project.graph;
    const command = commands.find((each) => each.name === wanted);
    if (!command) {
      const names = commands.map((each) => each.name);
      const help = suggestOrList(wanted, names, "commands there");
      throw new UserError({ message: `\`${reference}\` is none of that project's commands`, help });
    }
    if (command.root) return visit(await projectAt(command.root, reference), wanted, chain);
    const known = nodes.get(command);
    if (known) return known;
    const label = project === home ? wanted : `${relative(home.root, project.root)}:${wanted}`;
    const node: CommandNode = { label, command, project, needs: [] };
    const start = chain.findIndex((each) => each.command === command);
    if (start >= 0) {
      const cycle = [...chain.slice(start), node].map((each) => each.label).join(" → ");
      const help = "remove one of them from a `depends_on`";
      throw new UserError({ message: `these commands depend on each other in a cycle: ${cycle}`, help });
    }
    for (const each of command.dependsOn) node.needs.push(await visit(project, each, [...chain, node]));
    nodes.set(command, node);
    return node;
  };
  await visit(home, name, []);
  return [...nodes.values()];
}
