import { lstatSync, mkdirSync, readdirSync, readFileSync, renameSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { HOOK_NAMES, type HookName } from "../extras/git/hook-names.ts";
import { linkTarget, statIfPresent, temporaryName, unlessMissing } from "../host/files.ts";
import type { Problem } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { isShim, keptPath, occupantOf, shimText, viewFolder } from "./shim.ts";

export interface ShimChanges {
  removed: HookName[];
  /** What became of other people's hooks. */
  notes: string[];
  warnings: Problem[];
}

export function noChanges(): ShimChanges {
  return { removed: [], notes: [], warnings: [] };
}

/** Also true for a link that leads nowhere. */
export function occupied(path: string): boolean {
  return unlessMissing(() => lstatSync(path, { throwIfNoEntry: false })) !== undefined;
}

function areAlike(a: string, b: string): boolean {
  if (linkTarget(a) || linkTarget(b)) return linkTarget(a) === linkTarget(b);
  return [a, b].every((path) => statIfPresent(path)?.isFile()) && readFileSync(a).equals(readFileSync(b));
}

function setAside(path: string, folder: string, name: HookName, why: string, changes: ShimChanges): void {
  let number = 1;
  while (occupied(`${keptPath(folder, name)}.${number}`)) number++;
  const aside = `${keptPath(folder, name)}.${number}`;
  renameSync(path, aside);
  changes.warnings.push({
    message: `${why}; it is now ${displayPath(aside)}, and does not run`,
    help: `move what you still need to \`git.hooks.${name}.text\` in devshell.local.toml`,
  });
}

function keep(folder: string, name: HookName, changes: ShimChanges): void {
  const [path, kept] = [join(folder, name), keptPath(folder, name)];
  const isKnown = occupied(kept) && areAlike(path, kept);
  if (occupied(kept) && !isKnown)
    setAside(kept, folder, name, `another program replaced the ${name} hook that devshell kept`, changes);
  renameSync(path, kept);
  if (!isKnown) changes.notes.push(`kept the ${name} hook that was there as ${displayPath(kept)}; it runs first`);
}

function placeShim(folder: string, name: HookName, changes: ShimChanges): void {
  const [path, occupant] = [join(folder, name), occupantOf(folder, name)];
  if (occupant === "shim" || occupant === "newer shim") return;
  mkdirSync(folder, { recursive: true });
  // Written first, so that a full disk moves nobody's hook.
  const draft = temporaryName(path);
  try {
    writeFileSync(draft, shimText(name), { mode: 0o755 });
    if (occupant === "foreign") keep(folder, name, changes);
    if (occupant === "edited shim") setAside(path, folder, name, `devshell's ${name} shim was edited`, changes);
    renameSync(draft, path);
  } catch (error) {
    throw Object.assign(error as Error, { path });
  } finally {
    rmSync(draft, { force: true });
  }
}

function removeShim(folder: string, name: HookName, changes: ShimChanges): void {
  const [path, kept, occupant] = [join(folder, name), keptPath(folder, name), occupantOf(folder, name)];
  if (occupant === "edited shim") setAside(path, folder, name, `devshell's ${name} shim was edited`, changes);
  if (isShim(occupant)) changes.removed.push(name);
  if (!occupied(kept)) {
    if (isShim(occupant)) rmSync(path, { force: true });
  } else if (isShim(occupant) || occupant === "nothing" || areAlike(path, kept)) {
    if (statIfPresent(kept)?.isDirectory()) rmSync(path, { force: true });
    renameSync(kept, path);
    changes.notes.push(`put back the earlier ${name} hook`);
  } else {
    setAside(kept, folder, name, `another program replaced the ${name} hook that devshell kept`, changes);
  }
}

/** Shims make it again. Anything but a link was written there by a hook, and stays. */
function clearView(folder: string): void {
  const view = viewFolder(folder);
  const names = unlessMissing(() => readdirSync(view));
  if (!names) return;
  const links = names.filter((name) => linkTarget(join(view, name)));
  for (const name of links) rmSync(join(view, name));
  if (names.some((name) => name !== ".gitignore" && !links.includes(name))) return;
  rmSync(join(view, ".gitignore"), { force: true });
  rmdirSync(view);
}

/** Leaves the folder with shims for exactly these hooks. */
export function placeShims(folder: string, wanted: readonly HookName[], changes: ShimChanges): void {
  for (const name of HOOK_NAMES) (wanted.includes(name) ? placeShim : removeShim)(folder, name, changes);
  if (!wanted.some((name) => occupied(keptPath(folder, name)))) clearView(folder);
}
