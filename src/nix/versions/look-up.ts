// What happens when the project's nixpkgs lacks a version: it is looked up in the index, and pinned in the lock.

import { type Problem, UserError } from "../../ui/errors.ts";
import { displayPath, warn } from "../../ui/report.ts";
import type { VersionPin } from "../lock/lock-file.ts";
import type { Miss } from "../packages/package-problems.ts";
import type { PackageSet } from "../packages/package-set.ts";
import type { Request } from "../packages/request.ts";
import type { NixContext } from "../run/context.ts";
import { chooseRevisions, type Found, type PinSearch } from "./choose.ts";
import { openVersionIndex } from "./fetch-index.ts";
import { compareVersions, fits, nearestVersions, withoutBuild } from "./numbering.ts";
import { pinsIn, savePins, type VersionPins, type Wish, wishOf } from "./pinned.ts";
import type { VersionIndex } from "./version-index.ts";

/** A `name@version` that the project's nixpkgs does not have. */
export interface MissingVersion {
  request: Request;
  wish: Required<Wish>;
  /** The versions that it has instead. */
  offered: string[];
  /** The error, if no other revision has it either. */
  problem: Problem;
}

/** Undefined for any other miss, such as an unknown name inside a package that was found. */
export function missingVersion(request: Request, miss: Miss, problem: Problem): MissingVersion | undefined {
  const wish = wishOf(request.ref);
  if (request.pin || wish?.version === undefined) return undefined;
  const lacksName = "missingAt" in miss && miss.missingAt < wish.name.split(".").length;
  if (!lacksName && !("versions" in miss)) return undefined;
  return {
    request,
    wish: { ...wish, version: wish.version },
    offered: "versions" in miss ? miss.versions : [],
    problem,
  };
}

function lines(...parts: (string | undefined)[]): string {
  return parts.filter(Boolean).join("\n");
}

function withoutIndex({ problem, offered }: MissingVersion, reason: Problem): Problem {
  return {
    ...problem,
    detail: lines(problem.detail, `other versions cannot be looked up: ${reason.message}`, reason.detail),
    help: lines(offered.length > 0 ? undefined : problem.help, reason.help),
  };
}

function neverExisted({ wish, offered, problem }: MissingVersion, index: VersionIndex): Problem {
  const known = index.family(wish.name).map(({ version }) => version);
  const [, sign, series, wildcard] = /^([\^~<>=]*)(\d+(?:\.\d+)*)((?:\.[x*])*)$/.exec(wish.version) ?? [];
  if ((sign || wildcard) && known.length + offered.length > 0)
    return {
      message: `\`${wish.version}\` is a range, and a package takes only the start of a version`,
      origin: problem.origin,
      help: `write \`${wish.name}@${series}\`, which is the newest release that starts so`,
    };
  if (wish.name === "yarn" && Number.parseInt(wish.version, 10) > 1)
    return { ...problem, help: `set \`package_manager = "yarn@${wish.version}"\` in [language.node]` };
  if (known.length === 0) return { ...problem, detail: lines(problem.detail, "the version index does not list it") };
  return {
    message: `there is no version ${wish.version} of \`${wish.name}\` in the pinned nixpkgs or the version index`,
    origin: problem.origin,
    detail: `the nearest are ${nearestVersions(wish.version, [...known, ...offered]).join(", ")}`,
    help: `choose one of those; \`devshell search ${wish.name} --versions\` lists them all`,
  };
}

function notConfirmed({ key, system, origin }: PinSearch, { rejections, lacksSystem }: Found): Problem {
  return {
    message: lacksSystem
      ? `\`${key}\` is not available for ${system}`
      : `the version index lists \`${key}\`, but nixpkgs does not bear that out`,
    origin,
    detail: rejections.join("\n"),
    help: `choose another version: \`devshell search ${key.replace(/@.*/, "")} --versions\` lists them`,
  };
}

/** Pins every search or none. The pins are not written. */
export async function findPins(
  searches: readonly PinSearch[],
  index: VersionIndex,
  set: PackageSet,
  context: NixContext,
): Promise<VersionPins> {
  const results = await chooseRevisions(searches, [...pinsIn(context.lock).values()], { index, set, context });
  const [pins, problems] = [new Map<string, VersionPin>(), [] as Problem[]];
  for (const search of searches) {
    const { key, origin } = search;
    const found = results.get(key) as Found;
    if (!found.pin) problems.push(notConfirmed(search, found));
    else pins.set(key, found.pin);
    if (
      found.pin &&
      compareVersions(withoutBuild(found.pin.version), withoutBuild(search.candidates[0]?.version ?? "")) < 0
    ) {
      const message = `\`${key}\` is ${found.pin.version}, although the version index lists a newer one`;
      warn({ message, origin, detail: found.rejections.join("\n") });
    }
    if (found.pin && set.overlays.length > 0)
      warn({ message: `\`${key}\` comes from another revision of nixpkgs, so no overlay applies to it`, origin });
  }
  if (problems.length > 0) throw new UserError(problems);
  return pins;
}

function forbiddenByLocked({ wish, problem }: MissingVersion, { lock }: NixContext): Problem {
  return {
    message: `${displayPath(lock.path)} has no pin for \`${wish.key}\`, and --locked forbids adding one`,
    origin: problem.origin,
    detail: lines(problem.message, problem.detail),
    help: "run `devshell lock` and commit the result",
  };
}

/** Finds these versions in other revisions of nixpkgs, and writes their pins. */
export async function pinMissingVersions(
  requested: readonly MissingVersion[],
  set: PackageSet,
  context: NixContext,
): Promise<VersionPins> {
  // A name that the config has and `-p` repeats belongs to the project.
  const ofProject = requested.filter(({ request }) => request.ref.origin);
  const missing = [...Map.groupBy([...ofProject, ...requested], ({ wish }) => wish.key).values()].map(
    ([first]) => first as MissingVersion,
  );
  if (context.locked) throw new UserError(missing.map((one) => forbiddenByLocked(one, context)));
  if (ofProject.length > 0) context.inputs.requireDiskIsAllowed();
  const unlisted = (index: VersionIndex): MissingVersion[] =>
    missing.filter(({ wish }) => index.candidates(wish.name, wish.version).length === 0);
  const index = await openVersionIndex(context, { suffices: (cached) => unlisted(cached).length === 0 }).catch(
    (error: unknown) => {
      const reason = error instanceof UserError && error.problems[0];
      throw reason ? new UserError(missing.map((one) => withoutIndex(one, reason))) : error;
    },
  );
  const unknown = unlisted(index);
  if (unknown.length > 0) throw new UserError(unknown.map((one) => neverExisted(one, index)));
  const searches = missing.map(({ wish: { key, name, version }, request: { system, ref } }) => ({
    key,
    system,
    origin: ref.origin,
    candidates: index.candidates(name, version),
    accepts: (found: string) => fits(found, withoutBuild(version)),
  }));
  const pins = await findPins(searches, index, set, context);
  savePins(pins, (key) => ofProject.some(({ wish }) => wish.key === key), context);
  return pins;
}
