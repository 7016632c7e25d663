import { existsSync } from "node:fs";
import { linkAtomically, linkTarget, makePrivateFolder, writeAtomically } from "../host/files.ts";
import { hashBytes } from "../host/hash.ts";
import { cachePath } from "./layout.ts";

// Nix names the links of one call itself (`root`, `root-2`, `root-dev`) and follows them at that address for ever.
// So they stay where they were made, in `roots/batches/`, and `roots/paths/` finds the link of a given store path.

function rootMarker(storePath: string): string {
  return cachePath("roots", "paths", hashBytes(storePath));
}

export function isRooted(storePath: string): boolean {
  const link = linkTarget(rootMarker(storePath));
  return link !== undefined && linkTarget(link) === storePath && existsSync(storePath);
}

/** A fresh name to give to `nix-store --add-root`. The pid in it tells `gc` whether the build is under way. */
export function newRootBatch(): string {
  const folder = cachePath("roots", "batches", `${process.pid}-${crypto.randomUUID()}`);
  makePrivateFolder(folder);
  return `${folder}/root`;
}

/** Takes note of a link that Nix has registered as a root. */
export function recordRoot(link: string): void {
  const storePath = linkTarget(link);
  if (storePath) linkAtomically(link, rootMarker(storePath));
}

const held = new Set<string>();

/** Keeps `gc` from these paths' roots while this process lives: no environment names them until the build ends. */
export function holdRoots(storePaths: readonly string[]): void {
  if (storePaths.every((path) => held.has(path))) return;
  for (const path of storePaths) held.add(path);
  writeAtomically(cachePath("roots", "held", String(process.pid)), JSON.stringify([...held]));
}
