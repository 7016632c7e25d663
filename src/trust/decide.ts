// Records what `allow` and `deny` decide, and makes open shells notice.

import { dirname } from "node:path";
import { projectState } from "../cache/layout.ts";
import { removeTree } from "../cache/publish.ts";
import type { FileContents } from "../config/inputs.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { saveRefused } from "./known.ts";
import { addNixFiles, readNixFiles, readRecord, storeVersion, type Version, writeRecord } from "./record.ts";
import { IN_FORCE, type Trust, trustOf } from "./state.ts";
import { isUnattended, unattendedError } from "./unattended.ts";
import { siblingFolders } from "./worktrees.ts";

/** The folder of files whose disappearance makes every shell's hook ask the binary again. */
export const HOOK_STAMPS = "stamps";

export function wakeHooks(folder: string): void {
  // A cache that cannot be written holds no stamps of ours.
  unlessFaulty(() => removeTree(projectState(folder, HOOK_STAMPS)));
}

/**
 * What becomes of an older version once a newer one is allowed. If it only names fewer files, it would go on matching
 * after one of the others has changed. So it stays only for a branch that lacks those Nix files, and else gives way.
 */
function besideNewer(older: Version, newer: Version, wasPresent: (name: string) => boolean): Version | undefined {
  if (!Object.entries(older.files).every(([name, hash]) => newer.files[name] === hash)) return older;
  const added = Object.keys(newer.files).filter(
    (name) => name.endsWith(".nix") && newer.files[name] && !(name in older.files) && !wasPresent(name),
  );
  if (added.length === 0) return undefined;
  return { ...older, files: { ...older.files, ...Object.fromEntries(added.map((name) => [name, null])) } };
}

function decided(folder: string): void {
  unlessFaulty(() => removeTree(projectState(folder, IN_FORCE)));
  for (const each of [folder, ...siblingFolders(folder)]) wakeHooks(each);
}

export function requireTypedDecision(): void {
  if (isUnattended())
    throw unattendedError("it cannot change what is allowed", "type the same command at your own prompt");
}

function addVersion(
  folder: string,
  contents: FileContents,
  dotenvNames: readonly string[],
  mode: "content" | "always",
  nixFiles?: FileContents,
): void {
  const { versions: earlier = [], coveredLessUntil = 0 } = readRecord(folder) ?? {};
  const version = storeVersion(folder, contents, dotenvNames);
  const present = new Set(readNixFiles(folder).map((entry) => entry.slice(entry.indexOf(" ") + 1)));
  const kept = earlier.map((older) => besideNewer(older, version, (name) => present.size === 0 || present.has(name)));
  const replaced = earlier.filter((older, index) => kept[index] !== older);
  version.dotenvNames = [...new Set([version, ...replaced].flatMap((each) => each.dotenvNames))].sort();
  if (nixFiles) {
    addNixFiles(folder, nixFiles);
    saveRefused(folder, []);
  }
  const versions = [...kept.filter((older) => older !== undefined), version];
  writeRecord(folder, { mode, versions, coveredLessUntil: nixFiles ? 0 : coveredLessUntil });
  decided(folder);
}

/** `nixFiles` comes with `allow`: every Nix file that the project holds, evaluated or not. */
export function recordAllowed(...version: Parameters<typeof addVersion>): void {
  requireTypedDecision();
  addVersion(...version);
}

export function recordDenied(folder: string): void {
  requireTypedDecision();
  readRecord(folder);
  writeRecord(folder, { mode: "denied", versions: [] });
  decided(folder);
}

/**
 * Adds to an allowed project what follows from its allowed files, such as a pin that entering had to make. This is the
 * only write to a record that nobody has to type. `before` is the trust from before the files were written.
 */
export function extendAllowed(configFile: string, files: FileContents, before: Trust = trustOf(configFile)): void {
  if (before.kind === "allowed")
    addVersion(dirname(configFile), new Map([...before.files, ...files]), before.dotenvNames, "content");
}

/**
 * Makes a change that the user asked devshell for. An allowed project stays allowed if they typed the command.
 * `written` has the new bytes, so that nothing which another program puts on the disk meanwhile is trusted.
 */
export function keepingAllowed(configFile: string, written: FileContents, write: () => void): void {
  // First, so that no shell sees the new files as a stranger's change.
  if (!isUnattended()) extendAllowed(configFile, written);
  write();
}
