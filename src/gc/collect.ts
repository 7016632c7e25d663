import { rmdirSync } from "node:fs";
import { dirname } from "node:path";
import { cachePath, projectsFolder } from "../cache/layout.ts";
import { BUILT_FOLDER } from "../cache/owners.ts";
import { removeTree, withdrawFolder } from "../cache/publish.ts";
import { isInside } from "../host/files.ts";
import { cacheFolder } from "../host/folders.ts";
import { unpackedFolders } from "../nix/sources/unpacked.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { cachedEnvironments, type UnwantedEnvironment, unwantedEnvironments } from "./environments.ts";
import { childrenOf, finishedIn, isDraft, makerIsRunning, ownModifiedAt } from "./listing.ts";
import { forgetEnvironments, forgetProject, type KnownProject, knownProjects } from "./projects.ts";
import { sortResults } from "./results.ts";
import { dropRoots, heldPaths, settledBatches, unneededRoots } from "./store-roots.ts";

export interface Garbage {
  environments: UnwantedEnvironment[];
  /** Unwanted too, but a process runs in them. */
  occupied: UnwantedEnvironment[];
  /** The store paths that lose their roots. */
  storePaths: string[];
  searchIndexes: string[];
  /** Unpacked revisions of nixpkgs. */
  sources: string[];
  /** What killed builds left. */
  drafts: string[];
  /** Package trees, Nix's answers, the copies that git hooks made, and the state of deleted projects. */
  other: string[];
}

function abandonedDrafts(projects: readonly KnownProject[]): string[] {
  const folders = [
    ...childrenOf(cacheFolder()).filter((area) => area !== projectsFolder()),
    ...childrenOf(cachePath("roots")),
    ...projects.flatMap(({ state }) => [state, `${state}/${BUILT_FOLDER}`]),
  ];
  return folders.flatMap(childrenOf).filter((path) => isDraft(path) && !makerIsRunning(path));
}

/** Drops what belongs to deleted projects or was last used at `cutoff` or before. */
export function collectGarbage(cutoff: number, dryRun: boolean): Garbage {
  // List what might be dropped first, and its users afterwards: what a build adds in between is then never dropped.
  const [batches, closures] = [settledBatches(), finishedIn(cachePath("closures"))];
  const projects = knownProjects();
  const unwanted = unwantedEnvironments(projects, cutoff);
  const environments = unwanted.filter(({ occupied }) => !occupied);
  const occupied = unwanted.filter((environment) => environment.occupied);
  const dirs = environments.map(({ dir }) => dir);
  const held = heldPaths();
  const kept = cachedEnvironments().filter(({ dir }) => !dirs.includes(dir));
  const needed = new Set([...held, ...kept.flatMap(({ roots }) => roots ?? [])]);
  const results = sortResults(
    { kept: needed, dropped: new Set(environments.flatMap(({ roots }) => roots ?? [])) },
    cutoff,
  );
  const roots = unneededRoots(batches, new Set([...needed, ...results.roots]));
  const usedClosures = new Set(kept.map(({ tree }) => dirname(tree ?? "")));
  const unusedClosures = closures.filter((closure) => !usedClosures.has(closure));
  // A deleted project's state stays while it tells whose an occupied environment is.
  const forgotten = projects.filter(({ exists, built }) => !exists && !occupied.some(({ dir }) => built.includes(dir)));
  const searchIndexes = finishedIn(cachePath("search")).filter((index) => (ownModifiedAt(index) ?? 0) <= cutoff);
  // Each takes hundreds of megabytes and can be downloaded again, so its age does not count.
  const readers = [...held, ...kept.map(({ nixpkgsPath = "" }) => nixpkgsPath)];
  const sources = unpackedFolders().filter((source) => !readers.some((path) => isInside(source, path)));
  const drafts = abandonedDrafts(projects);
  // A git hook's private copy can hold a whole build. One that is in use has no file named `free`.
  const copies = projects
    .flatMap(({ state }) => childrenOf(`${state}/copies`))
    .filter((copy) => ownModifiedAt(`${copy}/free`) !== undefined && (ownModifiedAt(copy) ?? 0) <= cutoff);
  if (!dryRun) {
    // A file is deleted before those that it refers to, so an interrupted run leaves no reference to something missing.
    for (const project of projects) forgetEnvironments(project, dirs);
    for (const dir of dirs) withdrawFolder(dir);
    dropRoots(
      batches,
      roots.map(({ link }) => link),
    );
    for (const folder of [...unusedClosures, ...sources, ...copies]) withdrawFolder(folder);
    for (const path of [...results.stale, ...searchIndexes, ...drafts]) removeTree(path);
    for (const project of forgotten) forgetProject(project);
  }
  return {
    environments,
    occupied,
    storePaths: [...new Set(roots.flatMap(({ storePath }) => storePath ?? []))],
    searchIndexes,
    sources,
    drafts,
    other: [...unusedClosures, ...copies, ...results.stale, ...forgotten.map(({ state }) => state)],
  };
}

/** The folder itself stays where it is a link or a mount point. */
export function removeCache(): void {
  for (const path of childrenOf(cacheFolder())) removeTree(path);
  unlessFaulty(() => rmdirSync(cacheFolder()));
}
