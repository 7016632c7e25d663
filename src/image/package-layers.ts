// Shares the store paths of an image out among its layers.

import { basename } from "node:path";
import { hashBytes } from "../host/hash.ts";
import type { NixContext } from "../nix/run/context.ts";
import { nixProblem } from "../nix/run/errors.ts";
import { runNix } from "../nix/run/process.ts";
import { UserError } from "../ui/errors.ts";

/** Docker runs about 125 layers, and a Dockerfile that starts from this image needs some of those. */
const [OWN_LAYERS, SHARED_LAYERS] = [80, 20];

async function query(flag: string, paths: readonly string[], context: NixContext): Promise<string[]> {
  const { ok, stdout, log } = await runNix("nix-store", ["--query", flag, ...paths], context);
  if (!ok) throw new UserError(nixProblem("cannot tell what the packages depend on", log));
  return stdout.split("\n").filter(Boolean);
}

export async function withDependencies(roots: readonly string[], context: NixContext): Promise<string[]> {
  return (await query("--requisites", roots, context)).sort();
}

/**
 * The largest paths have a layer each. The others are grouped by their names without the hash, so that a new build of
 * one changes a single layer.
 */
export async function packageLayers(paths: readonly string[], context: NixContext): Promise<string[][]> {
  const sizes = await query("--size", paths, context);
  const bySize = paths.map((path, index) => ({ path, size: Number(sizes[index]) })).sort((a, b) => b.size - a.size);
  const small = bySize.slice(OWN_LAYERS).map(({ path }) => path);
  const groupOf = (path: string): number =>
    Number.parseInt(hashBytes(basename(path).replace(/^\w+-/, "")).slice(0, 8), 16) % SHARED_LAYERS;
  return [...bySize.slice(0, OWN_LAYERS).map(({ path }) => [path]), ...Map.groupBy(small.sort(), groupOf).values()];
}
