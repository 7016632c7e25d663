import { readdirSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { projectState } from "../../cache/layout.ts";
import { readFromDisk } from "../../config/inputs.ts";
import { makePrivateFolder, statIfPresent } from "../../host/files.ts";
import { hashData } from "../../host/hash.ts";
import type { Check } from "../../shell/hook-script.ts";
import { HOOK_STAMPS } from "../../trust/decide.ts";
import { unlessFaulty } from "../../ui/errors.ts";

/** Comparing more at every prompt would be felt. A larger file is compared when its time changes. */
const MAX_COMPARED_BYTES = 1024 * 1024;
const MAX_COMPARED_PARTS = 20_000;
const MARGIN_SECONDS = 0.000_002;
/** The coarsest clock that a file system has. */
const COARSE_MARGIN_SECONDS = 2;

/** Makes the checks for one project's script. Where the cache cannot be written, those by time are left out. */
export class Checks {
  /** `allow`, `deny` and `reload` delete it. Its name never comes back, so no shell can miss that. */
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

  /** Whether the stamps were deleted meanwhile. */
  isOutdated(): boolean {
    return this.stamps !== undefined && !statIfPresent(this.stamps);
  }

  private stampFor(path: string): string | undefined {
    return unlessFaulty(() => {
      const { mtimeMs } = statSync(path);
      const stamp = this.stamps && `${this.stamps}/${hashData(mtimeMs).slice(0, 12)}`;
      if (!stamp) return undefined;
      const mark = (file: string, offset: number): void => {
        const seconds = mtimeMs / 1000 + offset;
        writeFileSync(file, "", { flag: "a" });
        utimesSync(file, seconds, seconds);
      };
      const encloses = (): boolean =>
        (statIfPresent(`${stamp}.before`)?.mtimeMs ?? Number.NaN) <= mtimeMs &&
        (statIfPresent(`${stamp}.after`)?.mtimeMs ?? Number.NaN) >= mtimeMs;
      for (const margin of [MARGIN_SECONDS, 0.001, COARSE_MARGIN_SECONDS]) {
        if (encloses()) break;
        mark(`${stamp}.before`, -margin);
        mark(`${stamp}.after`, margin);
      }
      return encloses() ? stamp : undefined;
    });
  }

  binary(): Check[] {
    const stamp = this.stampFor(process.execPath);
    return stamp ? [{ kind: "time", stamp }] : [];
  }

  time(path: string): Check[] {
    if (!unlessFaulty(() => statIfPresent(path))) return [{ kind: "absent", path }];
    const stamp = this.stampFor(path);
    return stamp ? [{ kind: "time", path, stamp }] : [];
  }

  /** For a file that has been read. */
  content(path: string, bytes: Buffer | undefined): Check[] {
    if (!bytes) return [{ kind: "absent", path }];
    const isLarge =
      bytes.length > MAX_COMPARED_BYTES ||
      (bytes.includes(0) && bytes.filter((byte) => byte === 0).length > MAX_COMPARED_PARTS);
    return isLarge ? this.time(path) : [{ kind: "content", path, bytes }];
  }

  /** For a path as it is now. A folder's time changes when something comes or goes in it. */
  current(path: string): Check[] {
    return unlessFaulty(() => this.content(path, readFromDisk(path))) ?? this.time(path);
  }
}
