import { type Problem, UserError } from "../../ui/errors.ts";
import { resolveByProject } from "../flake/extended.ts";
import type { VersionPin } from "../lock/lock-file.ts";
import { lockedPackages } from "../lock/locked-packages.ts";
import type { NixContext } from "../run/context.ts";
import { storeName } from "../run/derivation.ts";
import { type MissingVersion, missingVersion, pinMissingVersions } from "../versions/look-up.ts";
import { type VersionPins, withVersionPins } from "../versions/pinned.ts";
import { type Answered, pinPrebuilt } from "../versions/prebuilt.ts";
import { AnswerCache } from "./answer-cache.ts";
import { evaluatePackages } from "./evaluate.ts";
import { parsePackageName } from "./package-name.ts";
import { type PackageSet, packageSet } from "./package-set.ts";
import { type Request, type ResolvedPackage, requestKey } from "./request.ts";

/** By `requestKey`. */
export type Resolutions = Map<string, ResolvedPackage>;

function givenByPath({ ref, describeOnly }: Request): ResolvedPackage | undefined {
  if (parsePackageName(ref).kind !== "store") return undefined;
  const [, name = "", version = ""] = /^(.*?)(?:-(\d.*))?$/.exec(storeName(ref.name)) ?? [];
  return { name, version, description: "", paths: describeOnly ? [] : [{ path: ref.name }] };
}

/** Answers each request from the cache, else from the lock, else by one evaluation of all that are left. */
async function answer(
  requests: readonly Request[],
  set: PackageSet,
  context: NixContext,
  { fresh, added }: { fresh: boolean; added?: VersionPins },
): Promise<{ resolved: Resolutions; missing: MissingVersion[]; answered: Answered[] }> {
  const [resolved, missing]: [Resolutions, MissingVersion[]] = [new Map(), []];
  const cache = new AnswerCache(set, context);
  const fromLock = lockedPackages(set, context);
  const open = new Map<string, Request>();
  const answered: Answered[] = [];
  const take = (key: string, request: Request, found: ResolvedPackage): void => {
    resolved.set(key, found);
    answered.push({ request, found });
  };
  for (const request of withVersionPins(requests, context, added)) {
    // Callers look an answer up by their own request, which has no version pin.
    const key = requestKey({ ...request, pin: undefined });
    const known = givenByPath(request) ?? (fresh ? undefined : (cache.get(request) ?? fromLock(request)));
    if (known) take(key, request, known);
    else if (!open.has(key)) open.set(key, request);
  }
  if (open.size === 0) return { resolved, missing, answered };
  const { results, trace, sharedTrace } = await evaluatePackages([...open.values()], set, context);
  // One name may be asked for in several ways.
  const problems = new Map<string, Problem>();
  for (const [index, [key, request]] of [...open].entries()) {
    const result = results[index];
    if (result && "problem" in result) {
      const version = missingVersion(request, result.miss, result.problem);
      if (version) missing.push(version);
      else problems.set(JSON.stringify(result.problem), result.problem);
    } else if (result) {
      cache.put(request, result.package.ofProject ? trace : sharedTrace, result.package);
      take(key, request, result.package);
    }
  }
  if (problems.size > 0) throw new UserError([...problems.values()]);
  return { resolved, missing, answered };
}

/**
 * Finds the store paths of packages. A version that the package set lacks is pinned to another revision first.
 * `fresh` evaluates them all, for when the store has lost what the cache and the lock point to.
 */
export async function resolvePackages(
  requests: readonly Request[],
  context: NixContext,
  fresh: boolean = false,
): Promise<Resolutions> {
  if (requests.length === 0) return new Map();
  if (requests.some(({ ref }) => ref.root))
    return resolveByProject(requests, context, (some, its) => resolvePackages(some, its, fresh));
  const set = await packageSet(
    requests.map(({ ref }) => ref),
    context,
  );
  const added = new Map<string, VersionPin>();
  let outcome = await answer(requests, set, context, { fresh });
  const answerWith = async (pins: VersionPins): Promise<void> => {
    for (const [key, pin] of pins) added.set(key, pin);
    if (pins.size > 0) outcome = await answer(requests, set, context, { fresh, added });
  };
  if (outcome.missing.length > 0) await answerWith(await pinMissingVersions(outcome.missing, set, context));
  await answerWith(await pinPrebuilt(outcome.answered, set, context));
  return outcome.resolved;
}
