// What a supervisor or a watcher starts is unattended, and may not open a project that is not allowed. A typed command
// therefore opens the other projects that its work will need, and hands their environments down.

import { join } from "node:path";
import { CONFIG_NAME } from "../config/find.ts";
import { OWN_FOLDER } from "../environment/command-files.ts";
import { readEnvironment } from "../environment/manifest.ts";
import { DEFINITIONS_FILE, type Definitions } from "../extras/services/definition.ts";
import { readCachedJson } from "../host/files.ts";
import { isTargeted, type ServiceTarget, targetsOf } from "../plan/service-names.ts";
import { readDotenv } from "../project/dotenv.ts";
import { isUnattended } from "../trust/unattended.ts";
import { enterProject, type ProjectPlace, resolveGraph, withGraph } from "./command-graph.ts";
import { TYPED_VARIABLE, type TypedProjects } from "./nested.ts";

function definitionsOf({ dir }: ProjectPlace): Definitions | undefined {
  return readCachedJson<Definitions>(`${dir}/${OWN_FOLDER}/${DEFINITIONS_FILE}`);
}

/** Follows commands to their services, and services to their commands. */
class ProjectSearch {
  readonly found: Map<string, ProjectPlace> = new Map();
  private readonly seenServices = new Set<string>();

  constructor(private readonly use: string | undefined) {}

  async followCommand(place: ProjectPlace, name: string): Promise<void> {
    for (const { command, project } of await resolveGraph(withGraph(place), name, this.use)) {
      this.found.set(project.root, project);
      const { groups = [], inherited = [] } = definitionsOf(project) ?? {};
      const known = [...groups.map((group) => ({ ...group, root: project.root })), ...inherited];
      for (const target of command.services.flatMap((word) => targetsOf(known, [word])))
        await this.followServices(project, target);
    }
  }

  private async followServices(from: ProjectPlace, target: ServiceTarget): Promise<void> {
    const { root = from.root } = target;
    const place = this.found.get(root) ?? (await enterProject(join(root, CONFIG_NAME), this.use));
    this.found.set(root, place);
    for (const { name: group, services } of definitionsOf(place)?.groups ?? []) {
      for (const { name: service, commands, needs } of services) {
        const id = JSON.stringify([root, group, service]);
        if (!isTargeted([{ ...target, root }], { root, group, service }) || this.seenServices.has(id)) continue;
        this.seenServices.add(id);
        for (const name of commands) await this.followCommand(place, name);
        for (const need of needs) await this.followServices(place, need);
      }
    }
  }
}

/** The variable for whatever will run these commands unattended. An unattended caller only passes on what it got. */
export async function typedProjectsFor(
  home: ProjectPlace,
  commands: readonly string[],
  use: string | undefined,
): Promise<Record<string, string>> {
  if (isUnattended()) return {};
  const search = new ProjectSearch(use);
  for (const name of commands) await search.followCommand(home, name);
  const projects = [...search.found.values()];
  if (projects.every(({ root }) => root === home.root)) return {};
  const typed: TypedProjects = {};
  // The caller's own is among them, as another project's command may need its services.
  for (const { root, dir, entry } of projects) {
    const dotenv = entry?.dotenv ?? readDotenv(root, readEnvironment(dir)?.dotenv ?? []);
    typed[root] = { dir, dotenvNames: dotenv.map(({ name }) => name) };
  }
  return { [TYPED_VARIABLE]: JSON.stringify(typed) };
}
