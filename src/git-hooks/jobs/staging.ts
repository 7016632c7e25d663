// Puts fixes into the commit that is under way.
import { statIfPresent } from "../../host/files.ts";
import { UserError } from "../../ui/errors.ts";
import { pathList, type RawPath, type WorkTree } from "./work-tree.ts";

/** How `git ls-files -v` shows that git was told to overlook a file. A new entry would lose the mark. */
const MARKS = { "--assume-unchanged": /^[a-z]/, "--skip-worktree": /^s/i };
const LOCK_PATIENCE_MS = 5000;

/** The mark, the mode and the blob of each path. */
function entriesOf(tree: WorkTree): Map<RawPath, string[]> {
  const lines = tree.git(["ls-files", "-v", "--stage", "-z"]);
  return new Map(lines.map((line) => [line.slice(line.indexOf("\t") + 1), line.split(" ", 3)]));
}

/** Git applies a binary patch only to exactly the blob that it names, and needs no data if it has the result. */
function patchFor(file: RawPath, [oldMode, oldBlob]: unknown[], [newMode, newBlob]: unknown[]): string {
  const name = file.replace(/[^\w./-]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`);
  const modes = `old mode ${oldMode}\nnew mode ${newMode}`;
  return `diff --git "a/${name}" "b/${name}"\n${modes}\nindex ${oldBlob}..${newBlob}\nBinary files differ\n`;
}

/** Git compares and writes under its own lock, so a `git add` in another terminal comes wholly before or after. */
function apply(tree: WorkTree, patch: string): void {
  for (const deadline = Date.now() + LOCK_PATIENCE_MS; ; Bun.sleepSync(20)) {
    const { ok, stderr } = tree.tryGit(["apply", "--cached"], Buffer.from(patch));
    if (ok) return;
    if (stderr.includes(`${tree.index}.lock`) && Date.now() < deadline) continue;
    const message = "no fix was staged, as another git changed the staged files while the jobs ran";
    throw new UserError({ message, detail: stderr, help: "commit again" });
  }
}

/** `git commit FILE` has already written the index that follows the commit, where a fix would look undone. */
export function indexesOf(tree: WorkTree): WorkTree[] {
  const following = tree.index.replace(/\/next-index-\d+\.lock$/, "/index.lock");
  return following === tree.index ? [tree] : [tree, tree.withIndex(following)];
}

/** Stages the files as `copy` has them, provided that the index still has the `judged` blobs. */
export function stage(tree: WorkTree, copy: WorkTree, files: RawPath[], judged?: Map<RawPath, string>): void {
  copy.git(["update-index", "--add", "-z", "--stdin"], pathList(files));
  const fixed = entriesOf(copy);
  for (const index of indexesOf(tree)) {
    const entries = entriesOf(index);
    const before = (file: RawPath): unknown[] => [entries.get(file)?.[1] ?? "100644", judged?.get(file)];
    apply(index, files.map((file) => patchFor(file, before(file), fixed.get(file)?.slice(1) ?? [])).join(""));
    for (const [flag, tag] of Object.entries(MARKS)) {
      const marked = files.filter((file) => tag.test(entries.get(file)?.[0] ?? ""));
      if (marked.length > 0) index.git(["update-index", flag, "-z", "--stdin"], pathList(marked));
    }
  }
}

/** Git looks for an empty commit before the hook, and not again. A merge is worth recording without a change. */
export function refuseEmptyCommit(tree: WorkTree): void {
  const comparison = ["diff-index", "--cached", "--quiet", "--ita-invisible-in-index", "--ignore-submodules=none"];
  if (!tree.tryGit([...comparison, "HEAD", "--"]).ok || statIfPresent(`${tree.gitFolder}/MERGE_HEAD`)) return;
  throw new UserError({
    message: "nothing is left to commit: the fixes undid all of your staged changes",
    help: "if you meant `--amend` or `--allow-empty`, run the same command again",
  });
}
