// Gives unstaged changes back after the devshell that put them aside was killed.

import { statIfPresent } from "../../host/files.ts";
import { gitFolderOf } from "../../host/git.ts";
import { isAlive } from "../../host/process-table.ts";
import { ProcessTree } from "../../jobs/command.ts";
import { inform } from "../../ui/output.ts";
import { type HookEnding, isAbandoned, Shelf, shelfIn } from "./shelf.ts";
import { WorkTree } from "./work-tree.ts";

const PATIENCE_MS = 2000;

function waitUntil(holds: () => boolean): void {
  for (const deadline = Date.now() + PATIENCE_MS; !holds() && Date.now() < deadline; ) Bun.sleepSync(5);
}

/** Says whether there was anything to give back. */
export function restoreUnstaged(top: string, ending: HookEnding = "found"): boolean {
  const gitFolder = gitFolderOf(top);
  // The guard hears of the end a moment before the process is gone.
  if (ending === "interrupted") waitUntil(() => isAbandoned(gitFolder) || !statIfPresent(shelfIn(gitFolder)));
  const shelf = Shelf.takeOver(new WorkTree(top, { PATH: process.env.PATH }), gitFolder);
  if (!shelf) return false;
  // A fixer that outlived the hook would write its result over what comes back.
  const [jobs, programs] = [new ProcessTree(), shelf.programs().filter(isAlive)];
  jobs.signal(
    programs.map(({ pid }) => pid),
    "SIGKILL",
  );
  waitUntil(() => jobs.look([]).length === 0);
  shelf.restore(ending);
  inform("a git hook was killed while your unstaged changes were put aside; they are back");
  return true;
}

/** Starts a shell that outlives us, and calls `restoreUnstaged` if we end before we have dismissed it. */
export function startGuard(top: string): () => void {
  const script = 'read -r _; exec "$0" hooks shim -- 1 restore "$1"';
  const guard = Bun.spawn(["/bin/sh", "-c", script, process.execPath, top], {
    stdio: ["pipe", "ignore", "inherit"],
    detached: true,
  });
  return () => guard.kill("SIGKILL");
}
