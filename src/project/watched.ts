import { readdirSync } from "node:fs";
import { relative, resolve } from "node:path";
import { type Dependency, Observer } from "../cache/observations.ts";
import { isInside, statIfPresent } from "../host/files.ts";
import { hashData } from "../host/hash.ts";
import { findMatches, matcherFor } from "../host/patterns.ts";

export interface WatchedPath {
  path: string;
  /** `searched`: a folder in which a match of a pattern could appear. */
  kind: "file" | "folder" | "absent" | "searched";
}

const NEVER_WATCHED = new Set([".git", ".data", ".direnv"]);

function walk(path: string, followLink: boolean): WatchedPath[] {
  const stats = statIfPresent(path);
  if (!stats) return [{ path, kind: "absent" }];
  if (!stats.isDirectory()) return stats.isFile() ? [{ path, kind: "file" }] : [];
  if (!followLink) return [];
  const children = readdirSync(path, { withFileTypes: true }).filter(({ name }) => !NEVER_WATCHED.has(name));
  const below = children
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((child) => walk(`${path}/${child.name}`, !child.isSymbolicLink()));
  return [{ path, kind: "folder" }, ...below];
}

/** In `Config.watch`, a pattern is written after the folder that it starts at, with this between them. */
const PATTERN_MARK = "/./";

function parseWatch(watch: readonly string[]): { paths: string[]; patternsByFolder: [string, string[]][] } {
  const written = watch.filter((entry) => entry.includes(PATTERN_MARK));
  const byFolder = Map.groupBy(written, (entry) => entry.slice(0, entry.indexOf(PATTERN_MARK)));
  return {
    paths: watch.filter((entry) => !written.includes(entry)),
    patternsByFolder: [...byFolder].map(([folder, entries]) => [
      folder,
      entries.map((entry) => entry.slice(folder.length + PATTERN_MARK.length)),
    ]),
  };
}

function exclusions(patterns: readonly string[]): string[] {
  return patterns.flatMap((text) => (text.startsWith("!") ? [text.slice(1)] : []));
}

/** The paths of `watch`, with all that their folders hold and their patterns match. */
export function watchedPaths(watch: readonly string[]): WatchedPath[] {
  const { paths, patternsByFolder } = parseWatch(watch);
  let plain = paths.flatMap((path) => walk(path, true));
  const matched = patternsByFolder.flatMap(([folder, patterns]) => {
    const isExcluded = matcherFor(exclusions(patterns));
    plain = plain.filter(({ path }) => !isExcluded(relative(folder, path)));
    const { files, folders, missing } = findMatches(folder || "/", patterns);
    return [
      ...folders.map((name): WatchedPath => ({ path: resolve(folder, name), kind: "searched" })),
      ...[...files, ...missing].flatMap((name) => walk(resolve(folder, name), false)),
    ];
  });
  return [...plain, ...matched];
}

/** Whether `watch` takes in everything below a folder, also the files that it does not hold yet. */
export function watchesAllOf(watch: readonly string[], subject: string): boolean {
  const { paths, patternsByFolder } = parseWatch(watch);
  // Names that no pattern spells out can match at both depths only if everything does.
  const anyNames = [`${subject}/\x01`, `${subject}/\x01/\x01`];
  const matchesAll = ([folder, patterns]: [string, string[]]): boolean =>
    anyNames.map((path) => relative(folder, path)).every(matcherFor(patterns));
  const excludesSome = ([folder, patterns]: [string, string[]]): boolean =>
    exclusions(patterns).length > 0 &&
    walk(subject, true)
      .map(({ path }) => relative(folder, path))
      .some(matcherFor(exclusions(patterns)));
  const isNamed = paths.some((path) => isInside(path, subject)) || patternsByFolder.some(matchesAll);
  return isNamed && !patternsByFolder.some(excludesSome);
}

export function watchDependencies(watch: readonly string[]): Dependency[] {
  return watchedPaths(watch).map(({ path, kind }) => ({ kind: kind === "file" ? "file" : "listing", subject: path }));
}

export function watchHash(watch: readonly string[], observer: Observer = new Observer()): string {
  const counted = watchedPaths(watch).filter(({ kind }) => kind !== "searched");
  return hashData(
    counted.map(({ path, kind }) => [path, kind === "file" ? observer.observe({ kind, subject: path }).digest : kind]),
  );
}
