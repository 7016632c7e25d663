import { Inputs } from "../config/inputs.ts";
import { currentSystem } from "../host/environment.ts";
import { FLAKE_LOCK_NAME, readFlakeLock } from "../nix/flake/flake-lock.ts";
import {
  draftLockStore,
  type Lock,
  type LockedRef,
  lockText,
  pinsWhere,
  readLock,
  writeLock,
} from "../nix/lock/lock-file.ts";
import { chooseNixpkgs, INTEL_MAC_NIXPKGS } from "../nix/lock/nixpkgs-source.ts";
import { fetchPins, overrideLockStore, type SourceRef } from "../nix/lock/pins.ts";
import { lockedSystems } from "../nix/lock/record.ts";
import { setOwner, usesFlakePackages } from "../nix/packages/package-set.ts";
import { displayName, requestKey } from "../nix/packages/request.ts";
import { resolvePackages } from "../nix/packages/resolve.ts";
import type { LockStore, NixContext } from "../nix/run/context.ts";
import { pinsIn, userVersionStore, wishOf } from "../nix/versions/pinned.ts";
import { hasPackages, requestsOf, sourcesOf } from "../project/lock-requests.ts";
import { openEveryShell, type Project } from "../project/open.ts";
import type { Selection } from "../project/selection.ts";
import { UserError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { displayPath } from "../ui/report.ts";
import { reportGaps } from "./lock-gaps.ts";
import { lockOf, nextLock, saveLock } from "./relock.ts";
import { chooseTargets, nixpkgsOf, type Targets } from "./update-targets.ts";
import { moveVersionPins, type Wanted } from "./update-versions.ts";

export interface MovedPin {
  url: string;
  before?: LockedRef;
  after: LockedRef;
}

export interface ChangedPackage {
  name: string;
  /** Absent where the old pin can no longer tell. Equal to `after` where only the store paths changed. */
  before?: string;
  after: string;
}

export interface Update {
  pins: MovedPin[];
  packages: ChangedPackage[];
  /** The packages that were named, and have nothing newer to move to. */
  current: { name: string; version: string }[];
}

async function movePins(
  sources: SourceRef[],
  old: Lock,
  context: NixContext,
): Promise<{ pins: MovedPin[]; lock: Lock }> {
  const fetched = sources.length > 0 ? await fetchPins(sources, context) : [];
  const pins = sources.map(({ url }, index) => ({ url, before: old.sources[url], after: fetched[index] ?? {} }));
  const moved = Object.fromEntries(pins.map(({ url, after }) => [url, after]));
  return { pins, lock: { ...old, sources: { ...old.sources, ...moved } } };
}

/** For a lock that holds pins alone. */
async function updatePlainLock(sources: SourceRef[], context: NixContext, dryRun: boolean): Promise<MovedPin[]> {
  const { pins, lock } = await movePins(sources, readLock(context.lock), context);
  if (!dryRun && pins.length > 0) writeLock(context.lock, lock);
  return pins;
}

function updateOverride({ nixpkgs }: Targets, context: NixContext, dryRun: boolean): Promise<MovedPin[]> {
  const applies = nixpkgs && chooseNixpkgs(context).from === "environment";
  return updatePlainLock(applies ? nixpkgsOf(context) : [], { ...context, lock: overrideLockStore() }, dryRun);
}

/** The versions that `-p` has pinned. */
function typedVersions(store: LockStore, context: NixContext): Wanted[] {
  return [...pinsIn(store).keys()].flatMap((name) => {
    const wish = wishOf({ name });
    return wish ? [{ ...wish, request: { ref: { name }, system: currentSystem(), describeOnly: true }, context }] : [];
  });
}

/** Moves the pins that `-p` and `search` use outside a project. */
export async function updateUserPins(words: readonly string[], context: NixContext, dryRun: boolean): Promise<Update> {
  const own = chooseNixpkgs(context).from === "environment" ? [] : nixpkgsOf(context).map(({ url }) => url);
  const sources = [...new Set([...own, ...Object.keys(readLock(context.lock).sources)])].map((url) => ({ url }));
  const store = userVersionStore();
  const lock = draftLockStore(context.lock.path, context.lock.read());
  const packages = typedVersions(store, { ...context, lock });
  const targets = chooseTargets(words, { sources, packages, contexts: [context] });
  const moved = await movePins(targets.sources, readLock(lock), context);
  writeLock(lock, moved.lock);
  const override = await updateOverride(targets, context, dryRun);
  const versions = draftLockStore(store.path, store.read());
  await moveVersionPins(packages, targets, versions);
  const [before, after] = [pinsIn(store), pinsIn(versions)];
  if (!dryRun && moved.pins.length > 0) writeLock(context.lock, moved.lock);
  if (!dryRun && packages.length > 0) writeLock(store, readLock(versions));
  const outcomes = [...before].map(([name, { version }]) => ({
    name,
    before: version,
    after: after.get(name)?.version ?? "from nixpkgs",
  }));
  const isNamed = (name: string): boolean => targets.packages?.some(({ key }) => key === name) ?? false;
  return {
    pins: [...moved.pins, ...override],
    packages: outcomes.filter(({ before, after }) => before !== after),
    current: outcomes.flatMap(({ name, before, after }) =>
      before === after && isNamed(name) ? { name, version: after } : [],
    ),
  };
}

/** Each package of nixpkgs that the shells name, once. Where it is for this system, that is the one to ask about. */
function packagesOf(projects: readonly Project[]): Wanted[] {
  const all = projects.flatMap((project) =>
    requestsOf(project, [currentSystem(), ...lockedSystems(project.context)]).flatMap((request) => {
      const wish = request.ref.origin && wishOf(request.ref);
      return wish ? [{ ...wish, request, context: project.context }] : [];
    }),
  );
  return all.filter(({ key }, at) => all.findIndex((one) => one.key === key) === at);
}

type Versions = Map<string, { name: string; version: string; paths: string }>;

/** What the shells' packages are on this system, by shell and request. */
async function versionsIn(projects: readonly Project[]): Promise<Versions> {
  const versions: Versions = new Map();
  for (const project of projects) {
    for (const [name, version] of Object.entries(project.documents.toolVersions ?? {}))
      versions.set(name, { name, version, paths: "" });
    const requests = requestsOf(project);
    const resolved = await resolvePackages(requests, project.context);
    for (const request of requests.filter(({ ref }) => ref.origin)) {
      const { version = "", paths = [] } = resolved.get(requestKey(request)) ?? {};
      const facts = { name: displayName(request.ref), version, paths: paths.map(({ path }) => path).join() };
      versions.set(`${project.selection.shell?.name} ${requestKey(request)}`, facts);
    }
  }
  return versions;
}

/** The old pin may be the very reason for the update: gone, or without a package that the config now names. */
async function versionsIfKnown(projects: readonly Project[]): Promise<Versions> {
  try {
    return await versionsIn(projects.map((project) => ({ ...project, context: { ...project.context, locked: true } })));
  } catch (error) {
    if (error instanceof UserError) return new Map();
    throw error;
  }
}

function changedPackages(before: Versions, after: Versions): ChangedPackage[] {
  const changes = [...after].flatMap(([key, { name, version, paths }]) => {
    const old = before.get(key);
    return old?.version === version && old.paths === paths ? [] : [{ name, before: old?.version, after: version }];
  });
  const distinct = new Map(changes.map((change) => [JSON.stringify(change), change]));
  return [...distinct.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}

function explainUnmoved(context: NixContext): void {
  const owner = setOwner(context)?.folder;
  if (owner) {
    const place = escapeControls(displayPath(owner));
    inform(`nixpkgs belongs to the project that this one extends: run \`devshell update\` in ${place}`);
    return;
  }
  if (usesFlakePackages(context)) {
    inform("the packages come from the project's flake, which is left to Nix: `nix flake update` moves them");
    return;
  }
  const choice = chooseNixpkgs(context);
  if (readFlakeLock(context)) {
    const subject = choice.from === FLAKE_LOCK_NAME ? "nixpkgs is pinned in flake.lock, which" : FLAKE_LOCK_NAME;
    inform(`${subject} is left to Nix: \`nix flake update\` moves it; then run \`devshell lock\``);
  }
  if (choice.from === "environment") inform("DEVSHELL_NIXPKGS is set, so the project's own nixpkgs is left as it is");
  else if (choice.from === "config" && "source" in choice) inform("nixpkgs is a local folder, which has no pin");
  else if (choice.from === "default" && "movable" in choice && choice.movable.url === INTEL_MAC_NIXPKGS)
    inform("nixpkgs stays on 26.05, the last release for Intel Macs; `url` in [nixpkgs] chooses another");
}

/** Moves what the words name, or everything, and records the packages again. After a failure nothing is written. */
export async function updateProject(words: readonly string[], selection: Selection, dryRun: boolean): Promise<Update> {
  const inputs = new Inputs();
  const files = lockOf(selection, inputs);
  const [old, lock] = [readLock(files), draftLockStore(files.path, files.read())];
  const projects = await openEveryShell(selection, { inputs, mayStartNix: true, lock });
  const { context } = projects[0] as Project;
  const inUse = sourcesOf(projects.filter(hasPackages));
  const sources = sourcesOf(projects).filter(({ url }) => url in old.sources || inUse.some((one) => one.url === url));
  const packages = packagesOf(projects);
  const tools = Object.keys(old.tools ?? {}).map((key) => ({ key, name: key.replace(/(?<=\w)[@#].*/, "") }));
  const contexts = projects.map((project) => project.context);
  const targets = chooseTargets(words, { sources, packages: [...packages, ...tools], contexts });
  const moved = await movePins(targets.sources, old, context);
  const before = await versionsIfKnown(projects);
  const override = await updateOverride(targets, context, dryRun);
  // Opening the project looks up the newest version of each tool that the lock lacks.
  const stays = (key: string): boolean => targets.packages?.every((one) => one.key !== key) ?? false;
  lock.write(lockText({ ...moved.lock, tools: pinsWhere(moved.lock, (_, key) => stays(key)).tools }));
  await moveVersionPins(packages, targets, lock);
  const next = await nextLock(selection, inputs, readLock(lock), true);
  const after = await versionsIn(next.projects);
  const faults = next.projects.flatMap(({ documents }) => documents.toolFaults ?? []);
  if (faults.length > 0 && tools.some(({ key }) => before.has(key) && !after.has(key))) throw new UserError(faults);
  const changed = changedPackages(before, after);
  if (!dryRun) saveLock(selection, next);
  if (!next.overridden) reportGaps(next);
  if (targets.nixpkgs || !targets.packages?.length) explainUnmoved(context);
  const named = packages.filter((one) => targets.packages?.includes(one));
  const current = named.flatMap(({ request }) => {
    const facts = [...after.values()].find(({ name }) => name === displayName(request.ref));
    return facts && !changed.some(({ name }) => name === facts.name) ? [facts] : [];
  });
  return { pins: [...override, ...moved.pins], packages: changed, current };
}
