// Finds the store paths that devshell.lock records for each package, on each system.

import { currentSystem } from "../../host/environment.ts";
import { UserError } from "../../ui/errors.ts";
import { warn } from "../../ui/report.ts";
import { didYouMean } from "../../ui/suggest.ts";
import { readNoMoreThan } from "../inputs/trace.ts";
import { AnswerCache } from "../packages/answer-cache.ts";
import { evaluateLeniently, type LenientAnswer } from "../packages/evaluate.ts";
import { type PackageSet, packageSet } from "../packages/package-set.ts";
import type { Request, ResolvedPackage } from "../packages/request.ts";
import type { NixContext } from "../run/context.ts";
import { type MissingVersion, missingVersion, pinMissingVersions } from "../versions/look-up.ts";
import { withVersionPins } from "../versions/pinned.ts";
import { LenientCache, type LockAnswer } from "./lenient-cache.ts";
import type { Lock } from "./lock-file.ts";
import {
  entriesFor,
  lockLabel,
  type PackageRecord,
  recordedPackage,
  recordedSystems,
  requestFingerprint,
} from "./locked-packages.ts";
import { INTEL_MAC } from "./nixpkgs-source.ts";

export const USUAL_SYSTEMS = ["aarch64-darwin", "aarch64-linux", "x86_64-darwin", "x86_64-linux"];

export function lockedSystems({ nixpkgs }: NixContext): string[] {
  const { systems = USUAL_SYSTEMS } = nixpkgs;
  const unknown = systems.find((system) => !/^\w+-(linux|darwin|\w+bsd|cygwin)$/.test(system));
  if (unknown === undefined) return [...new Set(systems)];
  throw new UserError({
    message: `\`${unknown}\` in \`nixpkgs.systems\` is not the name of a system`,
    help: didYouMean(unknown, USUAL_SYSTEMS) ?? `write full names, such as ${USUAL_SYSTEMS.join(", ")}`,
  });
}

/** A system that the package set does not load for. The project cannot be entered there, whatever its packages. */
export interface RefusedSystem {
  system: string;
  /** `[nixpkgs] systems` asks for it. */
  isListed: boolean;
}

interface Outcome {
  request: Request;
  /** Absent where the lock cannot record the request. It then has no answer either. */
  fingerprint?: string;
  /** What the old lock has for it. */
  recorded?: ResolvedPackage;
  answer?: LenientAnswer;
}

interface Item extends Omit<Outcome, "answer"> {
  id: string;
  /** The project's files that the fingerprint covers. */
  files: string[];
}

/** Pins the versions that only other systems ask for. A failure is no reason to stop, since this system has its packages. */
async function pinForOthers(missing: MissingVersion[], set: PackageSet, context: NixContext): Promise<boolean> {
  if (missing.length === 0) return false;
  try {
    await pinMissingVersions(missing, set, context);
    return true;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    for (const problem of error.problems) warn(problem);
    return false;
  }
}

/** Gathers what the lock says about packages, over all of a project's shells. */
export class PackageRecorder {
  readonly records: PackageRecord[] = [];
  /** The set has no such package for that system, or refuses it there. */
  readonly unavailable: Request[] = [];
  /** They depend on more than a lock can vouch for. */
  readonly unrecordable: Request[] = [];
  readonly refused: RefusedSystem[] = [];
  /** Shells have most packages in common, and each is evaluated once. */
  private readonly answers = new Map<string, LockAnswer>();
  private readonly cache = new LenientCache();

  /** With `reuse`, Nix is asked only what neither the cache nor the old lock tells. */
  constructor(
    private readonly old: Lock,
    private readonly reuse: boolean,
  ) {}

  /** What the old lock has for the packages that cannot be recorded now. */
  get hiddenEntries(): Record<string, unknown[]> {
    const entries = this.unrecordable.map(lockLabel).map((label) => [label, entriesFor(this.old, label)] as const);
    return Object.fromEntries(entries.filter(([, { length }]) => length > 0));
  }

