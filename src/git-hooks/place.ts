// Writes shims into a hooks folder and removes them, without losing a hook that was there before.

import * as fs from "node:fs";
import { join } from "node:path";
import { HOOK_NAMES, type HookName } from "../extras/git/hook-names.ts";
import { linkTarget, statIfPresent, temporaryName, unlessMissing } from "../host/files.ts";
import type { Problem } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { statsOf } from "./jobs/work-tree.ts";
import { isLefthooks, isPreCommits } from "./managers.ts";
import { isShim, keptPath, occupantAt, occupantOf, shimText, slotOf, viewFolder } from "./shim.ts";

export interface ShimChanges {
  added: HookName[];
  removed: HookName[];
  /** What became of other people's hooks. */
  notes: string[];
  warnings: Problem[];
}

export function noChanges(): ShimChanges {
  return { added: [], removed: [], notes: [], warnings: [] };
}

function areAlike(a: string, b: string): boolean {
  if (linkTarget(a) || linkTarget(b)) return linkTarget(a) === linkTarget(b);
  return [a, b].every((path) => statIfPresent(path)?.isFile()) && fs.readFileSync(a).equals(fs.readFileSync(b));
}

/** A hook is copied and then replaced, never moved, so that git finds it at every moment. */
function duplicate(path: string, copy: string): void {
  const [draft, target] = [temporaryName(copy), linkTarget(path)];
  try {
    if (target) fs.symlinkSync(target, draft);
    else if (statIfPresent(path)?.isFile()) fs.copyFileSync(path, draft);
    fs.renameSync(statsOf(draft) ? draft : path, copy);
  } finally {
    fs.rmSync(draft, { force: true });
  }
}

function setAside(path: string, folder: string, name: HookName, why: string, changes: ShimChanges): void {
  let number = 1;
  while (statsOf(`${keptPath(folder, name)}.${number}`)) number++;
  const aside = `${keptPath(folder, name)}.${number}`;
  duplicate(path, aside);
  if (path === keptPath(folder, name)) fs.rmSync(path, { force: true });
  changes.warnings.push({
    message: `${why}; it is now ${displayPath(aside)}, and does not run`,
    help: `move what you still need to \`git.hooks.${name}.text\` in devshell.local.toml`,
  });
}

function keep(folder: string, name: HookName, changes: ShimChanges): void {
  const [path, kept] = [slotOf(folder, name), keptPath(folder, name)];
  const isKnown = statsOf(kept) && areAlike(path, kept);
  if (statsOf(kept) && !isKnown)
    setAside(kept, folder, name, `another program replaced the ${name} hook that devshell kept`, changes);
  duplicate(path, kept);
  if (!isKnown) changes.notes.push(`kept the ${name} hook that was there as ${displayPath(kept)}; it runs first`);
}

/** Removes the copies that other managers leave when they install over a shim. Either can stop every commit. */
function dropStrayCopies(folder: string, name: HookName): void {
  const [path, slot, kept] = [join(folder, name), slotOf(folder, name), keptPath(folder, name)];
  for (const copy of [`${path}.old`, ...(isPreCommits(kept) ? [`${path}.legacy`] : [])])
    if (copy !== slot && isShim(occupantAt(copy, name)) && occupantAt(copy, name) !== "edited shim") fs.rmSync(copy);
  if (slot !== path && isPreCommits(kept)) fs.rmSync(kept);
}

/** Replaces a hook in one step. `saveOld` runs once the new one is written, so that a full disk moves nobody's hook. */
export function writeHook(path: string, text: string, saveOld?: () => void): void {
  const draft = temporaryName(path);
  try {
    fs.writeFileSync(draft, text, { mode: 0o755 });
    saveOld?.();
    fs.renameSync(draft, path);
  } catch (error) {
    throw Object.assign(error as Error, { path });
  } finally {
    fs.rmSync(draft, { force: true });
  }
}

function placeShim(folder: string, name: HookName, changes: ShimChanges, forced: boolean): void {
  if (occupantOf(folder, name) === "manager" && !forced) return;
  dropStrayCopies(folder, name);
  const path = slotOf(folder, name);
  const occupant = occupantAt(path, name);
  if (occupant === "shim" || isLefthooks(path)) return;
  fs.mkdirSync(folder, { recursive: true });
  writeHook(path, shimText(name), () => {
    if (occupant === "foreign") keep(folder, name, changes);
    if (occupant === "edited shim") setAside(path, folder, name, `devshell's ${name} shim was edited`, changes);
  });
  if (occupant !== "stale shim") changes.added.push(name);
}

export function removeShim(folder: string, name: HookName, changes: ShimChanges): void {
  dropStrayCopies(folder, name);
  const [path, kept] = [slotOf(folder, name), keptPath(folder, name)];
  const occupant = occupantAt(path, name);
  if (occupant === "edited shim") setAside(path, folder, name, `devshell's ${name} shim was edited`, changes);
  if (isShim(occupant)) changes.removed.push(name);
  if (!statsOf(kept)) {
    if (isShim(occupant)) fs.rmSync(path, { force: true });
  } else if (isShim(occupant) || occupant === "nothing" || areAlike(path, kept)) {
    if (statIfPresent(kept)?.isDirectory()) fs.rmSync(path, { force: true });
    fs.renameSync(kept, path);
    changes.notes.push(`put back the earlier ${name} hook`);
  } else {
    setAside(kept, folder, name, `another program replaced the ${name} hook that devshell kept`, changes);
  }
}

/** Empties the folder of links, which shims make again on demand. Any other file there is a hook's own, and stays. */
function clearView(folder: string): void {
  const view = viewFolder(folder);
  const names = unlessMissing(() => fs.readdirSync(view));
  if (!names) return;
  const links = names.filter((name) => linkTarget(join(view, name)));
  for (const name of links) fs.rmSync(join(view, name));
  if (names.some((name) => name !== ".gitignore" && !links.includes(name))) return;
  fs.rmSync(join(view, ".gitignore"), { force: true });
  fs.rmdirSync(view);
}

/** Leaves the folder with shims for exactly these hooks, but for those that another manager owns. */
export function placeShims(folder: string, wanted: readonly HookName[], changes: ShimChanges, forced: boolean): void {
  for (const name of HOOK_NAMES) {
    if (wanted.includes(name)) placeShim(folder, name, changes, forced);
    else removeShim(folder, name, changes);
  }
  if (!wanted.some((name) => statsOf(keptPath(folder, name)))) clearView(folder);
}
