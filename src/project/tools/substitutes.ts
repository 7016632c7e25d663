// Decides what each optional package comes to: itself, its nearest version, a language's installer, or nothing.

import { NotAllowedError } from "../../config/inputs.ts";
import { currentSystem } from "../../host/environment.ts";
import { repositoryTool } from "../../interop/mise/tool-names.ts";
import { nearVersions, usualBuildOf } from "../../interop/versions.ts";
import { evaluateLeniently, InsecurePackageError } from "../../nix/packages/evaluate.ts";
import { parsePackageName } from "../../nix/packages/package-name.ts";
import { packageSet } from "../../nix/packages/package-set.ts";
import { type Request, requestKey } from "../../nix/packages/request.ts";
import { resolvePackages } from "../../nix/packages/resolve.ts";
import { findByUpstream } from "../../nix/packages/upstreams.ts";
import { NeedsNixError, type NixContext } from "../../nix/run/context.ts";
import type { OwnProblem } from "../../nix/run/errors.ts";
import { openVersionIndex } from "../../nix/versions/fetch-index.ts";
import { compareVersions, fits, withoutBuild } from "../../nix/versions/numbering.ts";
import { pinsIn } from "../../nix/versions/pinned.ts";
import { type Origin, type Problem, UserError } from "../../ui/errors.ts";
import { accepting, isReadyBuilt } from "./end-of-life.ts";
import { isInstallerName, namesUpstream } from "./wishes.ts";

export interface Wish {
  /** As written, with its version. */
  name: string;
  origin: Origin;
}

export interface Choice {
  /** Absent where nothing can be had. */
  name?: string;
  /** Further store paths that belong to it, such as its manual. */
  morePaths?: string[];
  /** The version that is taken in place of the one asked for. */
  otherVersion?: string;
  /** Why a better one was not taken, where nixpkgs refused it or the version index could not be read. */
  obstacle?: Omit<OwnProblem, "origin">;
  /** The network or a flag was in the way of something better. */
  mayPass?: boolean;
  /** `name` is the store path of its makers' own release. */
  isRelease?: boolean;
  /** It comes from another revision of nixpkgs, which has not been looked at. */
  isUnconfirmed?: boolean;
  /** nixpkgs marks this version as insecure. */
  isInsecure?: boolean;
  /** What `permittedInsecurePackages` needs for it. A revision from before the mark needs nothing. */
  accepts?: string[];
}

interface Candidate extends Pick<Choice, "isInsecure" | "accepts"> {
  name: string;
  attribute: string;
  version?: string;
  /** It is the version that was asked for. */
  isExact: boolean;
  /** Only the version index has it. */
  isElsewhere?: boolean;
  /** Its version in the package set. Candidates that agree on this are the same package. */
  found?: string;
}

interface Search extends Wish {
  /** Best first. */
  candidates: Candidate[];
  /** Why the best candidate failed. */
  failure?: Choice["obstacle"];
  isRenamed?: boolean;
  indexFault?: Choice["obstacle"];
}

/** nixpkgs has these under another name where no version is given. */
const USUAL_ATTRIBUTES = new Map([
  ["python", "python3"],
  ["elixir", "beamPackages.elixir"],
  ["erlang", "beamPackages.erlang"],
  ["mysql", "mysql84"],
]);

