// Works out what devshell.lock should hold for the config, and writes it.

import { rmSync } from "node:fs";
import { join } from "node:path";
import { LOCAL_CONFIG_NAME, LOCK_NAME } from "../config/find.ts";
import { type Inputs, readFromDisk } from "../config/inputs.ts";
import { currentSystem } from "../host/environment.ts";
import { writeAtomically } from "../host/files.ts";
import { draftLockStore, emptyLock, type Lock, lockText, readLock } from "../nix/lock/lock-file.ts";
import { entriesFor, lockEntries, lockLabel } from "../nix/lock/locked-packages.ts";
import { chooseNixpkgs } from "../nix/lock/nixpkgs-source.ts";
import { pinSources, type SourceRef } from "../nix/lock/pins.ts";
import { lockedSystems, PackageRecorder } from "../nix/lock/record.ts";
import { requestsFor } from "../nix/packages/closure.ts";
import { movableSources } from "../nix/packages/package-set.ts";
import type { Request } from "../nix/packages/request.ts";
import { resolvePackages } from "../nix/packages/resolve.ts";
import type { LockStore } from "../nix/run/context.ts";
import { wishOf } from "../nix/versions/pinned.ts";
import { type Plan, type WantedPackage, wantedPackages } from "../plan/plan.ts";
import { openEveryShell, type Project } from "../project/open.ts";
import type { Selection } from "../project/selection.ts";
import { keepingAllowed } from "../trust/decide.ts";
import { UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { type Gaps, reportUnavailable } from "./lock-gaps.ts";
import { teammateInputs } from "./teammate-inputs.ts";

export interface Relocked extends Gaps {
  /** Undefined where there should be no lock. */
  text?: string;
}

export function lockPath({ folder }: Selection): string {
  return join(folder, LOCK_NAME);
}

/** The packages of an extended project are in that project's lock. */
function ownPackages(plan: Plan): WantedPackage[] {
  return wantedPackages(plan).filter(({ ref }) => !ref.root);
}

export function requestsOf({ plan }: Project, systems: readonly string[] = [currentSystem()]): Request[] {
  return systems.flatMap((system) => requestsFor(ownPackages(plan), system));
}

export function hasPackages(project: Project): boolean {
  return requestsOf(project, [currentSystem(), ...lockedSystems(project.context)]).length > 0;
}

/** The sources that the shells name, each once. */
export function sourcesOf(projects: readonly Project[]): SourceRef[] {
  const all = projects.flatMap(({ plan, context }) =>
    movableSources(
      ownPackages(plan).map(({ ref }) => ref),
      context,
    ),
  );
  return all.filter(({ url }, index) => all.findIndex((one) => one.url === url) === index);
}

/** The keys under which the shells' packages would have a version pin. */
function wishKeys(projects: readonly Project[]): Set<string> {
  return new Set(projects.flatMap(({ plan }) => ownPackages(plan).flatMap(({ ref }) => wishOf(ref)?.key ?? [])));
}

/** The shells as a teammate has them, without devshell.local.toml. */
async function teammateShells(
  selection: Selection,
  own: Project[],
  inputs: Inputs,
  lock: LockStore,
): Promise<Project[]> {
  if (!inputs.read(join(selection.folder, LOCAL_CONFIG_NAME))) return own;
  return openEveryShell(selection, { inputs: teammateInputs(selection, inputs), mayStartNix: true, lock });
}

/**
 * Works out the lock that follows from `old` and the config, and writes nothing. With `reuse`, what `old` records
 * for the same fingerprint is taken as it is; without, Nix is asked again.
 */
export async function nextLock(selection: Selection, inputs: Inputs, old: Lock, reuse: boolean): Promise<Relocked> {
  const lock = draftLockStore(
    lockPath(selection),
    Buffer.from(lockText(reuse ? old : { ...old, packages: undefined })),
  );
  const projects = await openEveryShell(selection, { inputs, mayStartNix: true, lock });
  const ofTeammate = await teammateShells(selection, projects, inputs, lock);
  const wanted = ofTeammate.map((project) => requestsOf(project, lockedSystems(project.context)));
  const withPackages = [...projects, ...ofTeammate].filter(hasPackages);
  if (withPackages[0]) await pinSources(sourcesOf(withPackages), withPackages[0].context);
  // A package that this system cannot have is an error. For other systems it is only a warning.
  for (const project of projects) await resolvePackages(requestsOf(project), project.context);
  const recorder = new PackageRecorder(old, reuse);
  for (const [index, { context }] of ofTeammate.entries()) await recorder.record(wanted[index] ?? [], context);
  const overridden = projects.some(({ context }) => chooseNixpkgs(context).from === "environment");
  const named = new Set(sourcesOf([...projects, ...ofTeammate]).map(({ url }) => url));
  // While DEVSHELL_NIXPKGS is set, the project's own nixpkgs looks unused. Its pin and packages must stay.
  const pins = Object.entries(readLock(lock).sources).filter(([url]) => overridden || named.has(url));
  const packages = { ...(overridden && recorder.hiddenEntries), ...lockEntries(recorder.records) };
  const hasEntries = Object.keys(packages).length > 0;
  const wished = wishKeys([...projects, ...ofTeammate]);
  const versions = Object.entries(readLock(lock).versions ?? {}).filter(([key]) => wished.has(key));
  const next: Lock = {
    ...emptyLock(),
    sources: Object.fromEntries(pins),
    versions: Object.fromEntries(versions),
    ...(hasEntries && { packages }),
  };
  const { records, unavailable, unrecordable, refused } = recorder;
  const text = pins.length > 0 || versions.length > 0 || hasEntries ? lockText(next) : undefined;
  return { text, projects, overridden, records, unavailable, unrecordable, refused };
}

export function currentLock(selection: Selection, inputs: Inputs): Lock {
  const path = lockPath(selection);
  return readLock({ path, read: () => inputs.read(path) });
}

/** A pin that nothing here uses may serve a teammate's devshell.local.toml. */
function differsOnlyByUnusedPins(path: string, bytes: Buffer | undefined, text: string | undefined): boolean {
  const old = readLock({ path, read: () => bytes });
  const next = readLock({ path, read: () => (text === undefined ? undefined : Buffer.from(text)) });
  const [sources, versions] = [
    { ...old.sources, ...next.sources },
    { ...old.versions, ...next.versions },
  ];
  const withUnused = lockText({ ...next, sources, versions });
  return withUnused !== lockText(next) && withUnused === lockText(old);
}

/** Whether the lock must change to `text`; under --locked that is an error. Line ends are ignored, as git may convert them. */
function changesLock(selection: Selection, text: string | undefined): boolean {
  const path = lockPath(selection);
  const bytes = readFromDisk(path);
  if (bytes?.toString().replaceAll("\r\n", "\n") === text) return false;
  if (!selection.flags.locked) return true;
  if (differsOnlyByUnusedPins(path, bytes, text)) return false;
  throw new UserError({
    message: `${displayPath(path)} is out of date, and --locked forbids changing it`,
    help: "run `devshell lock` and commit the result",
  });
}

/** An allowed project stays allowed. Returns whether anything changed. */
export function saveLock(selection: Selection, text: string | undefined): boolean {
  if (!changesLock(selection, text)) return false;
  const path = lockPath(selection);
  const bytes = text === undefined ? undefined : Buffer.from(text);
  keepingAllowed(selection.configFile, new Map([[path, bytes]]), () =>
    bytes ? writeAtomically(path, bytes) : rmSync(path, { force: true }),
  );
  return true;
}

/** The text that devshell.lock should have for these inputs; undefined where there should be none. Writes nothing. */
export async function relock(selection: Selection, inputs: Inputs): Promise<string | undefined> {
  const old = currentLock(selection, inputs);
  const { text, records, unavailable, projects } = await nextLock(selection, inputs, old, true);
  const isNew = (request: Request): boolean => entriesFor(old, lockLabel(request)).length === 0;
  reportUnavailable({ records, projects, unavailable: unavailable.filter(isNew) });
  return changesLock(selection, text) ? text : inputs.read(lockPath(selection))?.toString();
}
