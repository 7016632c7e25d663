import type { PackageSet } from "../packages/package-set.ts";
import { displayName, type Request, type ResolvedPackage, type StorePath } from "../packages/request.ts";
import type { NixContext } from "../run/context.ts";
import { storeFolder } from "../run/process.ts";
import { fingerprintOf } from "./fingerprint.ts";
import { isObject, type Lock, type LockedPackage, type LockedPath, readLock } from "./lock-file.ts";

// Never a derivation, which Nix would build rather than fetch.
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

function storePathOf(item: unknown): StorePath | undefined {
  const { path, priority } = isObject(item) ? item : { path: item, priority: undefined };
  const store = `${storeFolder()}/`;
  if (typeof path !== "string" || !path.startsWith(store) || !STORE_NAME.test(path.slice(store.length)))
    return undefined;
  if (priority === undefined) return { path };
  return typeof priority === "number" ? { path, priority } : undefined;
}

function packageIn(entry: Record<string, unknown>, system: string): ResolvedPackage | undefined {
  const { name, version, description } = entry;
  const items = isObject(entry.paths) ? entry.paths[system] : undefined;
  if (typeof name !== "string" || typeof version !== "string" || typeof description !== "string") return undefined;
  const paths = Array.isArray(items) ? items.map(storePathOf) : undefined;
  return paths?.every((path) => path !== undefined) ? { name, version, description, paths } : undefined;
}

export function entriesFor({ packages }: Lock, label: string): Record<string, unknown>[] {
  const entries = isObject(packages) && Object.hasOwn(packages, label) ? packages[label] : undefined;
  return Array.isArray(entries) ? entries.filter(isObject) : [];
}

/** A stranger may have written the lock: an entry that is not well formed, or is for another store, counts as absent. */
export function recordedPackage(lock: Lock, request: Request, fingerprint: string): ResolvedPackage | undefined {
  const mayBeEmpty = request.describeOnly || request.ref.optional || request.ref.mode === "inputs";
  return entriesFor(lock, lockLabel(request))
    .map((entry) => (entry.fingerprint === fingerprint ? packageIn(entry, request.system) : undefined))
    .find((found) => found && (mayBeEmpty || found.paths.length > 0));
}

export interface PackageRecord {
  request: Request;
  fingerprint: string;
  found: ResolvedPackage;
}

/** The lock's `packages`. Systems share an entry where they agree on all but the paths. */
export function lockEntries(records: readonly PackageRecord[]): Record<string, LockedPackage[]> {
  const byLabel = new Map<string, Map<string, LockedPackage>>();
  for (const { request, fingerprint, found } of records) {
    const { name, version, description } = found;
    const entries = byLabel.get(lockLabel(request)) ?? new Map<string, LockedPackage>();
    const key = JSON.stringify([fingerprint, version, name, description]);
    const entry = entries.get(key) ?? { fingerprint, name, version, description, paths: {} };
    entry.paths[request.system] = found.paths.map(
      ({ path, priority }): LockedPath => (typeof priority === "number" ? { path, priority } : path),
    );
    byLabel.set(lockLabel(request), entries.set(key, entry));
  }
  const inOrder = (entries: Map<string, LockedPackage>): LockedPackage[] =>
    [...entries].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, entry]) => entry);
  return Object.fromEntries(Array.from(byLabel, ([label, entries]) => [label, inOrder(entries)]));
}

/** Looks requests up in the lock file. Its answers hold for this project alone, so no cache may keep them. */
export function lockedPackages(
  set: PackageSet,
  context: NixContext,
): (request: Request) => ResolvedPackage | undefined {
  let lock: Lock | undefined;
  return (request) => {
    lock ??= readLock(context.lock);
    const fingerprint = entriesFor(lock, lockLabel(request)).length > 0 && fingerprintOf(request.ref, set, context);
    if (!fingerprint) return undefined;
    const found = recordedPackage(lock, request, fingerprint.hash);
    // They stand in for an evaluation, so they are watched and covered by trust as if Nix had read them.
    if (found) for (const file of fingerprint.files) context.inputs.read(file);
    return found;
  };
}
