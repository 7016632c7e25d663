import { lstatSync, lutimesSync, rmSync, symlinkSync } from "node:fs";
import { linkTarget, makePrivateFolder, unlessMissing } from "../host/files.ts";
import { hashBytes } from "../host/hash.ts";
import { isOwnPid } from "../host/pids.ts";
import { backgroundOutput } from "../ui/background-output.ts";
import { errorCode } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { cachePath } from "./layout.ts";

const HEARTBEAT_MS = 2000;
const ABANDONED_AFTER_MS = 15_000;
const ANNOUNCE_AFTER_MS = 1000;

function isAbandoned(lock: string): boolean {
  const touched = unlessMissing(() => lstatSync(lock).mtimeMs);
  const holder = Number(linkTarget(lock));
  if (touched === undefined) return false;
  if (Number.isNaN(holder)) return Date.now() - touched > ABANDONED_AFTER_MS;
  if (!isOwnPid(holder)) return true;
  // The pid may belong to another process by now, or its holder may be stopped.
  return Date.now() - touched > ABANDONED_AFTER_MS;
}

function tryToTake(lock: string): boolean {
  makePrivateFolder(cachePath("locks"));
  try {
    symlinkSync(String(process.pid), lock);
    return true;
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw error;
    if (isAbandoned(lock)) rmSync(lock, { force: true });
    return false;
  }
}

/** Lets several terminals share one piece of work. It only saves time: whatever `work` writes must be atomic. */
export async function withLock<T>(
  name: string,
  work: () => Promise<T>,
  waiting: string = "waiting for another devshell to finish building",
): Promise<T> {
  const lock = cachePath("locks", hashBytes(name));
  const announcement = setTimeout(() => (backgroundOutput.step ?? inform)(waiting), ANNOUNCE_AFTER_MS);
  try {
    while (!tryToTake(lock)) await Bun.sleep(25);
  } finally {
    clearTimeout(announcement);
  }
  const heartbeat = setInterval(() => unlessMissing(() => lutimesSync(lock, new Date(), new Date())), HEARTBEAT_MS);
  try {
    return await work();
  } finally {
    clearInterval(heartbeat);
    if (linkTarget(lock) === String(process.pid)) rmSync(lock, { force: true });
  }
}
