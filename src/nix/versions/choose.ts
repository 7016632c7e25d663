// Turns the index's hints into pins. The index is not trusted: each revision is downloaded from NixOS/nixpkgs by its
// commit hash alone, and evaluated to see that it has the version.

import type { Origin } from "../../ui/errors.ts";
import { escapeControls, inform } from "../../ui/output.ts";
import type { Revision, VersionPin } from "../lock/lock-file.ts";
import { fetchPins } from "../lock/pins.ts";
import { evaluateLeniently, type LenientAnswer } from "../packages/evaluate.ts";
import type { PackageSet } from "../packages/package-set.ts";
import type { NixContext } from "../run/context.ts";
import { withoutBuild } from "./numbering.ts";
import { revisionName, revisionUrl } from "./pinned.ts";
import type { Release, VersionIndex } from "./version-index.ts";

/** Each try downloads a nixpkgs, so an index that keeps being wrong is given up on. */
const MAX_TRIES = 3;

/** One package that needs a pin. */
export interface PinSearch {
  key: string;
  system: string;
  origin?: Origin;
  /** Best first. */
  candidates: Release[];
  /** Whether a version will do that is not the one in the index, which lists what each revision has for Linux. */
  accepts(version: string): boolean;
}

export interface Found {
  pin?: VersionPin;
  /** Why each better candidate was not taken. */
  rejections: string[];
  /** The last revision that was tried does not run on the system at all. */
  lacksSystem?: boolean;
}

interface Open extends PinSearch, Found {
  /** Revisions of other packages that turned out not to have the best candidate. */
  notIn: Set<number>;
}

/** The best version, under an attribute that may have it at this offset. */
function releaseAt({ candidates, notIn }: Open, offset: number): Release | undefined {
  const best = candidates.filter(({ version }) => version === candidates[0]?.version);
  const certain = best.find(({ last }) => last === offset);
  const possible = best.find(({ earliest, last }) => earliest <= offset && offset <= last);
  return certain ?? (notIn.has(offset) ? undefined : possible);
}

/**
 * A revision that the lock already has costs no download. Otherwise the package whose version went away first decides:
 * it can be had no later, and its last revision has the best chance of serving the others too.
 */
function nextOffset(open: readonly Open[], atHand: readonly number[]): number {
  const free = atHand.filter((offset) => open.some((search) => releaseAt(search, offset)));
  return free.length > 0 ? Math.max(...free) : Math.min(...open.map(({ candidates }) => candidates[0]?.last ?? 0));
}

function faultOf(
  answer: LenientAnswer | undefined,
  { attribute, version }: Release,
  system: string,
): string | undefined {
  if (answer?.kind === "package")
    return withoutBuild(answer.package.version) === withoutBuild(version)
      ? undefined
      : `has ${attribute} ${answer.package.version}, not ${version}`;
  if (answer?.kind === "refused") return `does not support ${system}`;
  return answer?.kind === "miss" ? `has no package ${attribute}` : `cannot evaluate ${attribute} for ${system}`;
}

/** Downloads the revision, and says whether its content is what the index claims. */
export async function downloadRevision(
  revision: Revision,
  wanted: readonly Pick<PinSearch, "key" | "origin">[],
  context: NixContext,
): Promise<boolean> {
  const names = wanted.map(({ key }) => key).join(", ");
  inform(escapeControls(`getting ${revisionName(revision)} for ${names}`));
  // With the index's narHash in the request, Nix would take any tree with that hash from a binary cache.
  const [locked] = await fetchPins([{ url: revisionUrl(revision), origin: wanted[0]?.origin }], context);
  return locked?.narHash === revision.narHash;
}

/** Finds a pin for each search, on as few revisions as it can. `known` are the revisions that the lock has already. */
export async function chooseRevisions(
  searches: readonly PinSearch[],
  known: readonly Revision[],
  { index, set, context }: { index: VersionIndex; set: PackageSet; context: NixContext },
): Promise<Map<string, Found>> {
  const all = searches.map((search): Open => ({ ...search, rejections: [], notIn: new Set() }));
  const atHand = new Map(known.map(({ rev, narHash, date }) => [index.offsetOf(rev), { rev, narHash, date }]));
  for (;;) {
    const open = all.filter((one) => !one.pin && one.candidates.length > 0 && one.rejections.length < MAX_TRIES);
    if (open.length === 0) return new Map(all.map((one) => [one.key, one]));
    const offset = nextOffset(open, [...atHand.keys()]);
    const revision = atHand.get(offset) ?? (index.revisionAt(offset) as Revision);
    const tries = open.flatMap((search) => {
      const release = releaseAt(search, offset);
      if (!release) return [];
      return [{ search, release, pin: { ...revision, attribute: release.attribute, version: release.version } }];
    });
    const wanted = tries.map(({ search }) => search);
    const isGenuine = atHand.has(offset) || (await downloadRevision(revision, wanted, context));
    const requests = tries.map(({ search: { key, system, origin }, pin }) => ({
      ref: { name: key, origin },
      system,
      describeOnly: true,
      pin,
    }));
    const answers = isGenuine ? await evaluateLeniently(requests, set, context) : [];
    if (isGenuine) atHand.set(offset, revision);
    for (const [at, { search, release, pin }] of tries.entries()) {
      const fault = isGenuine ? faultOf(answers[at], release, search.system) : "has another hash than the index says";
      search.notIn.add(offset);
      // Only at its last revision has the index promised the version. Anywhere else it was a guess.
      const isPromised = offset === release.last;
      const answer = answers[at];
      if (fault && isPromised) search.rejections.push(`${revisionName(revision)} ${fault}`);
      if (answer?.kind === "package" && (!fault || (isPromised && search.accepts(answer.package.version))))
        search.pin = { ...pin, version: answer.package.version };
      else if (isPromised) {
        search.lacksSystem = answer?.kind === "refused";
        const isSameHint = ({ last, version }: Release): boolean => last === offset && version === release.version;
        const isHopeless = (one: Release): boolean =>
          search.lacksSystem || !isGenuine ? isSameHint(one) : one === release;
        search.candidates = search.candidates.filter((one) => !isHopeless(one));
        if (search.candidates[0]?.version !== release.version) search.notIn.clear();
      }
    }
  }
}
