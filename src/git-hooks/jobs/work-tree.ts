import { lstatSync, readFileSync, type Stats } from "node:fs";
import { dirname, join } from "node:path";
import { unlessMissing } from "../../host/files.ts";
import { type GitResult, gitFolderOf, runGit } from "../../host/git.ts";
import { bytesOf, toRaw, toText } from "../../host/raw-names.ts";
import { UserError, unlessFaulty } from "../../ui/errors.ts";
import { escapeControls } from "../../ui/output.ts";

/** A path as git gives it, one character for each byte: a file's name need not be UTF-8. */
export type RawPath = string;

export const shown = (path: RawPath): string => escapeControls(toText(path)).replaceAll("\n", "\\n");
export const pathIn = (folder: string, path: RawPath): Buffer => bytesOf(`${toRaw(folder)}/${path}`);
export const parentOf = (path: Buffer): Buffer => path.subarray(0, path.lastIndexOf("/"));
export const pathList = (paths: readonly RawPath[]): Buffer => bytesOf(paths.map((path) => `${path}\0`).join(""));

/** Does not follow a link. Like git, it finds nothing behind a loop of links or in a folder that it may not enter. */
export function statsOf(path: Buffer | string): Stats | undefined {
  return unlessFaulty(() => lstatSync(path, { throwIfNoEntry: false }));
}

/** Where a folder has become a link, the path leads to a file that git knows by another name, or not at all. */
export function isBehindLink(top: string, path: RawPath, known = new Map<RawPath, boolean>()): boolean {
  const folder = dirname(path);
  if (folder !== "." && !known.has(folder))
    known.set(folder, !!statsOf(pathIn(top, folder))?.isSymbolicLink() || isBehindLink(top, folder, known));
  return !!known.get(folder);
}

/** Starts the name of the file in the git folder that describes a fix while it is being written. */
export const FIX_RECORD = "devshell-fixing-";

/** Jobs run in the environment that these describe, so a copy has them even where git does not. */
export const OWN_CONFIG = /(^|\/)devshell\.(local\.)?(toml|lock)$/;

export interface Version {
  content: Buffer;
  mode: number;
}

/** Undefined where the path is no plain file. */
export function versionAt(path: Buffer): Version | undefined {
  const stats = statsOf(path);
  return stats?.isFile() ? unlessMissing(() => ({ content: readFileSync(path), mode: stats.mode })) : undefined;
}

export function areSame(a: Version | undefined, b: Version | undefined): boolean {
  return a && b ? a.content.equals(b.content) && ((a.mode ^ b.mode) & 0o100) === 0 : a === b;
}

/** Runs git on one folder of files and one index: the user's, or those of a private copy. */
export class WorkTree {
  /** `path` is the project's PATH, as a filter such as git-lfs may be one of its packages. */
  constructor(
    readonly top: string,
    readonly path: string = process.env.PATH ?? "",
    readonly gitFolder: string = gitFolderOf(top),
    readonly index: string = join(gitFolder, "index"),
    private readonly settings: readonly string[] = [],
  ) {}

  withIndex(index: string): WorkTree {
    return new WorkTree(this.top, this.path, this.gitFolder, index, this.settings);
  }

  tryGit(args: string[], stdin?: Buffer): GitResult {
    const env = { PATH: this.path, GIT_DIR: this.gitFolder, GIT_WORK_TREE: this.top, GIT_INDEX_FILE: this.index };
    const settings = ["core.hooksPath=/dev/null", ...this.settings].flatMap((setting) => ["-c", setting]);
    return runGit(this.top, ["--no-optional-locks", ...settings, ...args], { stdin, env });
  }

  /** The lines that git printed, or with `-z` the fields. */
  git(args: string[], stdin?: Buffer): RawPath[] {
    const [{ ok, stdout, stderr }, separator] = [this.tryGit(args, stdin), args.includes("-z") ? "\0" : "\n"];
    if (ok) return stdout.toString("latin1").split(separator).slice(0, -1);
    throw new UserError({ message: `\`git ${args[0]}\` failed in ${this.top}`, detail: stderr });
  }
}
