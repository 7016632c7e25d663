import { mkdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { statIfPresent } from "./files.ts";
import { refuseWriteInBorrowedHome } from "./other-user.ts";

/** `$PRJ_DATA_DIR`, unless the user or the config has chosen another. */
export function defaultDataFolder(root: string): string {
  return resolve(root, ".data");
}

/**
 * Makes the project's data folder. The default one ignores itself, or `git stash -u` would take a database away.
 * A folder that the user chose may hold files that belong in git, so it is left as it is.
 */
export function makeDataFolder(root: string, folder: string): void {
  refuseWriteInBorrowedHome(folder);
  mkdirSync(folder, { recursive: true });
  const ignoreFile = `${defaultDataFolder(root)}/.gitignore`;
  if (resolve(root, folder) === defaultDataFolder(root) && !statIfPresent(ignoreFile)) writeFileSync(ignoreFile, "*\n");
}
