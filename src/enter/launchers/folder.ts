// The folder that `devshell bin` prints. It lies among the user's data, so deleting the cache does not break it.

import { readdirSync, rmSync } from "node:fs";
import { basename } from "node:path";
import { findHostProgram } from "../../host/environment.ts";
import { readCachedJson, readIfPresent, statIfPresent, writeAtomically } from "../../host/files.ts";
import { dataFolder } from "../../host/folders.ts";
import { hashData } from "../../host/hash.ts";
import { type Selection, shellSuffix } from "../../project/selection.ts";
import { quote } from "../../shell/quote.ts";
import { unlessFaulty } from "../../ui/errors.ts";

/** Users put this path into their editors' settings, so it must never change. */
export function launcherFolder(selection: Selection): string {
  const label = basename(selection.folder)
    .replace(/[^\w.-]+/g, "_")
    .slice(0, 40);
  return `${dataFolder()}/launchers/${label}-${hashData([selection.folder, shellSuffix(selection)]).slice(0, 8)}`;
}

/** The folders on the project's PATH beside the environment's own, and the environment that was entered to find them. */
export interface Listing {
  dir: string;
  folders: string[];
}

export function listingFile(launchers: string): string {
  return `${launchers}/.listed`;
}

/** Folders such as node_modules/.bin, whose programs have launchers. The hook and the launchers watch them. */
export function followedFolders(selection: Selection): string[] {
  return readCachedJson<Listing>(listingFile(launcherFolder(selection)))?.folders ?? [];
}

/** With -p, bash neither runs the user's BASH_ENV nor takes their exported functions. */
export function launcherShebang(): string {
  return `#!${findHostProgram("bash") ?? "/bin/bash"} -p\n`;
}

export function writeIfChanged(path: string, text: string, mode?: number): void {
  if (readIfPresent(path)?.toString() !== text) writeAtomically(path, text, mode);
}

function programsIn(folder: string): string[] {
  const isProgram = (name: string): boolean => {
    const stats = unlessFaulty(() => statIfPresent(`${folder}/${name}`));
    return !!stats?.isFile() && (stats.mode & 0o111) !== 0;
  };
  // A launcher named devshell would start itself.
  const names = (unlessFaulty(() => readdirSync(folder)) ?? []).filter((name) => !/^\.|^devshell$/.test(name));
  return names.filter(isProgram);
}

/** Gives the programs' names. */
export function addLaunchers(launchers: string, programFolders: readonly string[]): Set<string> {
  const names = new Set(programFolders.flatMap(programsIn));
  const start = launcherShebang();
  for (const name of names) {
    const text = `${start}_ds_program=${quote(name)}\nsource ${quote(`${launchers}/.launch.bash`)}\n`;
    writeIfChanged(`${launchers}/${name}`, text, 0o755);
  }
  return names;
}

export function replaceLaunchers(launchers: string, programFolders: readonly string[]): void {
  const names = addLaunchers(launchers, programFolders);
  for (const name of readdirSync(launchers))
    if (!name.startsWith(".") && !names.has(name)) rmSync(`${launchers}/${name}`, { force: true });
}
