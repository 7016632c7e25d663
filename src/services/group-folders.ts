import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { defaultDataFolder } from "../host/data-folder.ts";
import { readCachedJson, statIfPresent, unlessMissing, writeAtomically } from "../host/files.ts";
import { dataFolder } from "../host/folders.ts";
import { hashBytes } from "../host/hash.ts";
import { type Run, readRuns, servicesFolder } from "./state.ts";

// A config can move PRJ_DATA_DIR, and `down` must find it without that config. So a start notes where it is.

const NOTE_FORMAT = 1;

interface Note {
  format: number;
  folders: string[];
}

function notePath(root: string): string {
  return `${dataFolder()}/services/${hashBytes(root)}.json`;
}

function notedFolders(root: string): string[] {
  const note = readCachedJson<Note>(notePath(root));
  return note?.format === NOTE_FORMAT ? note.folders.filter((folder) => statIfPresent(servicesFolder(folder))) : [];
}

export function noteDataFolder(root: string, folder: string): void {
  const noted = notedFolders(root);
  if (folder === defaultDataFolder(root) || noted.includes(folder)) return;
  writeAtomically(notePath(root), JSON.stringify({ format: NOTE_FORMAT, folders: [...noted, folder] } satisfies Note));
}

/** The latest run of each group that the project has started. */
export function latestRuns(root: string): Required<Run>[] {
  const given = process.env.PRJ_ROOT === root ? process.env.PRJ_DATA_DIR : undefined;
  const dataFolders = new Set([
    defaultDataFolder(root),
    ...(given ? [resolve(root, given)] : []),
    ...notedFolders(root),
  ]);
  const folders = [...dataFolders]
    .map(servicesFolder)
    .flatMap((parent) => (unlessMissing(() => readdirSync(parent)) ?? []).sort().map((name) => `${parent}/${name}`));
  return folders.flatMap((folder) => readRuns(folder).findLast((run): run is Required<Run> => !!run.state) ?? []);
}
