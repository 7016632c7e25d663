// Marks the bare projects that the user has allowed. The shell hook looks only for these marks, so a folder that
// merely holds a flake costs it no process and no message.

import { rmSync } from "node:fs";
import { dirname } from "node:path";
import { isBare, mainFile } from "../config/find.ts";
import { linkAtomically, statIfPresent } from "../host/files.ts";
import { dataFolder } from "../host/folders.ts";

/** Mirrors the projects' paths. */
export function adoptedFolder(): string {
  return `${dataFolder()}/adopted`;
}

function markOf(configFile: string): string {
  return `${adoptedFolder()}${dirname(configFile)}/.devshell`;
}

export function isAdopted(configFile: string): boolean {
  return statIfPresent(markOf(configFile)) !== undefined;
}

/** The mark is a link to the project's main file, so it stops counting when that file goes. */
export function adopt(configFile: string): void {
  const file = isBare(configFile) && mainFile(configFile);
  if (file) linkAtomically(file, markOf(configFile));
  else rmSync(markOf(configFile), { force: true });
}
