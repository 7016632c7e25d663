import { lstatSync, readdirSync } from "node:fs";
import { basename } from "node:path";
import { unlessMissing } from "../host/files.ts";
import { pidExists } from "../host/process/pids.ts";

export const DAY_MS = 86_400_000;

export function isDraft(path: string): boolean {
  return basename(path).startsWith(".tmp-");
}

/** The full paths of what a folder holds, drafts included. */
export function childrenOf(folder: string): string[] {
  return (unlessMissing(() => readdirSync(folder)) ?? []).sort().map((name) => `${folder}/${name}`);
}

export function finishedIn(folder: string): string[] {
  return childrenOf(folder).filter((path) => !isDraft(path));
}

export function ownModifiedAt(path: string): number | undefined {
  return unlessMissing(() => lstatSync(path).mtimeMs);
}

/** For a draft, a root batch or a hold, whose name has its maker's pid. After days, that pid is another process's. */
export function makerIsRunning(path: string): boolean {
  const pid = Number(/^(?:\.tmp-)?(\d+)(?:-|$)/.exec(basename(path))?.[1]);
  return pidExists(pid) && Date.now() - (ownModifiedAt(path) ?? 0) < 3 * DAY_MS;
}
