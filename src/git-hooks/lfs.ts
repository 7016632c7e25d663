// Git LFS uploads its files from a pre-push hook, and cannot add that where a shim stands. So the shims run its hooks.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { type HookName, LFS_HOOKS } from "../extras/git/hook-names.ts";
import { unlessMissing } from "../host/files.ts";
import { gitOutput } from "../host/git.ts";
import type { Problem } from "../ui/errors.ts";
import { statsOf } from "./jobs/work-tree.ts";
import { belongsToHusky, isJoined, joinAdvice, linesOf, managerOf, textOf } from "./managers.ts";
import { type ShimChanges, writeHook } from "./place.ts";
import type { Repository } from "./repository.ts";
import { callsLfs } from "./shared-input.ts";
import { isShim, keptPath, occupantOf, slotOf } from "./shim.ts";

/** Git LFS knows exactly this text as its own, and brings it up to date. */
const LFS_PRE_PUSH = '#!/bin/sh\ngit lfs pre-push "$@"\n';

/** Asking git for another place of the files costs a process. */
export function usesLfs(common: string, asksGit: boolean = true): boolean {
  const objects = unlessMissing(() => readdirSync(join(common, "lfs/objects"))) ?? [];
  return objects.length > 0 || (asksGit && gitOutput(common, "config", "lfs.storage") !== undefined);
}

function hasShimAlone(folder: string, name: HookName): boolean {
  const occupant = occupantOf(folder, name);
  return isShim(occupant) && occupant !== "edited shim" && !statsOf(keptPath(folder, name));
}

/** Git LFS gives up on all of its hooks when it meets a shim, so the shims stand in for the others too. */
export function withLfsHooks(wanted: HookName[], folder: string, common: string): HookName[] {
  if (!LFS_HOOKS.some((name) => wanted.includes(name)) || !usesLfs(common)) return wanted;
  const isFree = (name: HookName): boolean => occupantOf(folder, name) === "nothing" || hasShimAlone(folder, name);
  return [...wanted, ...LFS_HOOKS.filter(isFree)];
}

/** As after `git lfs install --force`. */
export function isTakenByLfs(folder: string, name: HookName): boolean {
  return textOf(join(folder, name))
    .split("\n")
    .some((line) => callsLfs(line, name));
}

/** Husky keeps Git LFS's hook out too, and runs nothing in its place. */
export function lfsLeftOut(repository: Repository, folder: string): Problem[] {
  const { top, common, hooksFolder } = repository;
  if (!belongsToHusky(hooksFolder, "pre-push") || isShim(occupantOf(hooksFolder, "pre-push"))) return [];
  const manager = managerOf(repository, "pre-push");
  const uploads = (line: string): boolean => /^[^#]*(\blfs\b|devshell\b.*\shooks call pre-push)/.test(line);
  if (linesOf(manager).some(uploads) || isTakenByLfs(hooksFolder, "pre-push") || !usesLfs(common)) return [];
  const message = "a push will leave out the files in Git LFS: husky runs the hooks here, and not that of LFS";
  if (isJoined(manager, top, folder, "pre-push"))
    return [{ message, help: "write `hooks call` for `hooks run` in husky's pre-push" }];
  return [{ message, help: joinAdvice(manager, top, folder, "pre-push") }];
}

/** For a pre-push shim that is no longer wanted. With no hook in its place, the next push would leave the files out. */
export function handBackToLfs(folder: string, common: string, changes: ShimChanges): void {
  if (!hasShimAlone(folder, "pre-push") || !usesLfs(common)) return;
  writeHook(slotOf(folder, "pre-push"), LFS_PRE_PUSH);
  changes.removed.push("pre-push");
  changes.notes.push("left the pre-push hook that Git LFS needs");
}
