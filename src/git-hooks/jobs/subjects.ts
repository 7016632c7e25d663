// What jobs judge: the staged files, the commits of a push or a branch, or all files.

import { readIfPresent } from "../../host/files.ts";
import { bytesOf } from "../../host/raw-names.ts";
import { UserError } from "../../ui/errors.ts";
import type { RawPath, WorkTree } from "./work-tree.ts";

export interface Subject {
  /** Where the content to judge is. */
  source: "index" | "disk" | { commit: string };
  /** Each changed path from the top of the work tree. That includes deleted files, links and submodules. */
  changed: RawPath[];
  /** Those that the repository did not have before. */
  added: Set<RawPath>;
  /** Those that a merge brought as they are. A fix there would be a change that neither branch made. */
  merged?: Set<RawPath>;
  /** The name of each changed file's blob in the index. */
  blobs?: Map<RawPath, string>;
  /** Whether `git status` finds the tracked files on the disk as they are to be judged. */
  isCheckedOut: boolean;
  /** The tracked files whose changes on the disk are not judged. */
  leftOut?: RawPath[];
  /** What to call it where a push has several. */
  label?: string;
}

interface Status {
  head?: string;
  staged: Map<RawPath, string>;
  added: Set<RawPath>;
  unstaged: RawPath[];
}

function statusOf(tree: WorkTree): Status {
  const status: Status = { staged: new Map(), added: new Set(), unstaged: [] };
  const flags = ["--branch", "--no-ahead-behind", "-uno", "--no-renames", "--ignore-submodules=dirty"];
  for (const line of tree.git(["status", "--porcelain=v2", "-z", ...flags])) {
    status.head ??= /^# branch\.oid (\w+)/.exec(line)?.[1];
    const [, staged, unstaged, modes, blob = "", path] =
      /^1 (.)(.) \S+ \d+ (\d+ \d+) \w+ (\w+) (.*)$/s.exec(line) ?? [];
    if (!path) continue;
    if (staged !== ".") status.staged.set(path, blob);
    if (staged === "A") status.added.add(path);
    // A copy would show the same checkout of a submodule as the disk does.
    if (unstaged !== "." && modes !== "160000 160000") status.unstaged.push(path);
  }
  return status;
}

/** The staged files that are as another branch has them, or as git merged them by itself. */
function cleanlyMerged(tree: WorkTree, staged: readonly RawPath[]): Set<RawPath> | undefined {
  const others = readIfPresent(`${tree.gitFolder}/MERGE_HEAD`)?.toString().match(/\w+/g);
  if (!others) return undefined;
  if (tree.tryGit(["rev-parse", "--verify", "AUTO_MERGE"]).ok) others.push("AUTO_MERGE");
  const differing = others.map(
    (other) => new Set(tree.git(["diff-index", "--cached", "--name-only", "-z", other, "--"])),
  );
  return new Set(staged.filter((path) => differing.some((paths) => !paths.has(path))));
}

export function stagedFiles(tree: WorkTree): Subject {
  const { staged, added, unstaged: leftOut } = statusOf(tree);
  const [changed, isCheckedOut] = [[...staged.keys()], leftOut.length === 0];
  const merged = cleanlyMerged(tree, changed);
  return { source: "index", changed, added, merged, blobs: staged, isCheckedOut, leftOut };
}

export function allFiles(tree: WorkTree): Subject {
  const added = new Set(tree.git(["ls-files", "-z"]));
  return { source: "disk", changed: [...added], added, isCheckedOut: true };
}

/** `diff` is a git command that lists changes. It prints each kind of change and its path as two fields. */
function commitWith(tree: WorkTree, commit: string, diff: string[], stdin?: Buffer): Subject {
  const fields = tree.git([...diff, "-r", "--name-status", "-z"], stdin).filter(Boolean);
  const paths = fields.filter((_, at) => at % 2 === 1);
  const added = new Set(paths.filter((_, at) => /^A+$/.test(fields[at * 2]?.trim() ?? "")));
  const [changed, { head, staged, unstaged }] = [[...new Set(paths)].sort(), statusOf(tree)];
  const leftOut = [...new Set([...staged.keys(), ...unstaged])];
  return { source: { commit }, changed, added, isCheckedOut: head === commit && leftOut.length === 0, leftOut };
}

/** What HEAD has changed since it left `ref`, as a pull request shows it. */
export function branchFiles(tree: WorkTree, ref: string): Subject {
  const base = tree.tryGit(["merge-base", "--end-of-options", ref, "HEAD"]);
  if (!base.ok)
    throw new UserError({
      message: `git finds no commit that \`${ref}\` and HEAD have in common`,
      detail: base.stderr,
      help: "check the name; a clone in CI often has only origin/NAME, and needs `git fetch --unshallow` first",
    });
  const [head = ""] = tree.git(["rev-parse", "HEAD"]);
  return commitWith(tree, head, ["diff-tree", base.stdout.toString().trim(), head]);
}

/** The pushed commits that no other pushed commit builds on, and the tip of each pushed branch. */
export function pushedFiles(tree: WorkTree, remote: string | undefined, input: string): Subject[] {
  const updates = Array.from(input.matchAll(/ (0*[1-9a-f]\w*) (\S+) (\w{40,})$/gm), (found) => found.slice(1));
  // Notes are commits too, but hold none of the project's files.
  const pushed = updates.filter(([, ref]) => !ref?.startsWith("refs/notes/"));
  // Without a remote, nothing is being pushed, and the jobs get what no remote has of HEAD.
  const tips = remote === undefined ? ["HEAD"] : pushed.map(([ours = ""]) => ours);
  const known = ["--not", remote === undefined ? "--remotes" : `--remotes=${remote}`, "--"];
  const newCommits = (starts: string[], ...flags: string[]): string[] => {
    const revisions = [...starts, ...updates.map(([, , theirs]) => `^${theirs}`)].map((line) => `${line}\n`);
    return tree.git(["rev-list", "--ignore-missing", ...flags, "--stdin", ...known], bytesOf(revisions.join("")));
  };
  const history = newCommits(tips, "--parents").map((line) => line.split(" "));
  const parents = new Set(history.flatMap((line) => line.slice(1)));
  const branches = new Map(updates.flatMap(([ours, ref]) => (ref?.startsWith("refs/heads/") ? [[ours, ref]] : [])));
  const subjects = history.flatMap(([commit = ""]) => {
    if (parents.has(commit) && !branches.has(commit)) return [];
    const diff = ["diff-tree", "--stdin", "-c", "--root", "--no-commit-id"];
    const subject = commitWith(tree, commit, diff, bytesOf(`${newCommits([commit]).join("\n")}\n`));
    return { ...subject, label: branches.get(commit) ?? commit.slice(0, 12) };
  });
  return subjects.length > 0 ? subjects : [{ source: "disk", changed: [], added: new Set(), isCheckedOut: true }];
}
