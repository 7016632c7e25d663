import {
  chmodSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname } from "node:path";
import { errorCode, unlessFaulty } from "../ui/errors.ts";
import { cacheFolder } from "./folders.ts";
import { refuseWriteInBorrowedHome } from "./other-user.ts";
import { pidExists } from "./process/pids.ts";

/** The result of a file operation, or undefined where the file is not there. */
export function unlessMissing<T>(operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    if (errorCode(error) === "ENOENT" || errorCode(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

export function statIfPresent(path: string): Stats | undefined {
  return unlessMissing(() => statSync(path, { throwIfNoEntry: false }));
}

/** Differs after any change to the file, without reading it. */
export function stampOf(stats: Stats | undefined): string {
  return stats ? `${stats.ino}:${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}` : "";
}

export function changeStamp(path: string): string {
  return stampOf(statIfPresent(path));
}

export function readIfPresent(path: string): Buffer | undefined {
  return unlessMissing(() => readFileSync(path));
}

export function linkTarget(path: string | Buffer): string | undefined {
  try {
    return readlinkSync(path);
  } catch {
    return undefined;
  }
}

/** For files that devshell can make again: one that is missing, unreadable or cut off is a miss. */
export function readCachedJson<T>(path: string): T | undefined {
  try {
    return JSON.parse(readFileSync(path, "utf8")) as T;
  } catch {
    return undefined;
  }
}

export function isInside(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith("/") ? folder : `${folder}/`);
}

/** A name beside `path` for work that is not finished. */
export function temporaryName(path: string): string {
  return `${dirname(path)}/.tmp-${process.pid}-${Math.random().toString(36).slice(2)}`;
}

/** Gives equal keys to names that are one file in this draft: the usual macOS volume ignores case. */
export function fileNameKey(draft: string): (name: string) => string {
  const ignoresCase = statIfPresent(`${dirname(draft)}/${basename(draft).toUpperCase()}`);
  return (name) => (ignoresCase ? name.toLowerCase() : name);
}

export function makePrivateFolder(path: string): void {
  refuseWriteInBorrowedHome(path);
  mkdirSync(path, { recursive: true, mode: 0o700 });
}

/** Removes the drafts that a killed devshell left in this folder. The cache's folders are large, and `gc` tidies them. */
function removeAbandonedDrafts(folder: string): void {
  if (isInside(cacheFolder(), folder)) return;
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const writer = /^\.tmp-(\d{1,7})-[a-z\d]{7,14}$/.exec(entry.name)?.[1];
    if (writer && entry.isFile() && !pidExists(Number(writer))) rmSync(`${folder}/${entry.name}`, { force: true });
  }
}

function replace(path: string, create: (temporary: string) => void): void {
  const temporary = temporaryName(path);
  try {
    makePrivateFolder(dirname(path));
    unlessFaulty(() => removeAbandonedDrafts(dirname(path)));
    create(temporary);
    renameSync(temporary, path);
  } catch (error) {
    unlessFaulty(() => unlinkSync(temporary));
    throw Object.assign(error as Error, { path });
  }
}

/** Readers see the old content or the new. An existing file keeps its mode, and a link to it stays a link. */
export function writeAtomically(path: string, content: string | Uint8Array, mode?: number): void {
  const existing = statIfPresent(path);
  replace(existing ? realpathSync(path) : path, (temporary) => {
    writeFileSync(temporary, content);
    const wanted = mode ?? existing?.mode;
    if (wanted !== undefined) chmodSync(temporary, wanted & 0o7777);
  });
}

export function linkAtomically(target: string, path: string): void {
  replace(path, (temporary) => symlinkSync(target, temporary));
}
