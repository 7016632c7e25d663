// Writes a fix into a file of the user's, only if that still holds what we read, and so that no save can be lost.
import * as fs from "node:fs";
import { takeLease } from "../../host/process/libc.ts";
import { errorCode, unlessFaulty } from "../../ui/errors.ts";
import { parentOf, type Version } from "./work-tree.ts";

/** `saved`: the file holds something else by now. `open`: a program has it open, and may write at any moment. */
export type Outcome = "written" | "saved" | "open" | "saved aside";

const TRIES = 20;
/** Linux finishes a write of this size even if we are killed. */
const PAGE_BYTES = 4096;

/** A file cannot be written and shortened in one step. If we are killed between the two, only empty lines are left. */
function writeOver(file: number, content: Buffer): void {
  const padded = Buffer.alloc(Math.max(content.length, fs.fstatSync(file).size), "\n");
  content.copy(padded);
  for (let done = 0; done < padded.length; ) done += fs.writeSync(file, padded, done, padded.length - done, done);
  fs.ftruncateSync(file, content.length);
}

function makeRoom(aside: Buffer): void {
  fs.mkdirSync(parentOf(aside), { recursive: true });
  fs.rmSync(aside, { force: true, recursive: true });
}

/** Gives undefined where no lease is to be had. While we hold one, Linux makes whoever opens the file wait. */
function underLease(path: Buffer, expected: Buffer, { content, mode }: Version, aside: Buffer): Outcome | undefined {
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
    const mayBeCutShort = Math.max(content.length, expected.length) > PAGE_BYTES;
    if (mayBeCutShort) {
      makeRoom(aside);
      fs.writeFileSync(aside, expected, { mode: 0o600 });
    }
    try {
      writeOver(file, content);
    } catch (error) {
      writeOver(file, expected);
      throw error;
    }
    if (mayBeCutShort) fs.rmSync(aside);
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

export function overwrite(path: Buffer, expected: Buffer, version: Version, aside: Buffer): Outcome {
  return underLease(path, expected, version, aside) ?? byExchange(path, expected, version, aside);
}
