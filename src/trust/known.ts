// All content that the user has allowed in a project, in any version and any of its work trees.

import { lstatSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { projectState } from "../cache/layout.ts";
import { removeTree } from "../cache/publish.ts";
import { readFromDisk } from "../config/inputs.ts";
import { readCachedJson, statIfPresent, writeAtomically } from "../host/files.ts";
import { gitOutput } from "../host/git.ts";
import { contentHash } from "../host/hash.ts";
import { findMatches } from "../host/patterns.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { readNixFiles, readRecord } from "./record.ts";
import { siblingFolders } from "./worktrees.ts";

const REFUSED = "refused";

/** Without those that git ignores. It starts git, so call it only in a project that the user has allowed. */
export function filesIn(folder: string, suffix = ""): string[] {
  const listed = gitOutput(folder, "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  const names = listed?.length ? listed.toString().split("\0") : findMatches(folder, [`*${suffix}`]).files;
  // A submodule is listed as one name.
  const expand = (path: string): string[] => {
    const stats = unlessFaulty(() => statIfPresent(path));
    if (stats?.isFile()) return [path];
    return stats && !lstatSync(path).isSymbolicLink() && statIfPresent(join(path, ".git")) ? filesIn(path, suffix) : [];
  };
  return [...new Set(names)]
    .filter((name) => name !== "" && name.endsWith(suffix) && !/(^|\/)\.(data|direnv|devenv)\//.test(name))
    .flatMap((name) => expand(join(folder, name)));
}

export function nixFilesIn(folder: string): string[] {
  return filesIn(folder, ".nix");
}

export class KnownContent {
  /** Each is a hash, a space, and a path from the project's folder. */
  private readonly entries = new Set<string>();
  private readonly uncovered: { folder: string; until: number }[] = [];

  constructor(private readonly folder: string) {
    for (const storedFor of [folder, ...siblingFolders(folder)]) {
      const record = readRecord(storedFor);
      if (!record || record.versions.length === 0) continue;
      for (const entry of readNixFiles(storedFor)) this.entries.add(entry);
      for (const { files } of record.versions)
        for (const [name, hash] of Object.entries(files)) if (hash) this.entries.add(`${hash} ${name}`);
      if (record.coveredLessUntil) this.uncovered.push({ folder: storedFor, until: record.coveredLessUntil });
    }
  }

  /** `hash` is a `contentHash`. A file that is absent holds nothing to allow. */
  has(path: string, hash: string): boolean {
    const name = relative(this.folder, path);
    if (hash === "" || this.entries.has(`${hash} ${name}`)) return true;
    // No program can set a file's ctime back, so such a file is as it was when the user allowed the project.
    return this.uncovered.some(({ folder, until }) =>
      unlessFaulty(() => {
        const file = resolve(folder, name);
        const changed = Math.max(lstatSync(file).ctimeMs, statIfPresent(file)?.ctimeMs ?? Number.NaN);
        return changed <= until && contentHash(readFromDisk(file)) === hash;
      }),
    );
  }

  /** Undefined where a record does not name all that it allows. */
  hashes(): string[] | undefined {
    if (this.uncovered.length > 0) return undefined;
    return [...new Set(Array.from(this.entries, (entry) => entry.slice(0, entry.indexOf(" "))))];
  }
}

/** The files that stopped an automatic evaluation, from the project's folder. `status` and `allow` show them. */
export function readRefused(folder: string): string[] {
  return readCachedJson<string[]>(projectState(folder, REFUSED)) ?? [];
}

export function saveRefused(folder: string, names: readonly string[]): void {
  const file = projectState(folder, REFUSED);
  unlessFaulty(() => (names.length > 0 ? writeAtomically(file, JSON.stringify(names)) : removeTree(file)));
}
