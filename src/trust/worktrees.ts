import { readdirSync, readFileSync, realpathSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { statIfPresent } from "../host/files.ts";
import { unlessFaulty } from "../ui/errors.ts";

// Read from git's files, as starting git in a folder that is not allowed could run what its config names.

/** The physical path that a one-line file of git's names. */
function pointer(file: string): string | undefined {
  if (!statIfPresent(file)?.isFile()) return undefined;
  return unlessFaulty(() =>
    realpathSync(resolve(dirname(file), readFileSync(file, "utf8").replace(/^gitdir: |\n$/g, ""))),
  );
}

/** The repository that a work tree belongs to. Anyone can write a `.git` file, so the repository must point back. */
function repositoryOf(top: string): string | undefined {
  const dotGit = join(top, ".git");
  if (statIfPresent(dotGit)?.isDirectory()) return dotGit;
  const own = pointer(dotGit);
  if (!own || pointer(join(own, "gitdir")) !== dotGit || basename(dirname(own)) !== "worktrees") return undefined;
  return dirname(dirname(own));
}

/** The same folder in the repository's other work trees. */
export function siblingFolders(folder: string): string[] {
  let top = folder;
  while (!unlessFaulty(() => statIfPresent(join(top, ".git")))) {
    if (top === "/") return [];
    top = dirname(top);
  }
  const repository = repositoryOf(top);
  if (!repository) return [];
  const linked = (unlessFaulty(() => readdirSync(join(repository, "worktrees"))) ?? []).flatMap(
    (name) => pointer(join(repository, "worktrees", name, "gitdir")) ?? [],
  );
  const tops = [repository, ...linked]
    .map(dirname)
    .filter((other) => other !== top && repositoryOf(other) === repository);
  return tops.map((other) => join(other, relative(top, folder)));
}
