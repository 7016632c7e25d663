import { currentSystem } from "../../host/environment.ts";
import { UserError } from "../../ui/errors.ts";
import { didYouMean } from "../../ui/suggest.ts";
import { evaluateLeniently } from "../packages/evaluate.ts";
import { packageSet } from "../packages/package-set.ts";
import type { Request } from "../packages/request.ts";
import type { NixContext } from "../run/context.ts";
import { fingerprintOf } from "./fingerprint.ts";
import type { Lock } from "./lock-file.ts";
import { entriesFor, lockLabel, type PackageRecord, recordedPackage } from "./locked-packages.ts";

const USUAL_SYSTEMS = ["aarch64-darwin", "aarch64-linux", "x86_64-darwin", "x86_64-linux"];

export function lockedSystems({ nixpkgs }: NixContext): string[] {
  const { systems = USUAL_SYSTEMS } = nixpkgs;
  const unknown = systems.find((system) => !/^\w+-(linux|darwin|\w+bsd|cygwin)$/.test(system));
  if (unknown === undefined) return [...new Set(systems)];
  throw new UserError({
    message: `\`${unknown}\` in \`nixpkgs.systems\` is not the name of a system`,
    help: didYouMean(unknown, USUAL_SYSTEMS) ?? `write full names, such as ${USUAL_SYSTEMS.join(", ")}`,
  });
}

/** Gathers what the lock says about packages, over all of a project's shells. */
export class PackageRecorder {
  readonly records: PackageRecord[] = [];
  /** The set has no such package for that system, or refuses it there. */
  readonly unavailable: Request[] = [];
  /** They depend on more than a lock can vouch for. */
  readonly unrecordable: Request[] = [];
  private readonly seen = new Set<string>();

  constructor(
    private readonly old: Lock,
    private readonly reuse: boolean,
  ) {}

  /** What the old lock has for the packages that cannot be recorded now. */
  get hiddenEntries(): Record<string, unknown[]> {
    const entries = this.unrecordable.map(lockLabel).map((label) => [label, entriesFor(this.old, label)] as const);
    return Object.fromEntries(entries.filter(([, { length }]) => length > 0));
  }

  /** Evaluates, in one go for all systems, the requests that no earlier shell had. */
  async record(requests: readonly Request[], context: NixContext): Promise<void> {
    if (requests.length === 0) return;
    const set = await packageSet(
      requests.map(({ ref }) => ref),
      context,
    );
    const open: (Omit<PackageRecord, "found"> & Partial<PackageRecord>)[] = [];
    for (const request of requests) {
      const fingerprint = fingerprintOf(request.ref, set, context)?.hash;
      const id = JSON.stringify([lockLabel(request), fingerprint, request.system]);
      if (this.seen.has(id)) continue;
      this.seen.add(id);
      const found = fingerprint ? recordedPackage(this.old, request, fingerprint) : undefined;
      if (!fingerprint) this.unrecordable.push(request);
      else if (found && this.reuse) this.records.push({ request, fingerprint, found });
      else open.push({ request, fingerprint, found });
    }
    const answers = await evaluateLeniently(
      open.map(({ request }) => request),
      set,
      context,
    );
    for (const [index, { request, fingerprint, found: recorded }] of open.entries()) {
      // A package that builds something in order to be evaluated can only be recorded on its own system.
      const found = answers[index] ?? (request.system === currentSystem() ? undefined : recorded);
      if (found) this.records.push({ request, fingerprint, found });
      else this.unavailable.push(request);
    }
  }
}
