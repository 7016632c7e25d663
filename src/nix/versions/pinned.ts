// A version pin sends one package to another revision of nixpkgs than the project's. This file reads and writes them.

import type { PackageRef } from "../../config/model.ts";
import { dataFolder } from "../../host/folders.ts";
import { type LockedRef, type Revision, readLock, type VersionPin, writeLock } from "../lock/lock-file.ts";
import { plainLockStore } from "../lock/pins.ts";
import { parsePackageName } from "../packages/package-name.ts";
import type { Request } from "../packages/request.ts";
import type { LockStore, NixContext } from "../run/context.ts";

/** What a name asks of nixpkgs. Names that differ only in outputs, or in a path inside the package, share a pin. */
export interface Wish {
  /** Its key in the lock's `versions`, such as `nodejs@20` or `jq`. */
  key: string;
  name: string;
  version?: string;
}

export type VersionPins = ReadonlyMap<string, VersionPin>;

/** Undefined for a package that does not come from nixpkgs. */
export function wishOf(ref: PackageRef): Wish | undefined {
  const parsed = parsePackageName(ref);
  const name = parsed.path.join(".");
  if (parsed.kind === "version") return { key: `${name}@${parsed.version}`, name, version: parsed.version };
  return parsed.kind === "attribute" ? { key: name, name } : undefined;
}

export function revisionUrl({ rev }: Pick<Revision, "rev">): string {
  return `github:NixOS/nixpkgs/${rev}`;
}

export function lockedRevision({ rev, narHash }: Revision): LockedRef {
  return { type: "github", owner: "NixOS", repo: "nixpkgs", rev, narHash };
}

export function revisionName({ rev, date }: Revision): string {
  return `nixpkgs of ${date} (${rev.slice(0, 7)})`;
}

/** Holds the pins of versions that only `-p` names. They are the user's own, so no project's lock gets them. */
export function userVersionStore(): LockStore {
  return plainLockStore(`${dataFolder()}/user-versions.lock`);
}

export function pinsIn(store: LockStore): VersionPins {
  return new Map(Object.entries(readLock(store).versions ?? {}));
}

/** The requests, each with the pin that its package has. `added` are pins that were only just made. */
export function withVersionPins(requests: readonly Request[], context: NixContext, added?: VersionPins): Request[] {
  const projects = pinsIn(context.lock);
  return requests.map((request) => {
    const wish = wishOf(request.ref);
    if (!wish) return request;
    const isTyped = !request.ref.origin && wish.version !== undefined;
    const pin =
      added?.get(wish.key) ??
      projects.get(wish.key) ??
      (isTyped ? pinsIn(userVersionStore()).get(wish.key) : undefined);
    return pin ? { ...request, pin } : request;
  });
}

export function addPins(store: LockStore, pins: Iterable<readonly [string, VersionPin]>): void {
  const added = Object.fromEntries(pins);
  if (Object.keys(added).length === 0) return;
  const lock = readLock(store);
  writeLock(store, { ...lock, versions: { ...lock.versions, ...added } });
}

/** The pin of a version that only `-p` names goes to the user's own lock. */
export function savePins(pins: VersionPins, isProjects: (key: string) => boolean, context: NixContext): void {
  for (const [ofProject, own] of Map.groupBy(pins, ([key]) => isProjects(key)))
    addPins(ofProject ? context.lock : userVersionStore(), own);
}
