// Adds folders to the cache and removes them, each in one step, so that no other devshell meets half of one.

import { chmodSync, lstatSync, readdirSync, renameSync, rmSync } from "node:fs";
import { makePrivateFolder, temporaryName, unlessMissing } from "../host/files.ts";
import { errorCode, unlessFaulty } from "../ui/errors.ts";

/** Follows no link, as those lead into the Nix store. */
function changeFolderModes(folder: string, mode: number): void {
  chmodSync(folder, mode);
  for (const entry of readdirSync(folder, { withFileTypes: true }))
    if (entry.isDirectory()) changeFolderModes(`${folder}/${entry.name}`, mode);
}

/** Projects share these folders, so a program such as corepack must fail to install into one. */
export function sealFolders(folder: string): void {
  // Another devshell may be replacing it.
  unlessMissing(() => changeFolderModes(folder, 0o555));
}

export function removeTree(path: string): void {
  const remove = (): void => unlessMissing(() => rmSync(path, { recursive: true, force: true }));
  try {
    remove();
  } catch (error) {
    if (!unlessFaulty(() => lstatSync(path).isDirectory())) throw error;
    unlessMissing(() => changeFolderModes(path, 0o700));
    remove();
  }
}

/** Takes the folder away in one step, so that nobody meets it half deleted. */
export function withdrawFolder(path: string): void {
  const doomed = temporaryName(path);
  // macOS does not rename a folder that is read-only.
  unlessFaulty(() => lstatSync(path).isDirectory() && chmodSync(path, 0o700));
  unlessMissing(() => renameSync(path, doomed));
  removeTree(doomed);
}

/** Makes a folder whose name is the hash of its content. It appears whole or not at all; a damaged one is replaced. */
export function publishFolder(path: string, isIntact: () => boolean, fill: (draft: string) => void): void {
  if (isIntact()) return;
  const draft = temporaryName(path);
  try {
    makePrivateFolder(draft);
    fill(draft);
    for (;;) {
      try {
        renameSync(draft, path);
        return;
      } catch (error) {
        if (errorCode(error) !== "ENOTEMPTY" && errorCode(error) !== "EEXIST") throw error;
        if (isIntact()) return;
        withdrawFolder(path);
      }
    }
  } finally {
    removeTree(draft);
  }
}
