// Sums up the files that some patterns match. It holds one folder's names and one piece of a file at a time.
import { closeSync, constants, lstatSync, openSync, readSync, type Stats, statSync } from "node:fs";
import { basename } from "node:path";
import { linkTarget } from "../host/files.ts";
import { type MatchVisitor, matcherFor, visitMatches } from "../host/patterns.ts";
import { isLossy, pathsBehind } from "../host/raw-names.ts";
import { unlessFaulty } from "../ui/errors.ts";

export interface FileSet {
  root: string;
  patterns: readonly string[];
  /** Lists of patterns whose matches are left out. Each has its own `!` entries. */
  except?: readonly (readonly string[])[];
}

/** A file that changed this recently can change again and keep its times. Some file systems count whole seconds. */
export const SETTLING_MS = { fine: 20, coarse: 2000 };
const FILES_IN_BATCH = 1024;

export function isSettled({ ctimeMs }: Stats, now: number): boolean {
  return now - ctimeMs > (ctimeMs % 1000 === 0 ? SETTLING_MS.coarse : SETTLING_MS.fine);
}

/** Archives and reproducible builds give many versions of a file one time, and that is always a whole second. */
export function hasOwnTime({ mtimeMs }: Stats): boolean {
  return mtimeMs % 1000 !== 0;
}

/** Whether a shell may be given a copy of the file to compare it with. One that may hold secrets must not be copied. */
export function mayBeCopied(path: string, stats: Stats, dotenvPaths: readonly string[]): boolean {
  const isForSecrets = dotenvPaths.includes(path) || /^\.env|\.env$|^\.(npm|net|pypi)rc$/.test(basename(path));
  return stats.isFile() && (stats.mode & 0o004) !== 0 && !isForSecrets;
}

let piece: Buffer | undefined;

/** The `hashBytes` of a regular file's content. */
export function hashFile(path: string | Buffer): string {
  piece ??= Buffer.allocUnsafe(256 * 1024);
  const hasher = new Bun.CryptoHasher("sha256");
  // A named pipe may have taken the file's place, and opening that would wait for a writer.
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    for (let size = readSync(descriptor, piece); size > 0; size = readSync(descriptor, piece))
      hasher.update(piece.subarray(0, size));
  } finally {
    closeSync(descriptor);
  }
  return hasher.digest("hex").slice(0, 32);
}

export function exceptedBy({ except = [] }: FileSet): (path: string) => boolean {
  if (except.length === 0) return () => false;
  const matchers = except.map((patterns) => matcherFor(patterns));
  return (path) => matchers.some((matches) => matches(path));
}

export interface SetVisitor extends Omit<MatchVisitor, "file"> {
  /** `stats` are those of what a link leads to, or of the link itself where that is nothing. */
  file(path: string, stats: Stats, onDisk: string | Buffer): void;
}

export function visitSet(set: FileSet, visitor: SetVisitor): void {
  const { root, patterns } = set;
  const isExcepted = exceptedBy(set);
  // The system looks up every name in a path, so the short one is faster.
  const prefix = unlessFaulty(() => process.cwd()) === root ? "" : `${root}/`;
  const visit = (path: string, onDisk: string | Buffer): void => {
    const stats = unlessFaulty(() => statSync(onDisk)) ?? unlessFaulty(() => lstatSync(onDisk));
    if (stats) visitor.file(path, stats, onDisk);
  };
  const file = (path: string): void => {
    if (isExcepted(path)) return;
    const onDisk = path.startsWith("/") ? path : prefix + path;
    if (!isLossy(onDisk)) visit(path, onDisk);
    else for (const each of pathsBehind(onDisk)) visit(path, each);
  };
  visitMatches(root, patterns, { ...visitor, file }, { followLinks: true });
}

/** Differs after any change to the files, without reading them. Empty where nothing matches. */
export function stampOfSet(set: FileSet): { stamp: string; isSettled: boolean } {
  const now = Date.now();
  const numbers = new Float64Array(FILES_IN_BATCH * 4);
  let [names, stamp, allSettled]: [string[], string, boolean] = [[], "", true];
  const endBatch = (): void => {
    stamp = `${Bun.hash(stamp + names.join("\0"))}-${Bun.hash(numbers.subarray(0, names.length * 4))}`;
    names = [];
  };
  visitSet(set, {
    file(path, stats) {
      const at = (names.push(path) - 1) * 4;
      // Reading a named pipe changes its times, so only its presence counts.
      if (stats.isFIFO()) numbers.fill(0, at, at + 4);
      else {
        allSettled &&= isSettled(stats, now);
        numbers[at] = stats.ino;
        numbers[at + 1] = stats.size;
        numbers[at + 2] = stats.mtimeMs;
        numbers[at + 3] = stats.ctimeMs;
      }
      if (names.length === FILES_IN_BATCH) endBatch();
    },
  });
  if (names.length > 0) endBatch();
  return { stamp, isSettled: allSettled };
}

/** Of the files' names, content and executable bits. Empty where nothing matches. */
export function digestOfSet(set: FileSet): string {
  let hasher: Bun.CryptoHasher | undefined;
  visitSet(set, {
    file(path, stats, onDisk) {
      const content = stats.isFile()
        ? `${stats.mode & 0o100} ${unlessFaulty(() => hashFile(onDisk)) ?? `unreadable ${stats.ctimeMs}`}`
        : `link ${linkTarget(onDisk)}`;
      hasher ??= new Bun.CryptoHasher("sha256");
      hasher.update(`${path}\0${content}\0`);
    },
  });
  return hasher?.digest("hex").slice(0, 32) ?? "";
}
