import { readFileSync } from "node:fs";
import { statIfPresent } from "../host/files.ts";
import { UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";

/** Files by absolute path; undefined says that the file was looked for and is not there. */
export type FileContents = Map<string, Buffer | undefined>;

export const MAX_INPUT_BYTES = 64 * 1024 * 1024;

/** Something is needed that the allowed version of the project does not cover. */
export class NotAllowedError extends UserError {
  constructor(readonly path: string) {
    super({
      message: `${displayPath(path)} is not the version that you allowed`,
      help: "`devshell status` shows what changed, and `devshell allow` accepts it",
    });
  }
}

export function readFromDisk(path: string): Buffer | undefined {
  const stats = statIfPresent(path);
  if (!stats) return undefined;
  // Reading a pipe or a device would hang the prompt.
  const fault = stats.isFile() ? stats.size > MAX_INPUT_BYTES && "is over 64 MiB" : "is not a regular file";
  if (fault) throw new UserError({ message: `${displayPath(path)} ${fault}`, help: "name a text file instead" });
  return readFileSync(path);
}

export function sameContent(a: Buffer | undefined, b: Buffer | undefined): boolean {
  return a && b ? a.equals(b) : a === b;
}

/**
 * The one way to read a file that decides what a project runs. It remembers each, which is how they come to be
 * watched and covered by trust. Given an allowed version, it reads from that and never from the disk.
 */
export class Inputs {
  readonly seen: FileContents = new Map();
  /** The files outside the project that Nix read, such as those of a local package set. */
  readonly foreign = new Set<string>();
  /** The ids of the records of what Nix read for the project. */
  readonly traces = new Set<string>();
  /** What the shell hook does not follow. Each completes "the environment depends on …". */
  readonly unfollowed = new Set<string>();
  /** More paths for the shell hook: those that Nix tested for, the folders that it listed, and git's index. */
  readonly watched = new Map<string, "presence" | "time">();
  /** The files that count as absent, whatever the disk has. */
  leavesOut?: (path: string) => boolean;

  /** `isUnattended`: trust has been checked because nobody typed the command. `allowed` is absent under `--always`. */
  constructor(
    public allowed?: FileContents,
    public isUnattended: boolean = allowed !== undefined,
  ) {}

  restrictTo(allowed: FileContents | undefined): void {
    this.allowed = allowed;
    this.isUnattended = true;
  }

  read(path: string): Buffer | undefined {
    if (this.leavesOut?.(path)) return undefined;
    if (!this.seen.has(path)) {
      if (this.allowed && !this.allowed.has(path)) throw new NotAllowedError(path);
      this.seen.set(path, this.allowed ? this.allowed.get(path) : readFromDisk(path));
    }
    return this.seen.get(path);
  }

  /** Call before Nix reads the project's files, or devshell writes one: both see the disk, allowed or not. */
  requireDiskIsAllowed(): void {
    for (const [path, content] of this.allowed ?? []) {
      if (!sameContent(content, readFromDisk(path))) throw new NotAllowedError(path);
    }
  }
}
