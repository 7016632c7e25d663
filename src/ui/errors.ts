/** A place in a file that the user wrote. `text` is that line, kept so that errors can quote the version that was read. */
export interface Origin {
  file: string;
  line: number;
  column: number;
  text: string;
}

/** The kinds of problem that code treats specially. Code asks for these, and never matches the words of a message. */
export type ProblemCode = "direnv-gives-more" | "other-file" | "flake-left-out" | "aside" | "unknown-package";

export interface Problem {
  code?: ProblemCode;
  message: string;
  origin?: Origin;
  /** Another program's words, such as the end of a build log. */
  detail?: string;
  help?: string;
  /** Replaces `help` where that advises a key which the shared config must not have. */
  helpForLocalFile?: string;
  /** The package, as it is written, that Nix could not build or download through a fault of its own. */
  unbuildable?: string;
}

/** A failure that the user can act on. Anything else that is thrown is a bug in devshell. */
export class UserError extends Error {
  readonly problems: Problem[];

  constructor(
    problems: Problem | Problem[],
    readonly exitCode: number = 1,
  ) {
    const list = [problems].flat();
    super(list[0]?.message);
    this.problems = list;
  }
}

export function usageError(message: string, help?: string): UserError {
  return new UserError({ message, help }, 2);
}

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

const SYSTEM_FAULTS: Record<string, [cause: string, help: string]> = {
  ENOSPC: ["the disk is full", "free some space (`devshell gc` drops unused environments), then try again"],
  EDQUOT: ["your disk quota is used up", "free some space (`devshell gc` drops unused environments), then try again"],
  EFBIG: ["the limit on file size is too low", "raise it with `ulimit -f`"],
  EROFS: ["the file system is read-only", "if this is devshell's cache, point XDG_CACHE_HOME at a writable folder"],
  EACCES: ["permission denied", "check its owner and mode; XDG_CACHE_HOME and XDG_DATA_HOME move devshell's folders"],
  EPERM: ["permission denied", "check its owner and mode; XDG_CACHE_HOME and XDG_DATA_HOME move devshell's folders"],
  ENOENT: ["it does not exist", "if it was deleted while devshell ran, try again"],
  ENOTDIR: ["a file stands where a folder must be", "move that file away"],
  EEXIST: ["a file is in the way", "move that file away"],
  ENOTEMPTY: ["the folder is not empty", "move its files away"],
  EISDIR: ["it is a folder, not a file", "name a file, or move the folder away"],
  ELOOP: ["its symbolic links form a loop", "remove one of the links"],
  ENAMETOOLONG: ["the name is too long", "use a shorter name or folder"],
  E2BIG: ["the variables and arguments are more than the system allows", "keep large values in files"],
  EMFILE: ["too many files are open", "raise the limit with `ulimit -n`"],
  EIO: ["the disk reported an error", "check the disk, then try again"],
};

/** The user's view of anything thrown, or undefined for a bug. */
export function asUserError(error: unknown): UserError | undefined {
  if (error instanceof UserError) return error;
  const fault = SYSTEM_FAULTS[errorCode(error) ?? ""];
  if (!fault) return undefined;
  const { path } = error as { path?: string };
  return new UserError({ message: path ? `cannot use ${path}: ${fault[0]}` : fault[0], help: fault[1] });
}

/** For what is nice to have: gives undefined after a fault of the user's files or machine. A bug is still thrown. */
export function unlessFaulty<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (asUserError(error)) return undefined;
    throw error;
  }
}
