import { decodeText } from "../../config/decode.ts";
import { UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import type { LockStore } from "../run/context.ts";

export const LOCK_VERSION = 1;

/** What `builtins.fetchTree` takes, as in the `locked` of a flake.lock, plus the `dir` of a flake in a subfolder. */
export type LockedRef = Record<string, string | number | boolean>;

export type LockedPath = string | { path: string; priority: number };

export interface LockedPackage {
  /** The entry holds only where pins, config and overlays still give this. */
  fingerprint: string;
  name: string;
  version: string;
  description: string;
  /** By system. */
  paths: Record<string, LockedPath[]>;
}

export interface Lock {
  version: number;
  /** By the reference as the config writes it. */
  sources: Record<string, LockedRef>;
  /** Lists of `LockedPackage` by `lockLabel`; each is checked when it is looked up. */
  packages?: unknown;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Parses devshell.lock or flake.lock. `remedy` says how to get a whole one again. */
export function parseLockJson(path: string, bytes: Buffer, remedy: string): Record<string, unknown> {
  const text = decodeText(path, bytes);
  const lines = text.split("\n");
  const marker = lines.findIndex((line) => /^(<{7}|={7}|>{7})/.test(line));
  if (marker >= 0) {
    const origin = { file: path, line: marker + 1, column: 1, text: lines[marker] ?? "" };
    throw new UserError({
      message: `${displayPath(path)} has merge conflict markers`,
      origin,
      help: `keep one side of each conflict, or ${remedy}`,
    });
  }
  try {
    const value: unknown = JSON.parse(text);
    if (isObject(value)) return value;
  } catch {}
  throw new UserError({
    message: `${displayPath(path)} is damaged: it is not a JSON object`,
    help: `restore it from git, or ${remedy}`,
  });
}

/** Without a hash or a revision it would pin nothing, and yet serve as a cache key. */
function isPin(value: unknown): boolean {
  if (!isObject(value) || typeof value.type !== "string") return false;
  const isFlat = Object.values(value).every((item) => typeof item !== "object");
  return isFlat && (typeof value.narHash === "string" || typeof value.rev === "string");
}

export function readLock(store: Pick<LockStore, "path" | "read">): Lock {
  const bytes = store.read();
  if (!bytes) return { version: LOCK_VERSION, sources: {} };
  const remedy = "delete it and run `devshell lock`";
  const lock = parseLockJson(store.path, bytes, remedy);
  if (typeof lock.version === "number" && lock.version > LOCK_VERSION) {
    const message = `${displayPath(store.path)} has format ${lock.version}, and this devshell reads up to ${LOCK_VERSION}`;
    throw new UserError({ message, help: "install a newer devshell" });
  }
  if (lock.version !== LOCK_VERSION || !isObject(lock.sources) || !Object.values(lock.sources).every(isPin)) {
    throw new UserError({
      message: `${displayPath(store.path)} is not a devshell lock file`,
      help: `restore it from git, or ${remedy}`,
    });
  }
  return lock as unknown as Lock;
}

function sortedKeys(_key: string, value: unknown): unknown {
  return isObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
}

export function lockText(lock: Lock): string {
  return `${JSON.stringify(lock, sortedKeys, 2)}\n`;
}

export function writeLock(store: LockStore, lock: Lock): void {
  store.write(lockText(lock));
}

/** A lock that starts as `bytes` and keeps its changes in memory. */
export function draftLockStore(path: string, bytes: Buffer | undefined): LockStore {
  let draft = bytes;
  return {
    path,
    read: () => draft,
    write(text) {
      draft = Buffer.from(text);
    },
  };
}
