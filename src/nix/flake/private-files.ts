// Every user of a machine can read the Nix store. A flake in git is copied there as far as git tracks it, but any other
// flake would be copied whole, with its secrets and databases.

import { constants, cpSync, lstatSync, mkdtempSync, readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { GitTree } from "../../cache/git-tree.ts";
import { LOCAL_CONFIG_NAME } from "../../config/find.ts";
import { makePrivateFolder } from "../../host/files.ts";
import { workTreeAround } from "../../host/git.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import type { NixContext } from "../run/context.ts";

export type PrivatePlaces = Pick<NixContext, "dotenv" | "dataFolder">;

const PRIVATE_FOLDERS = [".data", ".direnv"];
/** These hold other people's files, and very many. */
const UNSEARCHED_FOLDERS = [".git", "node_modules", ".venv"];
const DOTENV_NAME = /^\.env(\.(?!.*(example|sample|template|dist)$).+)?$/;

/** The files and folders below `top` that are one user's and that git does not track. */
export function privatePathsIn(top: string, { dotenv = [], dataFolder }: PrivatePlaces): string[] {
  const named = [...dotenv, dataFolder, process.env.PRJ_DATA_DIR];
  const below = (folder: string): string[] =>
    (unlessFaulty(() => readdirSync(folder, { withFileTypes: true })) ?? []).flatMap((entry) => {
      const [{ name }, path] = [entry, join(folder, entry.name)];
      if (!entry.isDirectory()) return named.includes(path) || isPrivateName(name) ? [path] : [];
      if (named.includes(path) || PRIVATE_FOLDERS.includes(name)) return [path];
      return UNSEARCHED_FOLDERS.includes(name) ? [] : below(path);
    });
  // A dotenv file may be a link to the file that holds the values.
  const targets = (paths: string[]): string[] => paths.flatMap((path) => unlessFaulty(() => realpathSync(path)) ?? []);
  const [found, repository] = [below(top), workTreeAround(top)];
  const tree = repository && found.length > 0 ? GitTree.at(repository) : undefined;
  return [...new Set([...found, ...targets(found)])].filter((path) => !tree?.tracks(path));
}

function isPrivateName(name: string): boolean {
  return DOTENV_NAME.test(name) || name === LOCAL_CONFIG_NAME;
}

/** A new folder that only this user can read. Older versions of Nix cannot name a path with a space or an accent. */
export function plainTemporaryFolder(preferredParent: string): string {
  const isPlain = /^\/[\w./-]+$/.test(preferredParent);
  if (isPlain) makePrivateFolder(preferredParent);
  return realpathSync(mkdtempSync(join(isPlain ? preferredParent : "/tmp", "devshell-")));
}

export function copyWithout(top: string, leftOut: readonly string[], copy: string): void {
  const isCopied = (path: string): boolean => {
    const stats = lstatSync(path);
    return !leftOut.includes(path) && (stats.isFile() || stats.isDirectory() || stats.isSymbolicLink());
  };
  const options = { recursive: true, verbatimSymlinks: true, preserveTimestamps: true };
  cpSync(top, copy, { ...options, mode: constants.COPYFILE_FICLONE, filter: isCopied });
}
