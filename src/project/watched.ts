import { readdirSync, readFileSync } from "node:fs";
import { statIfPresent } from "../host/files.ts";
import { hashBytes, hashData } from "../host/hash.ts";

export interface WatchedPath {
  path: string;
  kind: "file" | "folder" | "absent";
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

/** The paths of `watch`, with all that their folders hold. */
export function watchedPaths(watch: readonly string[]): WatchedPath[] {
  return watch.flatMap((path) => walk(path, true));
}

export function watchHash(watch: readonly string[]): string {
  return hashData(
    watchedPaths(watch).map(({ path, kind }) => [path, kind === "file" ? hashBytes(readFileSync(path)) : kind]),
  );
}
