import { type Problem, UserError } from "../../ui/errors.ts";
import { lockedPackages } from "../lock/locked-packages.ts";
import type { NixContext } from "../run/context.ts";
import { storeName } from "../run/realise.ts";
import { AnswerCache } from "./answer-cache.ts";
import { evaluatePackages } from "./evaluate.ts";
import { parsePackageName } from "./package-name.ts";
import { packageSet } from "./package-set.ts";
import { type Request, type ResolvedPackage, requestKey } from "./request.ts";

/** By `requestKey`. */
export type Resolutions = Map<string, ResolvedPackage>;

function givenByPath({ ref, describeOnly }: Request): ResolvedPackage | undefined {
  if (parsePackageName(ref).kind !== "store") return undefined;
  const [, name = "", version = ""] = /^(.*?)(?:-(\d.*))?$/.exec(storeName(ref.name)) ?? [];
  return { name, version, description: "", paths: describeOnly ? [] : [{ path: ref.name }] };
}

/**
 * Answers each request from the cache, else from the lock, else by one evaluation of all that are left.
 * `fresh` evaluates them all, for when the store has lost what the other two point to.
 */
export async function resolvePackages(
  requests: readonly Request[],
  context: NixContext,
  fresh: boolean = false,
): Promise<Resolutions> {
  const resolved: Resolutions = new Map();
  if (requests.length === 0) return resolved;
  const set = await packageSet(
    requests.map(({ ref }) => ref),
    context,
  );
  const cache = new AnswerCache(set, context);
  const fromLock = lockedPackages(set, context);
  const open = new Map<string, Request>();
  for (const request of requests) {
    const known = givenByPath(request) ?? (fresh ? undefined : (cache.get(request) ?? fromLock(request)));
    if (known) resolved.set(requestKey(request), known);
    else if (!open.has(requestKey(request))) open.set(requestKey(request), request);
  }
  if (open.size === 0) return resolved;
  const { results, trace, sharedTrace } = await evaluatePackages([...open.values()], set, context);
  // One name may be asked for in several ways.
  const problems = new Map<string, Problem>();
  for (const [index, [id, request]] of [...open].entries()) {
    const result = results[index];
    if (result && "problem" in result) problems.set(JSON.stringify(result.problem), result.problem);
    else if (result) {
      cache.put(request, result.package.ofProject ? trace : sharedTrace, result.package);
      resolved.set(id, result.package);
    }
  }
  if (problems.size > 0) throw new UserError([...problems.values()]);
  return resolved;
}
