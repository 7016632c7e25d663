import { readdirSync, realpathSync, statSync } from "node:fs";
import { hasOwnTime, mayBeCopied } from "../../cache/file-set.ts";
import { projectState } from "../../cache/layout.ts";
import { readFromDisk, sameContent } from "../../config/inputs.ts";
import { makePrivateFolder, statIfPresent } from "../../host/files.ts";
import { hashData } from "../../host/hash.ts";
import { encloseTime } from "../../host/time-stamps.ts";
import type { Check } from "../../shell/checks.ts";
import { HOOK_STAMPS } from "../../trust/decide.ts";
import { unlessFaulty } from "../../ui/errors.ts";

/** A config up to this size is read at every prompt. Any other file is judged by its time. */
const MAX_CONFIG_BYTES = 32 * 1024;
/** Where times cannot be used, a larger file than this is not watched. */
const MAX_COMPARED_BYTES = 1024 * 1024;

/** Makes the checks for one project's script. */
export class Checks {
  /**
   * The folder of this project's stamps. `allow`, `deny` and `reload` delete it, which makes every shell's checks fail.
   * The next folder gets a new random name, so a shell that was idle meanwhile still finds its own stamps gone.
   */
  private readonly stamps: string | undefined;

  constructor(projectFolder: string) {
    const parent = projectState(projectFolder, HOOK_STAMPS);
    this.stamps = unlessFaulty(() => {
      makePrivateFolder(parent);
      const folder = `${parent}/${readdirSync(parent).sort()[0] ?? crypto.randomUUID().slice(0, 13)}`;
      makePrivateFolder(folder);
      return folder;
    });
  }

  /** True once a check holds a file's content that may be secret, because the cache has no room for stamps. */
  holdsSecrets = false;

  /** Whether the stamps were deleted meanwhile. */
  isOutdated(): boolean {
    return this.stamps !== undefined && !statIfPresent(this.stamps);
  }

  /** Records the file's time in a form that a shell can compare it with. */
  private stampFor(path: string): string | undefined {
    return unlessFaulty(() => {
      const { mtimeMs } = statSync(path);
      const stamp = this.stamps && `${this.stamps}/${hashData(mtimeMs).slice(0, 12)}`;
      return stamp && encloseTime(stamp, mtimeMs) ? stamp : undefined;
    });
  }

  binary(): Check[] {
    const stamp = this.stampFor(process.execPath);
    return stamp ? [{ kind: "time", stamp }] : [];
  }

  presence(path: string): Check[] {
    return [{ kind: unlessFaulty(() => statIfPresent(path)) ? "present" : "absent", path }];
  }

  /** A folder's time changes when something comes or goes in it. */
  time(path: string): Check[] {
    const stats = unlessFaulty(() => statIfPresent(path));
    // A named pipe's time changes whenever it is read.
    if (!stats?.isFile() && !stats?.isDirectory()) return this.presence(path);
    const stamp = this.stampFor(path);
    if (!stamp) return this.withoutStamp(path);
    // A link can be turned to another file of the same time: git writes many at once, and Nix's store has one time.
    // It may also be a folder on the way.
    const target = unlessFaulty(() => realpathSync(path)) ?? path;
    return [{ kind: "time", path, stamp }, ...(target !== path ? [{ kind: "link", path, target } as const] : [])];
  }

  /** For a path in `watch`. A small file whose time may be that of other versions too is compared. */
  watched(path: string, dotenvPaths: readonly string[]): Check[] {
    const stats = unlessFaulty(() => statIfPresent(path));
    const isCompared =
      stats && !hasOwnTime(stats) && stats.size <= MAX_CONFIG_BYTES && mayBeCopied(path, stats, dotenvPaths);
    return isCompared ? this.current(path) : this.time(path);
  }

  private withoutStamp(path: string): Check[] {
    const bytes = unlessFaulty(() => readFromDisk(path));
    if (!bytes || bytes.length > MAX_COMPARED_BYTES) return this.presence(path);
    this.holdsSecrets = true;
    return [{ kind: "content", path, bytes }];
  }

  /** For a file that has been read. */
  content(path: string, bytes: Buffer | undefined): Check[] {
    if (!bytes) return [{ kind: "absent", path }];
    const byContent: Check[] = [{ kind: "content", path, bytes }];
    if (path.endsWith(".toml") && bytes.length <= MAX_CONFIG_BYTES) return byContent;
    const byTime = this.time(path);
    // The time vouches only for what the file holds after it was taken.
    return unlessFaulty(() => sameContent(readFromDisk(path), bytes)) ? byTime : byContent;
  }

  /** For a small file of devshell's own or git's, which may be written again with the same content. */
  current(path: string): Check[] {
    const bytes = unlessFaulty(() => readFromDisk(path));
    return bytes && bytes.length <= MAX_CONFIG_BYTES ? [{ kind: "content", path, bytes }] : this.time(path);
  }
}
