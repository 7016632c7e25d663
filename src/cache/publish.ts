import { renameSync, rmSync } from "node:fs";
import { makePrivateFolder, temporaryName, unlessMissing } from "../host/files.ts";
import { errorCode } from "../ui/errors.ts";

export function removeTree(path: string): void {
  unlessMissing(() => rmSync(path, { recursive: true, force: true }));
}

/** Takes the folder away in one step, so that nobody meets it half deleted. */
export function withdrawFolder(path: string): void {
  const doomed = temporaryName(path);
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
