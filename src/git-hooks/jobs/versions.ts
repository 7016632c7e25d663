// Compares and copies versions of a file. A version is a file, a link, or nothing at all.
import * as fs from "node:fs";
import { unlessMissing } from "../../host/files.ts";
import { errorCode } from "../../ui/errors.ts";

const SLASH = 47;
export const LARGEST_HASHED = 4_000_000;

export function statsOf(path: Buffer): fs.Stats | undefined {
  return unlessMissing(() => fs.lstatSync(path, { throwIfNoEntry: false }));
}

export function parentOf(path: Buffer): Buffer {
  return path.subarray(0, path.lastIndexOf(SLASH));
}

function contentOf(path: Buffer, stats: fs.Stats): Buffer {
  return stats.isSymbolicLink() ? fs.readlinkSync(path, "buffer") : fs.readFileSync(path);
}

export function areSame(a: Buffer, b: Buffer): boolean {
  const [first, second] = [statsOf(a), statsOf(b)];
  if (!first || !second) return first === second;
  const kindOf = ({ mode, size }: fs.Stats): string => `${mode & (fs.constants.S_IFMT | 0o100)} ${size}`;
  return kindOf(first) === kindOf(second) && contentOf(a, first).equals(contentOf(b, second));
}

/** Whether a file lies there that may not be, byte for byte, what git stores under this name. */
export function mayDifferFromBlob(path: Buffer, blob: string = ""): boolean {
  const stats = statsOf(path);
  if (!stats?.isFile()) return false;
  if (stats.size >= LARGEST_HASHED) return true;
  const hasher = new Bun.CryptoHasher(blob.length === 40 ? "sha1" : "sha256");
  return hasher.update(`blob ${stats.size}\0`).update(fs.readFileSync(path)).digest("hex") !== blob;
}

function copy(from: Buffer, to: Buffer): void {
  fs.rmSync(to, { force: true });
  if (statsOf(from)?.isSymbolicLink()) {
    fs.symlinkSync(fs.readlinkSync(from, "buffer"), to);
    return;
  }
  fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE);
  // A build that a job ran must count as older than the file that comes back.
  fs.utimesSync(to, new Date(), new Date());
}

function flush(path: Buffer): void {
  const file = fs.openSync(path, "r");
  try {
    fs.fsyncSync(file);
  } finally {
    fs.closeSync(file);
  }
}

/** Makes `to` what `from` is, in one step. `isOnlyCopy`: it has to survive a power cut. */
export function replaceVersion(from: Buffer, to: Buffer, draft: Buffer, isOnlyCopy: boolean): void {
  const stats = statsOf(from);
  if (!stats) {
    fs.rmSync(to, { force: true });
    return;
  }
  const through = (temporary: Buffer): void => {
    copy(from, temporary);
    if (isOnlyCopy && stats.isFile()) flush(temporary);
    fs.renameSync(temporary, to);
  };
  fs.mkdirSync(parentOf(to), { recursive: true });
  try {
    through(draft);
  } catch (error) {
    if (errorCode(error) !== "EXDEV") throw error;
    through(Buffer.concat([parentOf(to), Buffer.from("/.devshell-draft")]));
  }
}