  /** Records one shell's requests, for all systems in one evaluation. */
  async record(requests: readonly Request[], context: NixContext): Promise<void> {
    if (requests.length === 0) return;
    const set = await packageSet(
      requests.map(({ ref }) => ref),
      context,
    );
    let outcomes = await this.answer(requests, set, context);
    const foundHere = outcomes.flatMap(({ request, answer }) =>
      request.system === currentSystem() && answer?.kind !== "miss" ? lockLabel(request) : [],
    );
    const missing = outcomes.flatMap(({ request, answer }) =>
      answer?.kind === "miss" && !foundHere.includes(lockLabel(request))
        ? (missingVersion(request, answer.miss, answer.problem) ?? [])
        : [],
    );
    if (await pinForOthers(missing, set, context)) outcomes = await this.answer(requests, set, context);
    const refused = outcomes.filter(({ request, answer }) => answer?.kind === "refused" && !request.pin);
    const skipped = new Set(refused.map(({ request }) => request.system));
    for (const system of skipped) this.refused.push({ system, isListed: context.nixpkgs.systems !== undefined });
    for (const { request, fingerprint, recorded, answer } of outcomes) {
      // A package that builds something in order to be evaluated can only be recorded on its own system.
      const kept = request.system === currentSystem() ? undefined : recorded;
      const found = answer?.kind === "package" ? answer.package : kept;
      if (!fingerprint) this.unrecordable.push(request);
      else if (skipped.has(request.system) && !recorded) continue;
      else if (found) this.records.push({ request, fingerprint, found });
      else this.unavailable.push(request);
    }
  }

  /**
   * A lock does not say that its nixpkgs has dropped Intel Macs. It shows in that the lock has none of their paths,
   * although it has the package for other Macs and no `systems` leaves them out.
   */
  private lockShowsRefusal(request: Request, fingerprint: string, { nixpkgs }: NixContext): boolean {
    if (request.system !== INTEL_MAC || nixpkgs.systems || currentSystem() === INTEL_MAC) return false;
    const systems = recordedSystems(this.old, request, fingerprint);
    return systems.includes("aarch64-darwin") && !JSON.stringify(this.old.packages).includes(`"${INTEL_MAC}":`);
  }

  /** Nix's own earlier answers come before the lock's, which someone may have edited. */
  private known(item: Item, entered: AnswerCache, context: NixContext): LockAnswer | undefined {
    const { id, request, fingerprint = "", files, recorded } = item;
    const resolved = request.system === currentSystem() && files.length === 0 ? entered.get(request) : undefined;
    if (resolved && !resolved.ofProject)
      return { kind: "package", package: request.describeOnly ? { ...resolved, paths: [] } : resolved };
    const cached = this.cache.get(id);
    if (cached?.kind === "package" || !recorded)
      return cached ?? (this.lockShowsRefusal(request, fingerprint, context) ? { kind: "refused" } : undefined);
    return { kind: "package", package: recorded };
  }

  private async answer(requests: readonly Request[], set: PackageSet, context: NixContext): Promise<Outcome[]> {
    const entered = new AnswerCache(set, context);
    const open = new Map<string, Item>();
    const items = withVersionPins(requests, context).map((request): Item => {
      const { hash: fingerprint, files = [] } = requestFingerprint(request, set, context) ?? {};
      const id = JSON.stringify([lockLabel(request), fingerprint, request.system]);
      const recorded = fingerprint ? recordedPackage(this.old, request, fingerprint) : undefined;
      return { id, request, fingerprint, files, recorded };
    });
    for (const item of items.filter(({ id, fingerprint }) => fingerprint && !this.answers.has(id))) {
      const known = this.reuse ? this.known(item, entered, context) : undefined;
      if (known) this.answers.set(item.id, known);
      else open.set(item.id, item);
    }
    const asked = [...open.values()];
    const answers = await evaluateLeniently(
      asked.map(({ request }) => request),
      set,
      context,
    );
    const covered = [...new Set(asked.flatMap(({ files }) => files))];
    for (const [index, { id, request, files }] of asked.entries()) {
      const given = answers[index] as LenientAnswer;
      // A fingerprint names its files before Nix runs, so it counts only if Nix then read no others.
      const trace = files.length > 0 && given.kind === "package" && given.trace;
      const answer: LockAnswer = trace && !readNoMoreThan(trace, covered) ? { kind: "uncovered" } : given;
      this.answers.set(id, answer);
      // A version that is missing may yet get a pin.
      if (answer.kind !== "miss" || !missingVersion(request, answer.miss, answer.problem)) this.cache.put(id, answer);
    }
    return items.map(({ id, request, fingerprint, recorded }) => {
      const answer = this.answers.get(id);
      return answer?.kind === "uncovered" ? { request } : { request, fingerprint, recorded, answer };
    });
  }
}
