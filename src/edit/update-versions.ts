// The part of `devshell update` that moves version pins. No package moves to an older version here.

import { readLock, type VersionPin, writeLock } from "../nix/lock/lock-file.ts";
import { evaluateLeniently } from "../nix/packages/evaluate.ts";
import { packageSet } from "../nix/packages/package-set.ts";
import type { Request } from "../nix/packages/request.ts";
import type { LockStore, NixContext } from "../nix/run/context.ts";
import type { PinSearch } from "../nix/versions/choose.ts";
import { openVersionIndex } from "../nix/versions/fetch-index.ts";
import { findPins } from "../nix/versions/look-up.ts";
import { compareVersions, fits, isUnreleased, versionParts, withoutBuild } from "../nix/versions/numbering.ts";
import { addPins, pinsIn, type Wish } from "../nix/versions/pinned.ts";
import type { VersionIndex } from "../nix/versions/version-index.ts";
import { UserError } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import type { Targets } from "./update-targets.ts";

/** A package of the config, with the first request for it and the context of that request's shell. */
export interface Wanted extends Wish {
  request: Request;
  context: NixContext;
}

/** The versions that the package sets have for these packages, without regard to their pins. */
async function versionsInSets(packages: readonly Wanted[]): Promise<Map<Wanted, string>> {
  const versions = new Map<Wanted, string>();
  for (const [context, own] of Map.groupBy(packages, ({ context }) => context)) {
    const requests = own.map(({ key, request: { ref, system } }) => ({
      ref: { name: key, origin: ref.origin },
      system,
      describeOnly: true,
    }));
    const refs = requests.map(({ ref }) => ref);
    const answers = await evaluateLeniently(requests, await packageSet(refs, context), context);
    for (const [at, answer] of answers.entries())
      if (answer.kind === "package") versions.set(own[at] as Wanted, answer.package.version);
  }
  return versions;
}

/** `terraform@1.5.7` cannot move, so it is no reason to fetch the index. */
function isExact({ version }: Wish, pin: VersionPin | undefined): boolean {
  return version !== undefined && version === pin?.version && versionParts(version).length >= 3;
}

function searchFor(wanted: Wanted, present: string | undefined, index: VersionIndex, isNamed: boolean): PinSearch[] {
  const { key, name, version, request } = wanted;
  const all = index.candidates(name, version);
  if (all.length === 0 && isNamed) {
    throw new UserError({
      message: `\`${key}\` cannot move by itself, because the version index does not list it`,
      origin: request.ref.origin,
      help: "`devshell update nixpkgs` moves it together with the other packages",
    });
  }
  const isNewer = (other: string): boolean =>
    present === undefined || (compareVersions(other, present) > 0 && (!isUnreleased(other) || isUnreleased(present)));
  const candidates = all.filter((release) => isNewer(release.version));
  const accepts = (found: string): boolean =>
    fits(found, withoutBuild(version ?? "")) && (found === present || isNewer(found));
  return candidates.length > 0
    ? [{ key, system: request.system, origin: request.ref.origin, candidates, accepts }]
    : [];
}

async function currentIndex(context: NixContext, isOnlyGoal: boolean): Promise<VersionIndex> {
  try {
    return await openVersionIndex(context, { current: true });
  } catch (error) {
    const reason = error instanceof UserError && error.problems[0];
    if (!reason) throw error;
    const help = [reason.help, !isOnlyGoal && "`devshell update nixpkgs` needs no index"].filter(Boolean).join("\n");
    throw new UserError({ ...reason, message: `newer versions cannot be looked up: ${reason.message}`, help });
  }
}

/**
 * Rewrites the version pins in `store`, whose sources have moved already.
 *
 * A package returns to the package set as soon as that has caught up with its pin, which saves a download of nixpkgs.
 * Otherwise it moves to the newest version in the index that fits. A package that is named does so in any case.
 */
export async function moveVersionPins(packages: readonly Wanted[], targets: Targets, store: LockStore): Promise<void> {
  const pins = pinsIn(store);
  const isNamed = (one: Wanted): boolean => targets.packages?.includes(one) ?? false;
  const affected = packages.filter((one) => isNamed(one) || (targets.nixpkgs && pins.has(one.key)));
  const inSets = await versionsInSets(affected);
  const hasCaughtUp = (one: Wanted): boolean => {
    const [inSet, pin] = [inSets.get(one), pins.get(one.key)];
    return inSet !== undefined && (!pin || compareVersions(inSet, pin.version) >= 0);
  };
  const returning = new Set(affected.filter(hasCaughtUp).map(({ key }) => key));
  const kept = [...pins].filter(([key]) => !returning.has(key));
  writeLock(store, { ...readLock(store), versions: Object.fromEntries(kept) });
  const movable = affected.filter(
    (one) => (isNamed(one) || (!targets.packages && !hasCaughtUp(one))) && !isExact(one, pins.get(one.key)),
  );
  const context = movable[0]?.context;
  if (!context) return;
  if (!targets.packages && context.nixpkgs.versionIndex?.value === false) {
    inform("the version index is turned off, so the packages from other revisions of nixpkgs stay as they are");
    return;
  }
  const index = await currentIndex(context, targets.packages !== undefined);
  const present = (one: Wanted): string | undefined =>
    hasCaughtUp(one) ? inSets.get(one) : pins.get(one.key)?.version;
  const searches = movable.flatMap((one) => searchFor(one, present(one), index, isNamed(one)));
  addPins(store, await findPins(searches, index, await packageSet([], context), context));
}
