// Quick tests of a bare pid. It may belong to a later process by now; `table.ts` can tell those apart.

import { errorCode } from "../../ui/errors.ts";

function probe(pid: number): "ours" | "another user's" | "none" {
  try {
    return pid > 0 && process.kill(pid, 0) ? "ours" : "none";
  } catch (error) {
    return errorCode(error) === "EPERM" ? "another user's" : "none";
  }
}

export function pidExists(pid: number): boolean {
  return probe(pid) !== "none";
}

/** False also for a process that this user may not signal. */
export function isOwnPid(pid: number): boolean {
  return probe(pid) === "ours";
}
