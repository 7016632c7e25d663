// Notes which project built which environment.

import { basename, dirname } from "node:path";
import { statIfPresent, writeAtomically } from "../host/files.ts";
import { projectState } from "./layout.ts";

/** In a project's state: a file for each environment that it built, which holds the name of its config. */
export const BUILT_FOLDER = "built";

/** Lets `gc` drop all of a project's environments once the project is deleted. */
export function recordOwner(configFile: string, environmentDir: string): void {
  const note = projectState(dirname(configFile), `${BUILT_FOLDER}/${basename(environmentDir)}`);
  if (!statIfPresent(note)) writeAtomically(note, basename(configFile));
}
