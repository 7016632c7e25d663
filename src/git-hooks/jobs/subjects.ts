// What jobs judge: the staged files, the files of a push, or all files.
import type { RawPath, WorkTree } from "./work-tree.ts";

export interface Subject {
  /** Each path from the top of the work tree, with the name of its blob. Links and submodules are left out. */
  files: Map<RawPath, string>;
  /** Those that the repository did not have before. */
  added: Set<RawPath>;
  /** Tracked files whose content on the disk is not the one to judge. Absent where the disk itself is judged. */
  differing?: RawPath[];
  /** Where that content is, if not in the index. */
  commit?: string;
  /** The ref that is pushed. */
  ref?: string;
}

const isFileMode = (mode: string): boolean => mode.startsWith("100");
const isFileOrLinkMode = (mode: string): boolean => /^1[02]0/.test(mode);

export function stagedFiles(tree: WorkTree): Subject {
  const [files, added, differing] = [new Map<RawPath, string>(), new Set<RawPath>(), [] as RawPath[]];
  for (const line of tree.git(["status", "--porcelain=v2", "-z", "-uno", "--no-renames", "--ignore-submodules"])) {
    const [, staged, unstaged, mode = "", blob = "", path] =
      /^1 (.)(.) \S+ \d+ (\d+) \d+ \w+ (\w+) (.*)$/s.exec(line) ?? [];
    if (!path) continue;
    if (staged !== "." && isFileMode(mode)) files.set(path, blob);
    if (staged === "A") added.add(path);
    if (unstaged !== "." && isFileOrLinkMode(mode)) differing.push(path);
  }
  return { files, added, differing };
}

/** From the lines of `ls-files --stage` or `ls-tree`. */
function plainFiles(lines: string[]): [path: RawPath, blob: string][] {
  return lines.filter(isFileMode).map((line) => [line.slice(line.indexOf("\t") + 1), /\w{40,}/.exec(line)?.[0] ?? ""]);
}

export function allFiles(tree: WorkTree): Subject {
  const files = new Map(plainFiles(tree.git(["ls-files", "--stage", "-z"])));
  return { files, added: new Set(files.keys()) };
}

/** Git prints a change and its path as two fields. */
function inPairs(fields: string[]): [change: string, path: RawPath][] {
  const pairs: [string, RawPath][] = [];
  for (let at = 0; at + 1 < fields.length; at++) {
    const change = fields[at]?.trim();
    if (change) pairs.push([change, fields[++at] ?? ""]);
  }
  return pairs;
}

function pushedCommit(tree: WorkTree, commit: string, ref: string, known: string[]): Subject {
  const commits = tree.tryGit(["rev-list", "--ignore-missing", commit, "--not", ...known, "--"]);
  const listing = ["diff-tree", "--stdin", "-r", "-c", "--root", "--no-commit-id", "--name-status", "-z"];
  const changes = inPairs(tree.git(listing, { stdin: commits.ok ? commits.stdout : Buffer.from(`${commit}\n`) }));
  if (changes.length === 0) return { files: new Map(), added: new Set(), ref };
  const changed = new Set(changes.map(([, path]) => path));
  const onDisk = tree.git(["diff", "--raw", "-z", "--no-renames", "--ignore-submodules", commit, "--"]);
  return {
    files: new Map(plainFiles(tree.git(["ls-tree", "-r", "-z", commit])).filter(([path]) => changed.has(path))),
    added: new Set(changes.filter(([change]) => /^A+$/.test(change)).map(([, path]) => path)),
    differing: inPairs(onDisk).flatMap(([change, path]) => (isFileOrLinkMode(change.slice(1)) ? [path] : [])),
    commit,
    ref,
  };
}

/** One for each pushed commit that changes files. Without a remote, it is what no remote has of HEAD. */
export function pushedFiles(tree: WorkTree, remote: string | undefined, input: string): Subject[] {
  if (remote === undefined) return [pushedCommit(tree, "HEAD", "HEAD", ["--remotes"])];
  const lines = input.split("\n").flatMap((line) => {
    const [, commit = "", ref = "", theirs = ""] = / ([0-9a-f]{40,}) (\S+) ([0-9a-f]{40,})$/.exec(line) ?? [];
    return /[^0]/.test(commit) ? [{ commit, ref, theirs }] : [];
  });
  const known = [`--remotes=${remote}`, ...lines.map(({ theirs }) => theirs).filter((hash) => /[^0]/.test(hash))];
  const subjects = [...new Map(lines.map(({ commit, ref }) => [commit, ref]))]
    .map(([commit, ref]) => pushedCommit(tree, commit, ref, known))
    .filter(({ files }) => files.size > 0);
  return subjects.length > 0 ? subjects : [{ files: new Map(), added: new Set() }];
}
