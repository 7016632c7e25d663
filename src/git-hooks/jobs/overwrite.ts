// Writes a fix into a file of the user's, only if that still holds what we read, and so that no save can be lost.
import * as fs from "node:fs";
import { join } from "node:path";
import { readCachedJson, writeAtomically } from "../../host/files.ts";
import { hashBytes } from "../../host/hash.ts";
import { takeLease } from "../../host/process/libc.ts";
import { bytesOf } from "../../host/raw-names.ts";
import { errorCode, UserError, unlessFaulty } from "../../ui/errors.ts";
import { inform } from "../../ui/output.ts";
import { displayPath } from "../../ui/report.ts";
import {
  FIX_RECORD,
  parentOf,
  pathIn,
  type RawPath,
  shown,
  type Version,
  versionAt,
  type WorkTree,
} from "./work-tree.ts";

/** `saved`: the file holds something else by now. `open`: a program has it open, and may write at any moment. */
export type Outcome = "written" | "saved" | "open" | "saved aside";

const TRIES = 20;

/** Empty lines cover the rest of a longer file, as it cannot be written and shortened in one step. */
function padded(content: Buffer, size: number): Buffer {
  return Buffer.concat([content, Buffer.alloc(Math.max(0, size - content.length), "\n")]);
}

function writeOver(file: number, content: Buffer): void {
  const bytes = padded(content, fs.fstatSync(file).size);
  for (let done = 0; done < bytes.length; ) done += fs.writeSync(file, bytes, done, bytes.length - done, done);
  fs.ftruncateSync(file, content.length);
}

function makeRoom(aside: Buffer): void {
  fs.mkdirSync(parentOf(aside), { recursive: true });
  fs.rmSync(aside, { force: true, recursive: true });
}

/** Gives undefined where no lease is to be had. While we hold one, Linux makes whoever opens the file wait. */
function underLease(path: Buffer, expected: Buffer, { content, mode }: Version): Outcome | undefined {
  const file = fs.openSync(path, fs.constants.O_RDWR | fs.constants.O_NOFOLLOW);
  try {
    let lease = takeLease(file);
    // An indexer or a virus scanner has a file open only for a moment.
    for (let tries = 1; lease === "busy" && tries < TRIES; tries++) {
      Bun.sleepSync(5);
      lease = takeLease(file);
    }
    if (lease !== "taken") return lease === "busy" ? "open" : undefined;
    if (!fs.readFileSync(file).equals(expected)) return "saved";
    try {
      writeOver(file, content);
    } catch (error) {
      writeOver(file, expected);
      throw error;
    }
    if (fs.fstatSync(file).mode !== mode) fs.fchmodSync(file, mode);
    // An editor that saves by renaming has put another file in this one's place.
    return fs.fstatSync(file).nlink > 0 ? "written" : "saved";
  } finally {
    fs.closeSync(file);
  }
}

/** Without leases, no byte is overwritten: the old file is kept at `aside`, and a link never replaces a newer one. */
function byExchange(path: Buffer, expected: Buffer, { content, mode }: Version, aside: Buffer): Outcome {
  const draft = Buffer.concat([aside, Buffer.from(".fixed")]);
  makeRoom(aside);
  fs.rmSync(draft, { force: true });
  // This fails, before anything has moved, on a file system that has no hard links.
  fs.linkSync(path, draft);
  fs.rmSync(draft);
  fs.writeFileSync(draft, content);
  fs.chmodSync(draft, mode);
  fs.renameSync(path, aside);
  const isAsRead = (): boolean => !!unlessFaulty(() => fs.readFileSync(aside))?.equals(expected);
  const wasSaved = !isAsRead();
  try {
    fs.linkSync(wasSaved ? aside : draft, path);
    return wasSaved ? "saved" : isAsRead() ? "written" : "saved aside";
  } catch (error) {
    if (errorCode(error) === "EEXIST") return "saved aside";
    fs.renameSync(aside, path);
    throw error;
  } finally {
    fs.rmSync(draft);
  }
}

export function asideFolder({ gitFolder }: WorkTree): string {
  return join(gitFolder, "devshell-saved/before-fix");
}

/** Neither way of writing is one step, so a record of the fix exists for as long as the file may be in between. */
export function overwrite(tree: WorkTree, file: RawPath, expected: Buffer, version: Version): Outcome {
  const [path, record] = [pathIn(tree.top, file), join(tree.gitFolder, FIX_RECORD + hashBytes(file))];
  const texts = [expected, version.content].map((bytes) => bytes.toString("latin1"));
  writeAtomically(record, JSON.stringify([file, ...texts]), 0o600);
  let outcome: Outcome | undefined;
  try {
    outcome = underLease(path, expected, version);
    outcome ??= byExchange(path, expected, version, pathIn(asideFolder(tree), file));
    return outcome;
  } finally {
    // On a full disk, taking the write back can fail too.
    if (outcome || versionAt(path)?.content.equals(expected)) fs.rmSync(record, { force: true });
  }
}

/** Whether `writeOver` can leave this: the start of the new text, and then the rest of the old. */
function isCutShort(found: Buffer, old: Buffer, fixed: Buffer): boolean {
  const written = padded(fixed, old.length);
  const end = found.findIndex((byte, at) => byte !== written[at]);
  return end < 0 ? found.length >= old.length : found.subarray(end).equals(old.subarray(end));
}

/** Finishes what a killed hook was writing. That stops this hook, as git may have staged the half-fixed file since. */
export function finishFixes(tree: WorkTree, records: string[]): void {
  const problems = records.flatMap((name) => {
    const record = join(tree.gitFolder, name);
    const [file, before = "", after = ""] = readCachedJson<string[]>(record) ?? [];
    const [found, old, content] = [file && versionAt(pathIn(tree.top, file)), bytesOf(before), bytesOf(after)];
    const isWhole = found && (found.content.equals(old) || found.content.equals(content));
    if (!file || isWhole) {
      fs.rmSync(record, { force: true });
      return [];
    }
    const killed = `a git hook was killed while it wrote a fix to ${shown(file)}`;
    const canFinish = found && isCutShort(found.content, old, content);
    if (canFinish && unlessFaulty(() => overwrite(tree, file, found.content, { ...found, content })) === "written")
      return { message: `${killed}; it is whole now`, help: "`git add` it again if you have since, then try again" };
    const aside = pathIn(asideFolder(tree), `${file}.whole`);
    makeRoom(aside);
    fs.writeFileSync(aside, content, { mode: 0o600 });
    fs.rmSync(record, { force: true });
    const whole = `${displayPath(asideFolder(tree))}/${shown(file)}.whole`;
    // The index of a `git commit -a` would hide that a new file is gone.
    const status = tree
      .withIndex(join(tree.gitFolder, "index"))
      .git(["status", "--porcelain", "-z", "-uall", "--no-renames"]);
    if (status.some((line) => line.slice(3) === file))
      return { message: `${killed}, which may be half fixed`, help: `compare it with ${whole}, then try again` };
    // A stash may hold the half.
    inform(`${killed}, which has no changes now; the version of that time is in ${whole}`);
    return [];
  });
  if (problems.length > 0) throw new UserError(problems);
}
