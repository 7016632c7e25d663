import { dirname } from "node:path";
import { projectState } from "../cache/layout.ts";
import { removeTree } from "../cache/publish.ts";
import type { FileContents } from "../config/inputs.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { readRecord, storeVersion, type Version, writeRecord } from "./record.ts";
import { IN_FORCE, trustOf } from "./state.ts";
import { siblingFolders } from "./worktrees.ts";

/** The folder of files whose disappearance makes every shell's hook ask the binary again. */
export const HOOK_STAMPS = "stamps";

export function wakeHooks(folder: string): void {
  // A cache that cannot be written holds no stamps of ours.
  unlessFaulty(() => removeTree(projectState(folder, HOOK_STAMPS)));
}

/** An older version that names fewer files would go on matching after a file outside it has changed. */
function isCoveredBy(older: Version, newer: Version): boolean {
  return Object.entries(older.files).every(([path, hash]) => newer.files[path] === hash);
}

function decided(folder: string): void {
  unlessFaulty(() => removeTree(projectState(folder, IN_FORCE)));
  for (const each of [folder, ...siblingFolders(folder)]) wakeHooks(each);
}

export function recordAllowed(
  folder: string,
  contents: FileContents,
  dotenvNames: readonly string[],
  mode: "content" | "always",
): void {
  const earlier = readRecord(folder)?.versions ?? [];
  const version = storeVersion(folder, contents, dotenvNames);
  const replaced = earlier.filter((older) => isCoveredBy(older, version));
  version.dotenvNames = [...new Set([version, ...replaced].flatMap((each) => each.dotenvNames))].sort();
  writeRecord(folder, mode, [...earlier.filter((older) => !replaced.includes(older)), version]);
  decided(folder);
}

export function recordDenied(folder: string): void {
  readRecord(folder);
  writeRecord(folder, "denied", []);
  decided(folder);
}

/**
 * Makes a change of devshell's own to a project's files. An allowed project stays allowed; no other becomes so.
 * `written` has the new bytes, so that nothing which another program puts on the disk meanwhile is trusted.
 */
export function keepingAllowed(configFile: string, written: FileContents, write: () => void): void {
  const before = trustOf(configFile);
  // First, so that no shell sees the new files as a stranger's change.
  if (before.kind === "allowed")
    recordAllowed(dirname(configFile), new Map([...before.files, ...written]), before.dotenvNames, "content");
  write();
}
