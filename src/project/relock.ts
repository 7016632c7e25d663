import { join } from "node:path";
import { LOCK_NAME } from "../config/find.ts";
import type { Inputs } from "../config/inputs.ts";
import { currentSystem } from "../host/environment.ts";
import { requestsFor } from "../nix/closure.ts";
import { draftLockStore } from "../nix/lock-file.ts";
import { resolvePackages } from "../nix/resolve.ts";
import { wantedPackages } from "../plan/plan.ts";
import { openEveryShell } from "./open.ts";
import type { Selection } from "./selection.ts";

/** The text that devshell.lock should have for these inputs; undefined where there should be none. Writes nothing. */
export async function relock(selection: Selection, inputs: Inputs): Promise<string | undefined> {
  const path = join(selection.folder, LOCK_NAME);
  const lock = draftLockStore(path, inputs.read(path));
  for (const { plan, context } of await openEveryShell(selection, { inputs, mayStartNix: true }))
    await resolvePackages(requestsFor(wantedPackages(plan), currentSystem()), { ...context, lock });
  return lock.read()?.toString();
}
