import { resolve } from "node:path";
import type { Variables } from "../../host/environment.ts";
import { type GitOptions, type GitResult, runGit } from "../../host/git.ts";
import { UserError } from "../../ui/errors.ts";
import { escapeControls } from "../../ui/output.ts";

/** A path as git gives it, one character for each byte: a file's name need not be UTF-8. */
export type RawPath = string;

export function toRaw(text: string): RawPath {
  return Buffer.from(text).toString("latin1");
}

export function bytesOf(path: RawPath): Buffer {
  return Buffer.from(path, "latin1");
}

export function toText(path: RawPath): string {
  return bytesOf(path).toString();
}

export function shown(path: RawPath): string {
  return escapeControls(toText(path)).replaceAll("\n", "\\n");
}

export function pathIn(folder: string, path: RawPath): Buffer {
  return bytesOf(`${toRaw(folder)}/${path}`);
}

export function pathList(paths: Iterable<RawPath>): Buffer {
  return bytesOf(Array.from(paths, (path) => `${path}\0`).join(""));
}

/** How `git ls-files -v` shows them. */
const MARKS = { "assume-unchanged": /^[a-z]/, "skip-worktree": /^s/i };

/** The work tree that a hook runs in, with the index that git is about to commit. */
export class WorkTree {
  /** For `git commit -a` and `git commit FILE`, git makes an index that it drops when the commit fails. */
  readonly temporaryIndex?: string;
  private readonly env: Variables;

  constructor(
    readonly top: string,
    { GIT_INDEX_FILE, PATH = "" }: Partial<Variables>,
  ) {
    const index = GIT_INDEX_FILE && resolve(top, GIT_INDEX_FILE);
    this.temporaryIndex = index && !index.endsWith("/index") ? index : undefined;
    // A filter such as git-lfs may be one of the project's packages.
    this.env = { PATH, GIT_OPTIONAL_LOCKS: "0", ...(index && { GIT_INDEX_FILE: index }) };
  }

  tryGit(args: string[], { stdin, env }: GitOptions = {}): GitResult {
    return runGit(this.top, ["-c", "core.hooksPath=/dev/null", ...args], { stdin, env: { ...this.env, ...env } });
  }

  /** What git printed, split at its NUL bytes. */
  git(args: string[], options?: GitOptions): RawPath[] {
    const { ok, stdout, stderr } = this.tryGit(args, options);
    if (ok) return stdout.toString("latin1").split("\0").slice(0, -1);
    throw new UserError({ message: `\`git ${args[0]}\` failed in ${this.top}`, detail: stderr });
  }

  /** Those of the files whose changes git was told to overlook, under the mark that tells it so. */
  overlooked(paths: readonly RawPath[], env?: Variables): [mark: string, paths: RawPath[]][] {
    if (paths.length === 0) return [];
    const wanted = new Set(paths);
    const lines = this.git(["ls-files", "-v", "-z"], { env }).filter((line) => wanted.has(line.slice(2)));
    return Object.entries(MARKS).flatMap(([mark, tag]) => {
      const marked = lines.filter((line) => tag.test(line)).map((line) => line.slice(2));
      return marked.length > 0 ? [[mark, marked]] : [];
    });
  }

  /** Writes the index's versions below `folder`. */
  checkOut(paths: readonly RawPath[], folder: string, env?: Variables): void {
    const args = ["checkout-index", "--force", `--prefix=${folder}/`, "-z", "--stdin"];
    const options = { stdin: pathList(paths), env };
    // Git needs this flag for such files from 2.36 on, and does not know it before.
    if (!this.tryGit([...args, "--ignore-skip-worktree-bits"], options).ok) this.git(args, options);
  }

  private stageIn(paths: readonly RawPath[], env?: Variables): void {
    const update = (flag: string, some: readonly RawPath[]): unknown =>
      this.git(["update-index", flag, "-z", "--stdin"], { stdin: pathList(some), env });
    // Git would pass over a marked file, or even take it for deleted.
    const overlooked = this.overlooked(paths, env);
    try {
      for (const [mark, marked] of overlooked) update(`--no-${mark}`, marked);
      update("--remove", paths);
    } finally {
      for (const [mark, marked] of overlooked) update(`--${mark}`, marked);
    }
  }

  /** Makes the files, as they are on the disk, part of the commit. */
  stage(paths: readonly RawPath[]): void {
    this.stageIn(paths);
    // `git commit FILE` has already written the index that follows the commit, where the fix would look undone.
    const following = this.temporaryIndex?.replace(/\/next-index-\d+\.lock$/, "/index.lock");
    if (following && following !== this.temporaryIndex) this.stageIn(paths, { GIT_INDEX_FILE: following });
  }
}