export function splitName(written: string): { base: string; version?: string; outputs: string } {
  const [, base = written, version, outputs = ""] = /^((?:\w+:)?@?[^@^#]+)(?:@([^@^#/]+))?(\^.*)?$/.exec(written) ?? [];
  return { base, version, outputs };
}

function candidatesFor(written: string, attribute: string | undefined): Candidate[] {
  const { version, outputs } = splitName(written);
  if (attribute === undefined) return [];
  const plain = usualBuildOf(attribute);
  const usual = { name: (USUAL_ATTRIBUTES.get(plain) ?? plain) + outputs, attribute: plain, isExact: !version };
  const near = [...new Set([attribute, plain])].flatMap((build) =>
    (version ? nearVersions(plain, version) : []).map((each) => ({
      name: `${build}@${each}${outputs}`,
      attribute: build,
      version: each,
      isExact: each === version && build === attribute,
    })),
  );
  return [...near, usual];
}

/** Each request has an origin of its own, by which an error is traced back to it. */
export function requestFor(name: string, origin: Origin, describeOnly = false): Request {
  return { ref: { name, origin: { ...origin } }, system: currentSystem(), describeOnly };
}

/** Whether the cache or the lock has every package as it is written, so that Nix is not needed. */
async function areAllKnown(wishes: readonly Wish[], context: NixContext): Promise<boolean> {
  if (wishes.some(({ name }) => namesUpstream(name))) return false;
  try {
    const requests = wishes.map(({ name, origin }) => requestFor(name, origin));
    await resolvePackages(requests, { ...context, mayStartNix: false });
    return true;
  } catch (error) {
    if (error instanceof NeedsNixError || (error instanceof UserError && !(error instanceof NotAllowedError)))
      return false;
    throw error;
  }
}

/** `openssl@3` is the oldest series that nixpkgs keeps, which is a poor substitute for 3.4 where the usual one is 3.6. */
function isBehindUsual({ isExact, version, found }: Candidate, all: readonly Candidate[]): boolean {
  const usual = all.find((one) => !one.version)?.found;
  return !isExact && !!version && !!found && !!usual && fits(usual, version) && compareVersions(found, usual) < 0;
}

/** Gives each wish the candidates that the package set, the lock or the version index has. */
async function findCandidates(wishes: readonly Wish[], context: NixContext): Promise<Search[]> {
  const bases = wishes.map(({ name }) =>
    splitName(name).base.replace(/^repo:(.*)/, (_, path: string) => repositoryTool(path).name),
  );
  const refs = wishes.filter(({ name }) => !namesUpstream(name));
  const set = await packageSet(refs, context);
  const found = await findByUpstream(bases.filter(namesUpstream), set, context);
  const searches = wishes.map((wish, at): Search => {
    const base = bases[at] ?? "";
    return { ...wish, candidates: candidatesFor(wish.name, namesUpstream(base) ? found.get(base) : base) };
  });
  const all = searches.flatMap(({ candidates, origin }) => candidates.map((candidate) => ({ candidate, origin })));
  const requests = all.map(({ candidate, origin }) => requestFor(candidate.name, origin, true));
  const answers = await evaluateLeniently(requests, set, context);
  const pins = pinsIn(context.lock);
  for (const [at, { candidate }] of all.entries()) {
    const answer = answers[at];
    candidate.isElsewhere = answer?.kind === "miss" && !pins.has(`${candidate.attribute}@${candidate.version}`);
    candidate.found = answer?.kind === "package" ? answer.package.version : undefined;
  }
  const needsIndex = searches.filter(({ candidates: [best] }) => best?.isElsewhere && best.version);
  const index =
    needsIndex.length > 0 &&
    (await openVersionIndex(context).catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      for (const search of needsIndex)
        search.indexFault = {
          message: `other versions cannot be looked up: ${error.message}`,
          ofNetwork: obstacleOf(error).ofNetwork,
        };
    }));
  const exists = ({ isElsewhere, attribute, version }: Candidate): boolean =>
    !isElsewhere || (!!version && !!index && index.candidates(attribute, version).length > 0);
  return searches.map((search) => {
    // An installer has every version, so only a close one from nixpkgs is better, unless the network seems to be down.
    const count = isInstallerName(search.name) && !search.indexFault ? 2 : undefined;
    const near = search.candidates.slice(0, count).filter(({ version, isExact }) => !count || version || isExact);
    return { ...search, candidates: near.filter((one) => exists(one) && !isBehindUsual(one, near)) };
  });
}

/** Whether a version that nixpkgs has just refused as insecure is worth another try. */
async function keepsInsecure(
  { candidates: [best], origin }: Search,
  { packageNames }: InsecurePackageError,
  context: NixContext,
): Promise<boolean> {
  if (!best?.version || best.accepts) return false;
  if (best.isInsecure) best.accepts = packageNames;
  else best.isInsecure = await isReadyBuilt(requestFor(best.name, origin), packageNames, context);
  return best.isInsecure;
}

