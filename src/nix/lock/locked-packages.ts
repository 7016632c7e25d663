import * as v from "valibot";
import { hashBytes } from "../../host/hash.ts";
import type { PackageSet } from "../packages/package-set.ts";
import { displayName, type Request, type ResolvedPackage } from "../packages/request.ts";
import type { NixContext } from "../run/context.ts";
import { storeFolder } from "../run/process.ts";
import { type Fingerprint, fingerprintOf } from "./fingerprint.ts";
import { isObject, type Lock, readLock, sortedKeys } from "./lock-file.ts";

/** A path that has a `meta.priority` is written with it. */
const lockedPathSchema = v.union([v.string(), v.object({ path: v.string(), priority: v.optional(v.number()) })]);

const lockedPackageSchema = v.object({
  /** The entry counts only while the pins, the config and the overlays still give this hash. */
  fingerprint: v.string(),
  name: v.string(),
  version: v.string(),
  description: v.string(),
  /** By system, the outputs to install. The main one comes first. */
  paths: v.record(v.string(), v.array(lockedPathSchema)),
});

type LockedPath = v.InferOutput<typeof lockedPathSchema>;
type LockedPackage = v.InferOutput<typeof lockedPackageSchema>;

// A .drv is excluded, because Nix would build it instead of downloading it.
const STORE_NAME = /^[0-9a-df-np-sv-z]{32}-[\w+.?=-]{1,211}(?<!\.drv)$/;

/** A request's key in the lock: the package as written, and what is wanted of it. */
export function lockLabel({ ref, describeOnly }: Request): string {
  const notes = [
    ref.output && `output ${ref.output}`,
    ref.mode,
    ref.optional && "optional",
    describeOnly && "menu only",
  ].filter(Boolean);
  return notes.length > 0 ? `${displayName(ref)} (${notes.join(", ")})` : displayName(ref);
}

/** A package from another revision depends on that revision and the config alone, wherever the package set moves. */
export function requestFingerprint(
  { ref, pin }: Request,
  set: PackageSet,
  context: NixContext,
): Fingerprint | undefined {
  if (!pin) return fingerprintOf(ref, set, context);
  return { hash: hashBytes(JSON.stringify([pin.rev, pin.narHash, pin.attribute, set.config], sortedKeys)), files: [] };
}

function isInOurStore(path: string): boolean {
  const store = `${storeFolder()}/`;
  return path.startsWith(store) && STORE_NAME.test(path.slice(store.length));
}

function packageIn(entry: unknown, system: string): ResolvedPackage | undefined {
  const parsed = v.safeParse(lockedPackageSchema, entry);
  if (!parsed.success) return undefined;
  const { name, version, description } = parsed.output;
  const paths = parsed.output.paths[system]?.map((item) => (typeof item === "string" ? { path: item } : item));
  return paths?.every(({ path }) => isInOurStore(path)) ? { name, version, description, paths } : undefined;
}

export function entriesFor({ packages }: Lock, label: string): Record<string, unknown>[] {
  const entries = isObject(packages) && Object.hasOwn(packages, label) ? packages[label] : undefined;
  return Array.isArray(entries) ? entries.filter(isObject) : [];
}

/** A lock of devshell 0.1.0 may hold a dependency's `dev` output in place of the library. */
function holdsWrongOutput({ ref }: Request, { paths }: ResolvedPackage): boolean {
  return ref.mode === "dependencies" && paths.some(({ path }) => path.endsWith("-dev"));
}

/** A stranger may have written the lock: an entry that is not well formed, or is for another store, counts as absent. */
export function recordedPackage(lock: Lock, request: Request, fingerprint: string): ResolvedPackage | undefined {
  const mayBeEmpty = request.describeOnly || request.ref.optional || request.ref.mode === "inputs";
  return entriesFor(lock, lockLabel(request))
    .map((entry) => (entry.fingerprint === fingerprint ? packageIn(entry, request.system) : undefined))
    .find((found) => found && (mayBeEmpty || found.paths.length > 0) && !holdsWrongOutput(request, found));
}

