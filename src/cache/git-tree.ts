// What git tracks in a work tree, which is all that Nix sees of a flake there.

import { join, relative, resolve } from "node:path";
import { changeStamp, readCachedJson, readIfPresent, statIfPresent, writeAtomically } from "../host/files.ts";
import { gitFolderOf, gitOutput } from "../host/git.ts";
import { hashBytes } from "../host/hash.ts";
import { toRaw } from "../host/raw-names.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { cachePath } from "./layout.ts";

interface Listed {
  /** Absent before the first commit. */
  commit?: string;
  /** The tracked paths from the top of the work tree, as bytes held in Latin-1. */
  files: string[];
}

function lineOf(file: string): string {
  return readIfPresent(file)?.toString().trim() ?? "";
}

/** The file that `git add` replaces. */
export function indexFile(top: string): string {
  return join(gitFolderOf(top), "index");
}

/** Changes whenever git's answers do. Undefined for a repository that keeps them in other files than these. */
export function repositoryStamp(top: string): string | undefined {
  const own = gitFolderOf(top);
  const common = resolve(own, lineOf(join(own, "commondir")));
  const head = lineOf(join(own, "HEAD"));
  const branch = head.startsWith("ref: ") ? lineOf(join(common, head.slice("ref: ".length))) : "";
  const isUnusual = [join(top, ".gitmodules"), join(common, "reftable")].some((path) => statIfPresent(path));
  if (!head || isUnusual || branch.startsWith("ref: ")) return undefined;
  // Git replaces these files whole, so each version has an inode or a time of its own.
  const replaced = [join(own, "index"), join(common, "packed-refs")].map(changeStamp);
  return [head, branch, ...replaced].join(" ");
}

/** Starts git only where the repository has changed since the last call. */
function list(top: string): Listed | undefined {
  const file = cachePath("shells", `${hashBytes(`git ${top}`)}.json`);
  const stamp = repositoryStamp(top);
  const known = stamp && readCachedJson<Listed & { stamp: string }>(file);
  if (known && known.stamp === stamp) return known;
  const files = gitOutput(top, "ls-files", "-z", "--recurse-submodules")?.toString("latin1").split("\0").slice(0, -1);
  if (!files) return undefined;
  const listed = { commit: gitOutput(top, "rev-parse", "HEAD")?.toString(), files };
  if (stamp) unlessFaulty(() => writeAtomically(file, JSON.stringify({ stamp, ...listed })));
  return listed;
}

export class GitTree {
  private names?: Set<string>;

  private constructor(
    private readonly top: string,
    private readonly listed: Listed,
  ) {}

  /** Undefined where git cannot read the repository. */
  static at(top: string): GitTree | undefined {
    const listed = list(top);
    return listed && new GitTree(top, listed);
  }

  get commit(): string | undefined {
    return this.listed.commit;
  }

  /** Whether git tracks this file, or any file in this folder. */
  tracks(path: string): boolean {
    if (!this.names) {
      this.names = new Set([""]);
      for (const file of this.listed.files)
        for (let name = file; !this.names.has(name); name = name.slice(0, Math.max(0, name.lastIndexOf("/"))))
          this.names.add(name);
    }
    return this.names.has(this.nameOf(path));
  }

  /** The tracked files at or below a path, as absolute paths in Latin-1. */
  filesIn(path: string): string[] {
    const [name, top] = [this.nameOf(path), toRaw(this.top)];
    return this.listed.files
      .filter((file) => name === "" || file === name || file.startsWith(`${name}/`))
      .map((file) => `${top}/${file}`);
  }

  private nameOf(path: string): string {
    return toRaw(relative(this.top, path));
  }
}
