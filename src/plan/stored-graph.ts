import type { CommandGraph } from "../config/model.ts";

/** Among the environment's own files. It lists the commands of the graph, so that running one reads no config. */
export const GRAPH_FILE = "graph/commands.json";

export interface StoredCommand {
  name: string;
  /** Its script, inside the environment. */
  path: string;
  /** Changes with its text and with the project's packages. */
  recipe: string;
  inputs: string[];
  outputs: string[];
  dependsOn: string[];
  services: string[];
}

export function storedCommand(name: string, path: string, recipe: string, graph?: CommandGraph): StoredCommand {
  const { inputs = [], outputs = [], dependsOn = [], services = [] } = graph ?? {};
  return {
    name,
    path,
    recipe,
    inputs,
    outputs,
    dependsOn: dependsOn.map(({ value }) => value),
    services: services.map(({ value }) => value),
  };
}
