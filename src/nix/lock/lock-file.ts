import * as v from "valibot";
import { decodeText } from "../../config/decode.ts";
import { UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import type { LockStore } from "../run/context.ts";

// devshell.lock is JSON with sorted keys, two-space indentation and one store path a line, so that git merges it well.

export const LOCK_VERSION = 1;

function recordOf<Item extends v.GenericSchema>(item: Item) {
  return v.pipe(v.custom<Record<string, unknown>>(isObject), v.record(v.string(), item));
}

const lockedRefSchema = v.pipe(
  recordOf(v.union([v.string(), v.number(), v.boolean()])),
  // Without a hash or a revision it would pin nothing, and yet serve as a cache key.
  v.check(({ type, narHash, rev }) => typeof type === "string" && [narHash, rev].some((id) => typeof id === "string")),
);

const lockSchema = v.looseObject({
  version: v.picklist([LOCK_VERSION]),
  /** By the reference as the config writes it. */
  sources: recordOf(lockedRefSchema),
  /** Lists of `LockedPackage` by `lockLabel`. A malformed entry only counts as absent, so each is checked on look-up. */
  packages: v.optional(v.unknown()),
});

/** What `builtins.fetchTree` takes, as in the `locked` of a flake.lock, plus the `dir` of a flake in a subfolder. */
export type LockedRef = v.InferOutput<typeof lockedRefSchema>;

export type Lock = v.InferOutput<typeof lockSchema>;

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

export function readLock(store: Pick<LockStore, "path" | "read">): Lock {
  const bytes = store.read();
  if (!bytes) return { version: LOCK_VERSION, sources: {} };
  const remedy = "delete it and run `devshell lock`";
  const lock = parseLockJson(store.path, bytes, remedy);
  if (typeof lock.version === "number" && lock.version > LOCK_VERSION) {
    const message = `${displayPath(store.path)} has format ${lock.version}, and this devshell reads up to ${LOCK_VERSION}`;
    throw new UserError({ message, help: "install a newer devshell" });
  }
  const parsed = v.safeParse(lockSchema, lock);
  if (parsed.success) return parsed.output;
  const place = v.getDotPath(parsed.issues[0]);
  throw new UserError({
    message: `${displayPath(store.path)} is not a devshell lock file`,
    detail: place ? `\`${place}\` is missing or malformed` : undefined,
    help: `restore it from git, or ${remedy}`,
  });
}

/** For `JSON.stringify`. */
export function sortedKeys(_key: string, value: unknown): unknown {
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
