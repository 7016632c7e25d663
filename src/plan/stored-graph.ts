// What an environment stores of its commands and tracked steps, so that running one reads no config.

/** Among the environment's own files. It holds a `StoredGraph`. */
export const GRAPH_FILE = "graph/commands.json";

/** A command or a startup step that is skipped while it is up to date. */
export interface TrackedTask {
  /** Changes with its text and patterns, the commands that it calls, and its packages. */
  recipe: string;
  inputs: string[];
  outputs: string[];
  creates: string[];
  /** The variables that its text reads or its keys name. */
  variables: string[];
}

export interface StoredCommand {
  name: string;
  /** Its script, inside the environment. */
  path: string;
  dependsOn: string[];
  services: string[];
  task?: TrackedTask;
  /** It has a `cwd`, so the caller's folder makes no difference. */
  hasFolder?: boolean;
  /** Only running it tells the values of its own variables, so it is never known to be up to date. */
  isUnpredictable?: boolean;
  /** For a command of a project that this one extends: that project's root. */
  root?: string;
}

export interface StoredGraph {
  commands: StoredCommand[];
  /** The variables that the config and a Nix shell below it set. */
  variables: string[];
}

/** Splits `../api:build`. A command's name can hold a colon, but no slash. */
export function splitReference(reference: string): { path?: string; name: string } {
  const [, path, name] = /^(.*\/[^:]*|\.\.?):(.+)$/s.exec(reference) ?? [];
  return name ? { path, name } : { name: reference };
}
