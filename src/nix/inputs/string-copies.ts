// Finds the local files behind `"${./path}"`. No builtin sees such a copy being made, and Nix logs none that it has
// made before. But the copy's store path shows in the derivations, and it ends with the name of its original.

import { lstatSync, readdirSync, readFileSync, type Stats } from "node:fs";
import { basename, dirname, join } from "node:path";
import { GitTree } from "../../cache/git-tree.ts";
import { statIfPresent } from "../../host/files.ts";
import { gitOutput } from "../../host/git.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import { storeFolder } from "../run/process.ts";
import type { Fact, SourcePlace } from "./fact.ts";

const HASH_LENGTH = 32;

function statsOf(path: string): Stats | undefined {
  return unlessFaulty(() => lstatSync(path, { throwIfNoEntry: false }));
}

function pathsBelow(top: string, folder: string): string[] {
  return (unlessFaulty(() => readdirSync(join(top, folder), { withFileTypes: true })) ?? []).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? [path, ...pathsBelow(top, path)] : [path];
  });
}

/** The paths from the top of a source to its files and folders. */
function pathsIn({ top, inGit }: SourcePlace): Set<string> {
  if (!inGit) return new Set(pathsBelow(top, ""));
  const paths = new Set<string>();
  for (const file of GitTree.at(top)?.filesIn(top) ?? []) {
    const name = Buffer.from(file, "latin1")
      .toString()
      .slice(top.length + 1);
    for (let path = name; path !== "." && !paths.has(path); path = dirname(path)) paths.add(path);
  }
  return paths;
}

/** Tells a copy from another store path of the same name. In doubt it is a copy, which only adds an input. */
function mayBeCopyOf(copy: string, { top, inGit }: SourcePlace, path: string, since: number): boolean {
  const original = join(top, path);
  const [copied, now] = [statsOf(copy), statsOf(original)];
  if (!copied) return false;
  if (!now || now.ctimeMs > since) return true;
  if (copied.isSymbolicLink() || now.isSymbolicLink()) return copied.isSymbolicLink() || now.isSymbolicLink();
  if (copied.isDirectory() || now.isDirectory())
    return (
      copied.isDirectory() && now.isDirectory() && readdirSync(copy).every((name) => statsOf(join(original, name)))
    );
  const bytes = readFileSync(copy);
  if (copied.size === now.size && bytes.equals(readFileSync(original))) return true;
  // In a clean work tree Nix reads the commit, where line ends and filtered files differ from the disk's.
  return inGit && !!gitOutput(top, "cat-file", "blob", `HEAD:${path}`)?.equals(bytes);
}

/** Text can go on right after a store path, so every start of what follows the hash may be its name. */
function storePathsIn(texts: readonly string[], hasName: (name: string) => boolean): string[] {
  const store = `${storeFolder()}/`;
  const pattern = new RegExp(`(?<=${RegExp.escape(store)})\\w{${HASH_LENGTH}}-[\\w+.?=-]+`, "g");
  const words = new Set(texts.flatMap((text) => text.match(pattern) ?? []));
  const starts = [...words].flatMap((word) => Array.from(word, (_, index) => word.slice(0, index + 1)));
  return [...new Set(starts.filter((start) => hasName(start.slice(HASH_LENGTH + 1))))].map((name) => store + name);
}

/**
 * The copies that `texts` name, as the facts that Nix might have logged. `sources` has each local source under the path
 * at which Nix saw it, and `since` is when the evaluation started.
 */
export function stringCopies(
  sources: ReadonlyMap<string, SourcePlace>,
  texts: readonly string[],
  since: number,
): Fact[] {
  return [...sources].flatMap(([seenAt, place]): Fact[] => {
    const paths = [...pathsIn(place)];
    const byName = Map.groupBy(["", ...paths], (path) => basename(path || seenAt));
    const copies = storePathsIn(texts, (name) => byName.has(name)).flatMap((copy) =>
      (byName.get(basename(copy).slice(HASH_LENGTH + 1)) ?? [])
        .filter((path) => unlessFaulty(() => mayBeCopyOf(copy, place, path, since)) !== false)
        .map((path): Fact => ["copy", join(seenAt, path), copy, false]),
    );
    if (copies.length === 0) return [];
    // The code may have reached an original through a link to a folder, and a link can be turned elsewhere.
    const leadsToFolder = (path: string): boolean =>
      !!statsOf(path)?.isSymbolicLink() && !!unlessFaulty(() => statIfPresent(path))?.isDirectory();
    const links = paths.filter((path) => leadsToFolder(join(place.top, path)));
    return [...copies, ...links.map((path): Fact => ["entry", join(seenAt, path)])];
  });
}
