import { cachePath } from "../cache/layout.ts";
import { hashData } from "../host/hash.ts";
import { type Problem, UserError } from "../ui/errors.ts";
import type { NixContext } from "./context.ts";
import { evaluatePackages, isOwnPackage } from "./evaluate.ts";
import { lockedPackages } from "./locked-packages.ts";
import { parsePackageName } from "./package-name.ts";
import { fallbackFlake, type PackageSet, packageSet, projectKey, setKey } from "./package-set.ts";
import { programKey } from "./program.ts";
import { storeName } from "./realise.ts";
import { type Request, type ResolvedPackage, requestKey } from "./request.ts";
import expression from "./resolve.nix" with { type: "text" };
import { TracedCache } from "./traced-files.ts";

/** By `requestKey`. */
export type Resolutions = Map<string, ResolvedPackage>;

/** All projects share an answer, unless one project's Nix files had a part in it. */
class AnswerCache {
  private readonly cache: TracedCache<ResolvedPackage>;
  private readonly program = programKey(expression);
  private readonly setKey: string;

  constructor(
    private readonly set: PackageSet,
    private readonly context: NixContext,
  ) {
    this.cache = new TracedCache(context);
    this.setKey = setKey(set, context);
  }

  get(request: Request): ResolvedPackage | undefined {
    const whole = (ofProject: boolean): ResolvedPackage | undefined =>
      this.cache.get(this.fileOf({ ...request, describeOnly: false }, ofProject)) ??
      this.cache.get(this.fileOf(request, ofProject));
    const isOwn = isOwnPackage(request, this.set);
    const shared = isOwn ? undefined : whole(false);
    // The project's files may read more than Nix tells.
    if (shared || this.context.refresh) return shared;
    return isOwn || fallbackFlake(this.context) ? whole(true) : undefined;
  }

  put(request: Request, trace: string, answer: ResolvedPackage): void {
    this.cache.put(this.fileOf(request, !!answer.ofProject), trace, answer);
  }

  private fileOf(request: Request, ofProject: boolean): string {
    const name = parsePackageName(request.ref);
    const { pins, config } = this.set;
    const source = name.kind === "remote" ? [pins[name.url], config] : name.kind === "local" ? config : this.setKey;
    const key = [this.program, source, ofProject && projectKey(this.context), requestKey(request)];
    return cachePath("packages", `${hashData(key)}.json`);
  }
}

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
  const problems: Problem[] = [];
  for (const [index, [id, request]] of [...open].entries()) {
    const result = results[index];
    if (result && "problem" in result) problems.push(result.problem);
    else if (result) {
      cache.put(request, result.package.ofProject ? trace : sharedTrace, result.package);
      resolved.set(id, result.package);
    }
  }
  if (problems.length > 0) throw new UserError(problems);
  return resolved;
}
