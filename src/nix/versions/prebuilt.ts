// The public binary cache stops building a package once nixpkgs marks it as insecure, and compiling Node.js takes an
// hour. So a version that the user has accepted as insecure comes from the last revision that a cache has built.

import { existsSync } from "node:fs";
import { UserError } from "../../ui/errors.ts";
import { isFirstTime } from "../../ui/once.ts";
import { escapeControls, inform } from "../../ui/output.ts";
import { warn } from "../../ui/report.ts";
import type { VersionPin } from "../lock/lock-file.ts";
import { unrecorded } from "../lock/locked-packages.ts";
import { acceptedAsInsecure, evaluateLeniently } from "../packages/evaluate.ts";
import type { PackageSet } from "../packages/package-set.ts";
import type { Request, ResolvedPackage } from "../packages/request.ts";
import { binaryCaches } from "../run/binary-caches.ts";
import type { NixContext } from "../run/context.ts";
import { canDownload } from "../run/realise.ts";
import { downloadRevision } from "./choose.ts";
import { openVersionIndex } from "./fetch-index.ts";
import { compareVersions, fits, withoutBuild } from "./numbering.ts";
import { revisionName, savePins, type VersionPins, wishOf } from "./pinned.ts";
import type { Release, VersionIndex } from "./version-index.ts";

/** Each try downloads a nixpkgs. */
const MAX_TRIES = 4;

export interface Answered {
  request: Request;
  found: ResolvedPackage;
}

/** The day of the revision that the package comes from now. A folder has none. */
function dateOf({ pin }: Request, { source }: PackageSet): string | undefined {
  const seconds = source.kind === "locked" && Number(source.locked.lastModified);
  return pin?.date ?? (seconds ? new Date(seconds * 1000).toJSON().slice(0, 10) : undefined);
}

/** The mark usually comes while the last release is current, so that release's first revision is tried too. */
function pinsToTry(releases: readonly Release[], index: VersionIndex, before: string | undefined): VersionPin[] {
  const distinct = [...Map.groupBy(releases, ({ version }) => version).values()].map(([best]) => best as Release);
  const pins = distinct.flatMap(({ attribute, version, last, earliest }, rank) =>
    [...new Set(rank === 0 ? [last, earliest] : [last])].flatMap((offset) => {
      const revision = index.revisionAt(offset);
      return revision && (!before || revision.date < before) ? [{ ...revision, attribute, version }] : [];
    }),
  );
  return pins.slice(0, MAX_TRIES);
}

async function findPrebuilt(
  { request, found }: Answered,
  set: PackageSet,
  context: NixContext,
): Promise<VersionPin | undefined> {
  const { key = "", name = "", version = "" } = wishOf(request.ref) ?? {};
  const index = await openVersionIndex(context);
  const isNoNewer = (release: Release): boolean =>
    compareVersions(withoutBuild(release.version), withoutBuild(found.version)) <= 0;
  for (const pin of pinsToTry(index.candidates(name, version).filter(isNoNewer), index, dateOf(request, set))) {
    if (!(await downloadRevision(pin, [{ key, origin: request.ref.origin }], context))) continue;
    const [answer] = await evaluateLeniently([{ ...request, pin }], set, context);
    if (answer?.kind !== "package" || !fits(answer.package.version, withoutBuild(version))) continue;
    if (!(await canDownload(answer.package.paths, context))) continue;
    const choice = `${answer.package.version} from ${revisionName(pin)}`;
    inform(
      escapeControls(`no binary cache has ${found.name} ${found.version}, so \`${key}\` is ${choice}, ready built`),
    );
    return { ...pin, version: answer.package.version };
  }
  return undefined;
}

/** A package that the lock records is the team's choice, and stays. Another revision would lose the project's overlays. */
function mayMove({ request, found }: Answered, set: PackageSet, context: NixContext): boolean {
  if (!acceptedAsInsecure(set.config).includes(`${found.name}-${found.version}`) || found.ofProject) return false;
  if (!wishOf(request.ref)?.version || found.paths.every(({ path }) => existsSync(path))) return false;
  const isNeverRecorded = !request.pin && (set.overridden || set.source.kind !== "locked");
  return isNeverRecorded || unrecorded([request], set, context).length > 0;
}

/** Pins those of the packages that would have to be compiled because they are insecure, and writes the pins. */
export async function pinPrebuilt(
  answered: readonly Answered[],
  set: PackageSet,
  context: NixContext,
): Promise<VersionPins> {
  const pins = new Map<string, VersionPin>();
  const { mayStartNix, locked, offline, nixpkgs } = context;
  if (!mayStartNix || locked || offline || nixpkgs.versionIndex?.value === false) return pins;
  for (const each of answered.filter((one) => mayMove(one, set, context))) {
    const { ref } = each.request;
    const key = wishOf(ref)?.key ?? "";
    if (binaryCaches(context).length === 0 || !isFirstTime(`prebuilt ${key} ${each.found.paths[0]?.path}`)) continue;
    if (await canDownload(each.found.paths, context)) continue;
    if (ref.origin) context.inputs.requireDiskIsAllowed();
    const pin = await findPrebuilt(each, set, context).catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      warn({ message: `cannot look for a ready-built \`${key}\`: ${error.message}`, origin: ref.origin });
    });
    if (!pin) continue;
    pins.set(key, pin);
    savePins(new Map([[key, pin]]), () => ref.origin !== undefined, context);
  }
  return pins;
}
