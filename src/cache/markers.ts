// Tells whether something that the user goes on changing, such as `node_modules`, is still the one that a task made.
// A folder gets a marker. That is an empty folder, which git does not see, and which package managers leave alone.
import { mkdirSync, opendirSync, readdirSync, rmdirSync } from "node:fs";
import { statIfPresent } from "../host/files.ts";
import { unlessFaulty } from "../ui/errors.ts";

export interface Mark {
  /** Absent for a file, and for a folder that cannot be written. */
  marker?: string;
  /** `rm -r FOLDER/*` spares the marker, so a folder that had a name without a dot must keep one. */
  hadContent?: boolean;
}

function firstVisibleName(folder: string): string | undefined {
  const listing = unlessFaulty(() => opendirSync(folder));
  try {
    for (let entry = listing?.readSync(); entry; entry = listing?.readSync())
      if (!entry.name.startsWith(".")) return entry.name;
  } finally {
    listing?.closeSync();
  }
}

/** Replaces the earlier marker of the same owner. Undefined where there is nothing at the path. */
export function leaveMark(path: string, owner: string): Mark | undefined {
  const stats = unlessFaulty(() => statIfPresent(path));
  if (!stats?.isDirectory()) return stats && {};
  const prefix = `.devshell-${owner}-`;
  const marker = unlessFaulty(() => {
    for (const name of readdirSync(path)) if (name.startsWith(prefix)) rmdirSync(`${path}/${name}`);
    const name = prefix + crypto.randomUUID().slice(0, 8);
    mkdirSync(`${path}/${name}`);
    return name;
  });
  return { marker, hadContent: firstVisibleName(path) !== undefined };
}

/** Paths whose presence shows that the mark holds. Undefined where it does not. */
export function witnessesOf(path: string, { marker, hadContent }: Mark): string[] | undefined {
  const marked = marker ? `${path}/${marker}` : path;
  if (!unlessFaulty(() => statIfPresent(marked))) return undefined;
  if (!hadContent) return [marked];
  const name = firstVisibleName(path);
  return name === undefined ? undefined : [marked, `${path}/${name}`];
}
