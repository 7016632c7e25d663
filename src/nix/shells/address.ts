// The name under which Nix is given a local flake.

import { rmSync } from "node:fs";
import { join, relative } from "node:path";
import { cachePath } from "../../cache/layout.ts";
import { sameContent } from "../../config/inputs.ts";
import { readIfPresent, statIfPresent, writeAtomically } from "../../host/files.ts";
import { FLAKE_LOCK_NAME } from "../flake/flake-lock.ts";
import { type LocalLocation, locate } from "../flake/location.ts";
import { addressPaths, flakeReference, ownFlake } from "../flake/own-flake.ts";
import { copyWithout, plainTemporaryFolder, privatePathsIn } from "../flake/private-files.ts";
import { parseFlakeReference } from "../flake/reference.ts";
import type { NixContext } from "../run/context.ts";
import type { ShellSource } from "./dev-env.ts";

/** Older versions of Nix refuse a plain path to a flake in a folder with a space, a quote or an accent in its name. */
export async function addressable(installable: string, cwd: string, context: NixContext): Promise<string> {
  const location = locate(installable, cwd);
  const { source: reference, fragment: attribute = "" } = parseFlakeReference(installable);
  if (location.kind !== "local" || !/^[./][^?]*$/.test(reference) || /^[\w./-]*$/.test(location.folder))
    return installable;
  if (!statIfPresent(`${location.folder}/flake.nix`)) return installable;
  const flake = ownFlake(location.folder);
  const upwards = relative(cwd, flake.top) || ".";
  const link = `git+file://${addressPaths(flake).old}`;
  // Of a work tree with uncommitted changes, those versions would copy the link instead of what it leads to.
  const address = (await flakeReference(flake, context)).replace(link, () =>
    /^[./]+$/.test(upwards) ? `git+file:${upwards}` : link,
  );
  return `${address}${attribute && `#${attribute}`}`;
}

/** Brings back the flake.lock that Nix has written in the copy, and puts the user's own paths into its log. */
function copyFollower({ tree, folder }: LocalLocation, copy: string): (log: string) => string {
  const lockFile = join(copy, relative(tree, folder), FLAKE_LOCK_NAME);
  let known = readIfPresent(lockFile);
  return (log) => {
    const lock = readIfPresent(lockFile);
    if (lock && !sameContent(lock, known)) writeAtomically(join(folder, FLAKE_LOCK_NAME), lock);
    known = lock;
    return log.replaceAll(copy, () => tree);
  };
}

/** Runs `work` on the source as Nix is to be given it. For a folder with private files, that is a copy without them. */
export async function withAddress<T>(
  source: ShellSource,
  context: NixContext,
  work: (source: ShellSource) => Promise<T>,
): Promise<T> {
  const { location, installable: written = ".", cwd } = source;
  if (!location) return work(source);
  const isCopiedWhole = location.kind === "local" && !location.isGit && statIfPresent(`${location.folder}/flake.nix`);
  const leftOut = isCopiedWhole ? privatePathsIn(location.tree, context) : [];
  if (!isCopiedWhole || leftOut.length === 0)
    return work({ ...source, written, installable: await addressable(written, cwd, context) });
  const copy = plainTemporaryFolder(cachePath("scratch"));
  try {
    copyWithout(location.tree, leftOut, copy);
    const [subfolder, { fragment }] = [relative(location.tree, location.folder), parseFlakeReference(written)];
    const installable = `path:${copy}${subfolder && `?dir=${subfolder}`}${fragment ? `#${fragment}` : ""}`;
    return await work({ ...source, written, installable, afterNix: copyFollower(location, copy) });
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
