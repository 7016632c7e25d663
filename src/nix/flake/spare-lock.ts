// Pins the inputs of a flake that has no flake.lock. `nix develop` would write that file into the project; these pins
// stay in the cache, until the project gets a flake.lock.

import { rmSync } from "node:fs";
import { join } from "node:path";
import { cachePath, projectState } from "../../cache/layout.ts";
import { FLAKE_NAME, LOCAL_CONFIG_NAME } from "../../config/find.ts";
import { readCachedJson, temporaryName, writeAtomically } from "../../host/files.ts";
import { hashBytes } from "../../host/hash.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { withProgress } from "../../ui/progress.ts";
import { NeedsNixError, type NixContext } from "../run/context.ts";
import { nixProblem, parseNixJson } from "../run/errors.ts";
import { runNix } from "../run/process.ts";
import { FLAKE_LOCK_NAME, type LockGraph, PRINT_LOCK } from "./flake-lock.ts";

interface Pins {
  /** Of the flake.nix that they were made for. */
  hash: string;
  lock: LockGraph;
}

/** Nix gets a copy of flake.nix alone, so it sees only what was allowed, and writes nothing to the project. */
export async function spareLock(folder: string, context: NixContext, origin: Origin): Promise<LockGraph> {
  const code = context.inputs.read(join(folder, FLAKE_NAME)) ?? Buffer.alloc(0);
  const [file, hash] = [projectState(folder, "flake-pins"), hashBytes(code)];
  const earlier = readCachedJson<Pins>(file);
  if (earlier?.hash === hash) return earlier.lock;
  if (!context.mayStartNix) throw new NeedsNixError();
  const copy = temporaryName(cachePath("scratch", "flake"));
  try {
    writeAtomically(join(copy, FLAKE_NAME), code);
    // An edit of flake.nix must not move the inputs that it leaves as they are.
    if (earlier?.lock) writeAtomically(join(copy, FLAKE_LOCK_NAME), JSON.stringify(earlier.lock));
    const { ok, stdout, log } = await withProgress(`pinning the inputs of ${FLAKE_NAME}`, () =>
      runNix("nix", PRINT_LOCK, context, { cwd: copy, origin }),
    );
    if (!ok) {
      const message = `the flake has no ${FLAKE_LOCK_NAME}, and its inputs cannot be pinned`;
      const problem = nixProblem(message, log.replaceAll(copy, folder), origin);
      const without = `to go on without the flake, write in ${LOCAL_CONFIG_NAME}: nixpkgs.flake = false`;
      throw new UserError({ ...problem, help: `${problem.help}\n${without}` });
    }
    const lock = parseNixJson<{ locks: LockGraph }>(stdout).locks;
    writeAtomically(file, JSON.stringify({ hash, lock } satisfies Pins));
    return lock;
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
