import { join, resolve } from "node:path";
import { cachePath } from "../../cache/layout.ts";
import { readCachedJson, readIfPresent, statIfPresent, writeAtomically } from "../../host/files.ts";
import { gitOutput } from "../../host/git.ts";
import { hashBytes } from "../../host/hash.ts";
import { unlessFaulty } from "../../ui/errors.ts";

export interface GitTree {
  /** Absent before the first commit. */
  commit?: string;
  /** The tracked paths from the top of the work tree, as bytes held in Latin-1. */
  files: string[];
}

function lineOf(file: string): string {
  return readIfPresent(file)?.toString().trim() ?? "";
}

/** Changes whenever git's answers do. Undefined for a repository that keeps them in other files than these. */
function repositoryStamp(top: string): string | undefined {
  const dotGit = join(top, ".git");
  const own = statIfPresent(dotGit)?.isDirectory() ? dotGit : resolve(top, lineOf(dotGit).replace(/^gitdir: /, ""));
  const common = resolve(own, lineOf(join(own, "commondir")));
  const head = lineOf(join(own, "HEAD"));
  const branch = head.startsWith("ref: ") ? lineOf(join(common, head.slice("ref: ".length))) : "";
  const isUnusual = [join(top, ".gitmodules"), join(common, "reftable")].some((path) => statIfPresent(path));
  if (!head || isUnusual || branch.startsWith("ref: ")) return undefined;
  // Git replaces these files whole, so each version has an inode or a time of its own.
  const replaced = [join(own, "index"), join(common, "packed-refs")].map(statIfPresent);
  return [head, branch, ...replaced.map((stats) => `${stats?.ino}:${stats?.size}:${stats?.ctimeMs}`)].join(" ");
}

/** Starts git only where the repository has changed since the last call. Undefined where git cannot read it. */
export function gitTree(top: string): GitTree | undefined {
  const file = cachePath("shells", `${hashBytes(`git ${top}`)}.json`);
  const stamp = repositoryStamp(top);
  const known = stamp && readCachedJson<GitTree & { stamp: string }>(file);
  if (known && known.stamp === stamp) return known;
  const files = gitOutput(top, "ls-files", "-z", "--recurse-submodules")?.toString("latin1").split("\0").slice(0, -1);
  if (!files) return undefined;
  const tree = { commit: gitOutput(top, "rev-parse", "HEAD")?.toString(), files };
  if (stamp) unlessFaulty(() => writeAtomically(file, JSON.stringify({ stamp, ...tree })));
  return tree;
}
