import * as v from "valibot";
import { decodeText } from "../../config/decode.ts";
import { UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import type { LockStore } from "../run/context.ts";

// devshell.lock is JSON with sorted keys, two-space indentation and one store path a line, so that git merges it well.

/**
 * Format 2 adds `versions`. A devshell that does not know them would drop them and enter with other packages, so it
 * must refuse such a lock. A lock without them is still written as format 1, which every release reads.
 */
const [PLAIN_FORMAT, VERSIONS_FORMAT] = [1, 2];

function recordOf<Item extends v.GenericSchema>(item: Item) {
  return v.pipe(v.custom<Record<string, unknown>>(isObject), v.record(v.string(), item));
}

const lockedRefSchema = v.pipe(
  recordOf(v.union([v.string(), v.number(), v.boolean()])),
  // Without a hash or a revision it would pin nothing, and yet serve as a cache key.
  v.check(({ type, narHash, rev }) => typeof type === "string" && [narHash, rev].some((id) => typeof id === "string")),
);

/** A commit of NixOS/nixpkgs. The repository is not stored, so neither a lock nor an index can name another. */
export const revisionSchema = v.object({
  rev: v.pipe(v.string(), v.regex(/^[0-9a-f]{40}$/)),
  narHash: v.pipe(v.string(), v.regex(/^sha256-[A-Za-z0-9+/]{43}=$/)),
  date: v.pipe(v.string(), v.isoDate()),
});

const versionPinSchema = v.object({
  ...revisionSchema.entries,
  attribute: v.pipe(v.string(), v.nonEmpty()),
  version: v.string(),
});

const releasePinSchema = v.object({
  version: v.string(),
  /** By system. GitHub has no checksum for a file that was released before June 2025. */
  files: recordOf(v.object({ url: v.string(), sha256: v.optional(v.string()) })),
});

const lockSchema = v.looseObject({
  /** `lockText` sets it. */
  version: v.picklist([PLAIN_FORMAT, VERSIONS_FORMAT]),
  /** By the reference as the config writes it. */
  sources: recordOf(lockedRefSchema),
  /** Lists of `LockedPackage` by `lockLabel`. A malformed entry only counts as absent, so each is checked on look-up. */
  packages: v.optional(v.unknown()),
  /** The packages that come from another revision than the project's nixpkgs, by name as in `nodejs@20`. */
  versions: v.optional(recordOf(versionPinSchema)),
  /** The exact version of a tool such as `npm:prettier@3`, or the release of one such as `repo:jdx/hk@1`. */
  tools: v.optional(recordOf(v.union([v.string(), releasePinSchema]))),
});

/** What `builtins.fetchTree` takes, as in the `locked` of a flake.lock, plus the `dir` of a flake in a subfolder. */
export type LockedRef = v.InferOutput<typeof lockedRefSchema>;

export type Revision = v.InferOutput<typeof revisionSchema>;

export type VersionPin = v.InferOutput<typeof versionPinSchema>;

export type ReleasePin = v.InferOutput<typeof releasePinSchema>;

export type Lock = v.InferOutput<typeof lockSchema>;

export function emptyLock(): Lock {
  return { version: PLAIN_FORMAT, sources: {} };
}

/** The parts of a lock that hold pins. */
const PIN_SECTIONS = ["sources", "versions", "tools"] as const;

export type PinFilter = (section: (typeof PIN_SECTIONS)[number], key: string) => boolean;

/** A lock with these pins and nothing else. */
export function pinsWhere(lock: Lock, keeps: PinFilter): Lock {
  const sections = PIN_SECTIONS.map((section) => [
    section,
    Object.fromEntries(Object.entries(lock[section] ?? {}).filter(([key]) => keeps(section, key))),
  ]);
  return { ...emptyLock(), ...Object.fromEntries(sections) };
}

export function hasPins(lock: Lock): boolean {
  return PIN_SECTIONS.some((section) => Object.keys(lock[section] ?? {}).length > 0);
}

/** Adds the pins of `more`. `onClash` says what becomes of a pin that `lock` has already. */
export function withPins(lock: Lock, more: Lock, onClash: "keep" | "replace"): Lock {
  const [weak, strong] = onClash === "keep" ? [more, lock] : [lock, more];
  const sections = PIN_SECTIONS.map((section) => [section, { ...weak[section], ...strong[section] }]);
  return { ...lock, ...Object.fromEntries(sections) };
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

export function readLock(store: Pick<LockStore, "path" | "read">): Lock {
  const bytes = store.read();
  if (!bytes) return emptyLock();
  const remedy = "delete it and run `devshell lock`, which takes the newest packages";
  const lock = parseLockJson(store.path, bytes, remedy);
  if (typeof lock.version === "number" && lock.version > VERSIONS_FORMAT) {
    const message = `${displayPath(store.path)} has format ${lock.version}, and this devshell reads up to ${VERSIONS_FORMAT}`;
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
  const [versions, tools] = [lock.versions, lock.tools].map((pins) =>
    Object.keys(pins ?? {}).length > 0 ? pins : undefined,
  );
  const version = versions ? VERSIONS_FORMAT : PLAIN_FORMAT;
  return `${JSON.stringify({ ...lock, version, versions, tools }, sortedKeys, 2)}\n`;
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