/** Resolves the best candidates, and drops each one that fails. Gives the versions of those that remain. */
async function confirm(
  searches: readonly Search[],
  context: NixContext,
  mayPin: boolean,
): Promise<Map<Search, string>> {
  for (;;) {
    const open = searches.flatMap((search) => {
      const [best] = search.candidates;
      return best && (mayPin || !best.isElsewhere) ? [{ search, request: requestFor(best.name, search.origin) }] : [];
    });
    const accepted = searches.flatMap(({ candidates: [best] }) => best?.accepts ?? []);
    try {
      const resolved = await resolvePackages(
        open.map(({ request }) => request),
        accepting(context, accepted),
      );
      return new Map(open.map(({ search, request }) => [search, resolved.get(requestKey(request))?.version ?? ""]));
    } catch (error) {
      if (!(error instanceof UserError) || error instanceof NotAllowedError) throw error;
      for (const { origin, ...problem } of error.problems) {
        const search = open.find(({ request }) => request.ref.origin === origin)?.search;
        if (!search) throw error;
        if (error instanceof InsecurePackageError) {
          const [best] = search.candidates;
          // Only another revision is likely to have it ready built.
          if (best?.version && !mayPin && !context.locked) best.isElsewhere = true;
          if ((best?.isElsewhere && !mayPin) || (await keepsInsecure(search, error, context))) continue;
        }
        const failed = search.candidates.shift()?.found;
        search.candidates = search.candidates.filter(({ found }) => !failed || found !== failed);
        // nixpkgs keeps an old name only to say what the new one is.
        const renamed = /renamed to(?:\/replaced by)? '([\w.-]+)'/.exec(problem.detail ?? "")?.[1];
        if (renamed && !search.isRenamed) search.candidates.push(...candidatesFor(search.name, renamed).slice(-1));
        else search.failure ??= problem;
        search.isRenamed ||= !!renamed;
      }
    }
  }
}

/** A flake that cannot be fetched would fail the look-up of all the others, so each is tried alone first. */
async function faultOfSource({ name, origin }: Wish, context: NixContext): Promise<Choice["obstacle"]> {
  const request = requestFor(name, origin);
  if (namesUpstream(name) || /^(attribute|version)$/.test(parsePackageName(request.ref).kind)) return undefined;
  return resolvePackages([request], context).then(() => undefined, obstacleOf);
}

/** Rethrows what is no fault of one package. */
export function obstacleOf(error: unknown): Omit<OwnProblem, "origin"> {
  if (!(error instanceof UserError) || error instanceof NotAllowedError) throw error;
  const { origin: _, ...obstacle } = error.problems[0] as Problem;
  return obstacle;
}

/**
 * One choice for each wish. Throws where the package set itself cannot be had.
 * Without `mayPin`, no other revision of nixpkgs is downloaded.
 */
export async function chooseSubstitutes(
  wishes: readonly Wish[],
  context: NixContext,
  mayPin: boolean,
): Promise<Choice[]> {
  if (await areAllKnown(wishes, context)) return wishes.map(({ name }) => ({ name }));
  if (!context.mayStartNix) throw new NeedsNixError();
  const faults = new Map<Wish, Choice["obstacle"]>();
  for (const wish of context.locked ? [] : wishes) faults.set(wish, await faultOfSource(wish, context));
  const sound = wishes.filter((wish) => !faults.get(wish));
  const searches = await findCandidates(sound, context);
  const versions = await confirm(searches, context, mayPin);
  return wishes.map((wish): Choice => {
    const search = searches[sound.indexOf(wish)];
    if (!search) return { obstacle: faults.get(wish), mayPass: faults.get(wish)?.ofNetwork };
    const { candidates, failure, indexFault, name } = search;
    const [best] = candidates;
    const obstacle = failure ?? (best && indexFault);
    if (!best) return isInstallerName(name) ? { name } : { obstacle };
    const { isInsecure, accepts } = best;
    const taken = { name: best.name, isInsecure, accepts, isUnconfirmed: !versions.has(search) };
    // `27.3.4` is a whole version, though 27.3.4.13 starts with it.
    const [asked = 0, got = 0] = [best.version, withoutBuild(versions.get(search) ?? "")].map(
      (one) => one?.split(".").length ?? 0,
    );
    return best.isExact && (asked < 3 || got <= asked)
      ? taken
      : {
          ...taken,
          otherVersion: versions.get(search) || best.version || "?",
          obstacle,
          mayPass: indexFault?.ofNetwork,
        };
  });
}
