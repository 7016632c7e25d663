// Under `sudo -E` or `su -m`, root has another user's HOME. A file that root leaves there breaks that user's devshell.

import { realpathSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { UserError, unlessFaulty } from "../ui/errors.ts";
import { type Variables, withoutProject } from "./undo.ts";

export const ROOTS_HOME: string = process.platform === "darwin" ? "/var/root" : "/root";

export function isRoot(): boolean {
  return process.geteuid?.() === 0;
}

export function isAnotherUsers(path: string): boolean {
  const owner = unlessFaulty(() => statSync(path, { throwIfNoEntry: false }))?.uid;
  return owner !== undefined && owner !== process.geteuid?.();
}

let borrowed: string | undefined;

/** HOME if it is not ours, and else empty. */
function borrowedHome(): string {
  const { HOME = "" } = withoutProject(process.env as Variables);
  return HOME.startsWith("/") && HOME !== ROOTS_HOME && isAnotherUsers(HOME) ? resolve(HOME) : "";
}

/** Only ever for root, as any other user cannot write there by mistake. */
export function isInBorrowedHome(path: string): boolean {
  borrowed ??= isRoot() ? borrowedHome() : "";
  return !!borrowed && [borrowed, realpathSync(borrowed)].some((home) => `${resolve(path)}/`.startsWith(`${home}/`));
}

export function refuseWriteInBorrowedHome(path: string): void {
  if (!isInBorrowedHome(path)) return;
  throw new UserError({
    message: `devshell runs as root, and writes nothing into ${path}, which is in another user's home folder`,
    help: "run devshell once without sudo first; or let only your program be root, as in: devshell run sudo PROGRAM",
  });
}

/** Nix keeps a cache and profiles under these, and goes by HOME only where they are not set. */
export function foldersForRoot(): Variables {
  if (!isRoot() || !borrowedHome()) return {};
  return { XDG_CACHE_HOME: `${ROOTS_HOME}/.cache`, XDG_STATE_HOME: `${ROOTS_HOME}/.local/state` };
}
