// Git LFS uploads its files from a pre-push hook, and cannot add that where a shim stands. So the shims run its hooks.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { HookName } from "../extras/git/hook-names.ts";
import { unlessMissing } from "../host/files.ts";

export const LFS_HOOKS: HookName[] = ["pre-push", "post-checkout", "post-commit", "post-merge"];

export function usesLfs(common: string): boolean {
  return (unlessMissing(() => readdirSync(join(common, "lfs/objects"))) ?? []).length > 0;
}
