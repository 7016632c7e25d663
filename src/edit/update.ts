import { Inputs } from "../config/inputs.ts";
import { FLAKE_LOCK_NAME, flakeInputNames, readFlakeLock } from "../nix/flake/flake-lock.ts";
import { parseFlakeReference } from "../nix/flake/reference.ts";
import { draftLockStore, type Lock, type LockedRef, readLock, writeLock } from "../nix/lock/lock-file.ts";
import { chooseNixpkgs } from "../nix/lock/nixpkgs-source.ts";
import { fetchPins, overrideLockStore, type SourceRef } from "../nix/lock/pins.ts";
import { displayName, requestKey } from "../nix/packages/request.ts";
import { resolvePackages } from "../nix/packages/resolve.ts";
import type { NixContext } from "../nix/run/context.ts";
import { openEveryShell, type Project } from "../project/open.ts";
import type { Selection } from "../project/selection.ts";
import { UserError } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { listed, suggestOrList } from "../ui/suggest.ts";
import { reportGaps } from "./lock-gaps.ts";
import { currentLock, hasPackages, lockPath, nextLock, requestsOf, saveLock, sourcesOf } from "./relock.ts";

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
}

const NIXPKGS = "nixpkgs";

function nixpkgsOf(context: NixContext): SourceRef[] {
  const choice = chooseNixpkgs(context);
  return "movable" in choice ? [choice.movable] : [];
}

/** A source goes by its url, by `nixpkgs` if it is that, or by a part of its url that no other has. */
function chooseSources(word: string, sources: SourceRef[], contexts: NixContext[]): SourceRef[] {
  const nixpkgsUrls = contexts.flatMap(nixpkgsOf).map(({ url }) => url);
  const urls = word === NIXPKGS ? nixpkgsUrls : [parseFlakeReference(word).source];
  const exact = sources.filter(({ url }) => urls.includes(url));
  if (exact.length > 0 || word === NIXPKGS) return exact;
  const flakeLock = contexts[0] && readFlakeLock(contexts[0]);
  const partial = sources.filter(({ url }) => word && url.includes(word));
  if (partial.length === 1 || (partial.length === 0 && flakeLock && flakeInputNames(flakeLock).includes(word)))
    return partial;
  const known = sources.map(({ url }) => url).filter((url) => !nixpkgsUrls.includes(url));
  throw new UserError(
    partial.length > 1
      ? {
          message: `\`${word}\` could be ${listed(
            partial.map(({ url }) => url),
            "or",
          )}`,
          help: "name one in full",
        }
      : {
          message: `\`${word}\` is not a source; packages move together with the source that they come from`,
          help: suggestOrList(word, [NIXPKGS, ...known], "sources"),
        },
  );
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

function updateOverride(word: string | undefined, context: NixContext, dryRun: boolean): Promise<MovedPin[]> {
  const applies = chooseNixpkgs(context).from === "environment" && (word ?? NIXPKGS) === NIXPKGS;
  return updatePlainLock(applies ? nixpkgsOf(context) : [], { ...context, lock: overrideLockStore() }, dryRun);
}

/** Moves the pins that `-p` and `search` use outside a project. */
export async function updateUserPins(word: string | undefined, context: NixContext, dryRun: boolean): Promise<Update> {
  const own = chooseNixpkgs(context).from === "environment" ? [] : nixpkgsOf(context).map(({ url }) => url);
  const all = [...new Set([...own, ...Object.keys(readLock(context.lock).sources)])].map((url) => ({ url }));
  const sources = word === undefined ? all : chooseSources(word, all, [context]);
  const pins = [...(await updatePlainLock(sources, context, dryRun)), ...(await updateOverride(word, context, dryRun))];
  return { pins, packages: [] };
}

type Versions = Map<string, { name: string; version: string; paths: string }>;

/** What the shells' packages are on this system, by shell and request. */
async function versionsIn(projects: readonly Project[]): Promise<Versions> {
  const versions: Versions = new Map();
  for (const project of projects) {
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
  const choice = chooseNixpkgs(context);
  if (readFlakeLock(context)) {
    const subject = choice.from === FLAKE_LOCK_NAME ? "nixpkgs is pinned in flake.lock, which" : FLAKE_LOCK_NAME;
    inform(`${subject} is left to Nix: \`nix flake update\` moves it; then run \`devshell lock\``);
  }
  if (choice.from === "environment") inform("DEVSHELL_NIXPKGS is set, so the project's own nixpkgs is left as it is");
  else if (choice.from === "config" && "source" in choice) inform("nixpkgs is a local folder, which has no pin");
}

/** Moves one source's pin or all, and records the packages again. If one is gone from its source, nothing is written. */
export async function updateProject(word: string | undefined, selection: Selection, dryRun: boolean): Promise<Update> {
  const inputs = new Inputs();
  const old = currentLock(selection, inputs);
  const lock = draftLockStore(lockPath(selection), inputs.read(lockPath(selection)));
  const projects = await openEveryShell(selection, { inputs, mayStartNix: true, lock });
  const { context } = projects[0] as Project;
  const inUse = sourcesOf(projects.filter(hasPackages));
  const all = sourcesOf(projects).filter(({ url }) => url in old.sources || inUse.some((one) => one.url === url));
  const contexts = projects.map((project) => project.context);
  const moved = await movePins(word === undefined ? all : chooseSources(word, all, contexts), old, context);
  const before = await versionsIfKnown(projects);
  const override = await updateOverride(word, context, dryRun);
  const next = await nextLock(selection, inputs, moved.lock, true);
  const packages = changedPackages(before, await versionsIn(next.projects));
  if (!dryRun) saveLock(selection, next.text);
  if (!next.overridden) reportGaps(next);
  explainUnmoved(context);
  return { pins: [...override, ...moved.pins], packages };
}