/** The systems that the lock has paths for under this fingerprint, whether or not they can be used here. */
export function recordedSystems(lock: Lock, request: Request, fingerprint: string): string[] {
  return entriesFor(lock, lockLabel(request)).flatMap((entry) =>
    entry.fingerprint === fingerprint && isObject(entry.paths) ? Object.keys(entry.paths) : [],
  );
}

/** The requests that the lock could record, and has not. */
export function unrecorded(
  requests: readonly Request[],
  set: PackageSet,
  context: NixContext,
): { request: Request; fingerprint: string }[] {
  const lock = readLock(context.lock);
  return requests.flatMap((request) => {
    const fingerprint = requestFingerprint(request, set, context)?.hash;
    const isMissing = fingerprint && !recordedSystems(lock, request, fingerprint).includes(request.system);
    return isMissing ? [{ request, fingerprint }] : [];
  });
}

/** False for a lock that was written where Nix keeps its store in another folder. */
export function isForThisStore({ packages }: Lock): boolean {
  const paths = JSON.stringify(packages ?? {}).match(/(?<=")\/[^"]*\/\w{32}-/g) ?? [];
  return paths.every((path) => path.startsWith(`${storeFolder()}/`));
}

export interface PackageRecord {
  request: Request;
  fingerprint: string;
  found: ResolvedPackage;
}

function entryKey({ fingerprint, version, name, description }: Record<string, unknown>): string {
  return JSON.stringify([fingerprint, version, name, description]);
}

function inOrder<Entry>(entries: Map<string, Entry>): Entry[] {
  return [...entries].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, entry]) => entry);
}

/** The lock's `packages` with more entries. None of the old ones is lost. */
export function withEntries(lock: Lock, more: Record<string, LockedPackage[]>): Record<string, unknown> {
  const merged = Object.entries(more).map(([label, added]) => {
    const entries = new Map(entriesFor(lock, label).map((entry) => [entryKey(entry), entry]));
    for (const entry of added) {
      const { paths } = entries.get(entryKey(entry)) ?? {};
      entries.set(entryKey(entry), { ...entry, paths: { ...(isObject(paths) && paths), ...entry.paths } });
    }
    return [label, inOrder(entries)];
  });
  return { ...(isObject(lock.packages) && lock.packages), ...Object.fromEntries(merged) };
}

/** The lock's `packages`. Systems share an entry where they agree on all but the paths. */
export function lockEntries(records: readonly PackageRecord[]): Record<string, LockedPackage[]> {
  const byLabel = new Map<string, Map<string, LockedPackage>>();
  for (const { request, fingerprint, found } of records) {
    const { name, version, description } = found;
    const entries = byLabel.get(lockLabel(request)) ?? new Map<string, LockedPackage>();
    const key = entryKey({ fingerprint, ...found });
    const entry = entries.get(key) ?? { fingerprint, name, version, description, paths: {} };
    entry.paths[request.system] = found.paths.map(
      ({ path, priority }): LockedPath => (typeof priority === "number" ? { path, priority } : path),
    );
    byLabel.set(lockLabel(request), entries.set(key, entry));
  }
  return Object.fromEntries(Array.from(byLabel, ([label, entries]) => [label, inOrder(entries)]));
}

/** Looks requests up in the lock file. A lock is trusted for its own project only, so its answers are never cached. */
export function lockedPackages(
  set: PackageSet,
  context: NixContext,
): (request: Request) => ResolvedPackage | undefined {
  let lock: Lock | undefined;
  return (request) => {
    lock ??= readLock(context.lock);
    const fingerprint = entriesFor(lock, lockLabel(request)).length > 0 && requestFingerprint(request, set, context);
    if (!fingerprint) return undefined;
    const found = recordedPackage(lock, request, fingerprint.hash);
    // Nix would have read these files. Reading them here gets them watched and covered by trust all the same.
    if (found) for (const file of fingerprint.files) context.inputs.read(file);
    return found;
  };
}
