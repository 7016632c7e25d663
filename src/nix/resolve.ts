import { cachePath } from "../cache/layout.ts";
import { hashBytes, hashData } from "../host/hash.ts";
import { type Problem, UserError } from "../ui/errors.ts";

import type { NixContext } from "./context.ts";
import { evaluatePackages } from "./evaluate.ts";
import { lockedPackages } from "./locked-packages.ts";
import { packageSet, setKey } from "./package-set.ts";
import { storeFolder } from "./process.ts";
import { type Request, type ResolvedPackage, requestKey } from "./request.ts";
import expression from "./resolve.nix" with { type: "text" };
import { TracedCache } from "./traced-files.ts";

/** By `requestKey`. */
export type Resolutions = Map<string, ResolvedPackage>;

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
  const key = [setKey(set, context), storeFolder(), hashBytes(expression)];
  const cache = new TracedCache<ResolvedPackage>(context);
  const fileOf = (request: Request): string => cachePath("packages", `${hashData([key, requestKey(request)])}.json`);
  const fromLock = lockedPackages(set, context);
  const open = new Map<string, Request>();
  for (const request of requests) {
    const known = fresh
      ? undefined
      : (cache.get(fileOf({ ...request, describeOnly: false })) ?? cache.get(fileOf(request)) ?? fromLock(request));
    if (known) resolved.set(requestKey(request), known);
    else if (!open.has(requestKey(request))) open.set(requestKey(request), request);
  }
  if (open.size === 0) return resolved;
  const { results, trace } = await evaluatePackages([...open.values()], set, context);
  const problems: Problem[] = [];
  for (const [index, [id, request]] of [...open].entries()) {
    const result = results[index];
    if (result && "problem" in result) problems.push(result.problem);
    else if (result) {
      cache.put(fileOf(request), trace, result.package);
      resolved.set(id, result.package);
    }
  }
  if (problems.length > 0) throw new UserError(problems);
  return resolved;
}
