import { readdirSync, readFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import type { Dependency } from "../cache/observations.ts";
import { statIfPresent } from "../host/files.ts";
import { hashBytes, hashData } from "../host/hash.ts";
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

/** The paths of `watch`, with all that their folders hold and their patterns match. */
export function watchedPaths(watch: readonly string[]): WatchedPath[] {
  const written = watch.filter((entry) => entry.includes(PATTERN_MARK));
  const byFolder = Map.groupBy(written, (entry) => entry.slice(0, entry.indexOf(PATTERN_MARK)));
  let plain = watch.filter((entry) => !written.includes(entry)).flatMap((path) => walk(path, true));
  const matched = [...byFolder].flatMap(([folder, entries]) => {
    const patterns = entries.map((entry) => entry.slice(folder.length + PATTERN_MARK.length));
    const isExcluded = matcherFor(patterns.flatMap((text) => (text.startsWith("!") ? [text.slice(1)] : [])));
    plain = plain.filter(({ path }) => !isExcluded(relative(folder, path)));
    const { files, folders, missing } = findMatches(folder || "/", patterns);
    return [
      ...folders.map((name): WatchedPath => ({ path: resolve(folder, name), kind: "searched" })),
      ...[...files, ...missing].flatMap((name) => walk(resolve(folder, name), false)),
    ];
  });
  return [...plain, ...matched];
}

export function watchDependencies(watch: readonly string[]): Dependency[] {
  return watchedPaths(watch).map(({ path, kind }) => ({ kind: kind === "file" ? "file" : "listing", subject: path }));
}

export function watchHash(watch: readonly string[]): string {
  const counted = watchedPaths(watch).filter(({ kind }) => kind !== "searched");
  return hashData(counted.map(({ path, kind }) => [path, kind === "file" ? hashBytes(readFileSync(path)) : kind]));
}
