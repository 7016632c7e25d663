// A shim is the script that git starts in place of a hook. This file writes its text, and recognises one on the disk.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { HOOK_KINDS, type HookName } from "../extras/git/hook-names.ts";
import { linkTarget } from "../host/files.ts";
import { hashBytes } from "../host/hash.ts";
import { KEEP_BUN_VARIABLES } from "../host/process/kept-state.ts";
import { statsOf } from "./jobs/work-tree.ts";
import { belongsToHusky, isLefthooks, isPreCommits } from "./managers.ts";
import { SHIM_FORMAT } from "./record.ts";
import shim from "./shim.sh" with { type: "text" };

/** What stands where git looks for one hook. */
type Occupant =
  | "nothing"
  | "shim"
  /** From another release, or no longer executable. */
  | "stale shim"
  | "edited shim"
  | "numtide link"
  /** Husky's or lefthook's, which would write it again. */
  | "manager"
  | "foreign";

const HEADER = /^#!\/bin\/sh\n# devshell git hook shim, format \d+, checksum (\w+)\n/;
const NUMTIDE_TARGET = /\/\w{32}-git\.hook(s|\.shims)\/bin\/[\w-]+$/;

/** The same for every project, work tree and machine. */
export function shimText(name: HookName): string {
  const settings = `_ds_format=${SHIM_FORMAT} _ds_name=${name} _ds_label=${HOOK_KINDS[name].onlyNotifies ? "warning" : "error"}`;
  const body = `${settings}\n${shim.replace(/ *# KEEP_BUN_VARIABLES\n/, () => KEEP_BUN_VARIABLES.replace(/^(?=.)/gm, "    "))}`;
  return `#!/bin/sh\n# devshell git hook shim, format ${SHIM_FORMAT}, checksum ${hashBytes(body)}\n${body}`;
}

/** A prefix, as some hooks run every file whose name starts with their own. */
export function keptPath(folder: string, name: HookName): string {
  return join(folder, `before-devshell.${name}`);
}

/** The folder of links through which a shim starts a kept hook. */
export function viewFolder(folder: string): string {
  return `${folder}.devshell`;
}

/** Where the shim goes. The pre-commit program keeps the hook's own name, and runs NAME.legacy first. */
export function slotOf(folder: string, name: HookName): string {
  const path = join(folder, name);
  return isPreCommits(path) ? `${path}.legacy` : path;
}

export function occupantOf(folder: string, name: HookName): Occupant {
  const path = slotOf(folder, name);
  const occupant = occupantAt(path, name);
  return !isShim(occupant) && (belongsToHusky(folder, name) || isLefthooks(join(folder, name))) ? "manager" : occupant;
}

export function occupantAt(path: string, name: HookName): Occupant {
  const stats = statsOf(path);
  if (!stats) return "nothing";
  if (!stats.isFile()) return NUMTIDE_TARGET.test(linkTarget(path) ?? "") ? "numtide link" : "foreign";
  const text = readFileSync(path, "utf8");
  const [header, checksum] = HEADER.exec(text) ?? [];
  if (!header) return "foreign";
  if (hashBytes(text.slice(header.length)) !== checksum) return "edited shim";
  return stats.mode & 0o100 && text === shimText(name) ? "shim" : "stale shim";
}

export function isShim(occupant: Occupant): boolean {
  return occupant.endsWith("shim");
}
