import { realpathSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { unlessMissing } from "../host/files.ts";
import { runGit, workTreeAround } from "../host/git.ts";
import { UserError } from "../ui/errors.ts";

/** All paths are physical. */
export interface Repository {
  /** The top of this work tree. */
  top: string;
  /** The git folder that all work trees share. */
  common: string;
  /** This work tree's own git folder, from `common`; empty for the main one. */
  worktree: string;
  /** Where git looks for this work tree's hooks. It need not exist. */
  hooksFolder: string;
}

function physical(path: string): string {
  return unlessMissing(() => realpathSync(path)) ?? join(physical(dirname(path)), basename(path));
}

export function findRepository(folder: string): Repository | undefined {
  const start = workTreeAround(folder);
  if (!start) return undefined;
  const asked = ["--show-toplevel", "--git-common-dir", "--git-dir", "--git-path", "hooks"];
  const { ok, stdout, stderr } = runGit(start, ["rev-parse", ...asked]);
  if (!ok && /not a git repository \(or any/.test(stderr)) return undefined;
  if (!ok) {
    throw new UserError({
      message: `git cannot use the repository in ${start}`,
      detail: stderr,
      help: "make `git status` work there, then try again",
    });
  }
  const lines = stdout.toString().split("\n").slice(0, -1);
  if (lines.length !== 4 || folder.includes("\n"))
    throw new UserError({ message: "git hooks cannot work in a path with a line break", help: "rename the folder" });
  const [top = "", common = "", own = "", hooksFolder = ""] = lines.map((line) => physical(resolve(start, line)));
  return { top, common, worktree: relative(common, own), hooksFolder };
}

export function requireRepository(folder: string): Repository {
  const repository = findRepository(folder);
  if (repository) return repository;
  throw new UserError({
    message: `${folder} is not in a git repository, so it has no git hooks`,
    help: "run `git init` first",
  });
}
