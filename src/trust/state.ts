import { basename, dirname, resolve } from "node:path";
import { projectState } from "../cache/layout.ts";
import { type FileContents, readFromDisk } from "../config/inputs.ts";
import { readIfPresent, writeAtomically } from "../host/files.ts";
import { hashBytes, hashData } from "../host/hash.ts";
import { loadVersion, readRecord, recordPath, type Version } from "./record.ts";
import { siblingFolders } from "./worktrees.ts";

export type Trust = {
  /** The records that decide this; a change to one may change it. */
  records: string[];
} & (
  | { kind: "unknown" | "denied" }
  /** Whatever the folder holds is allowed. */
  | { kind: "always" }
  /** `allowed`: the disk holds this version. `changed`: it holds none, and this one stays in force. */
  | { kind: "allowed" | "changed"; files: FileContents; dotenvNames: string[] }
);

interface Candidate {
  version: Version;
  storedFor: string;
}

function diskHasher(folder: string): (path: string) => string | null | undefined {
  const hashes = new Map<string, string | null | undefined>();
  const hashOf = (path: string): string | null | undefined => {
    try {
      const bytes = readFromDisk(resolve(folder, path));
      return bytes ? hashBytes(bytes) : null;
    } catch {
      return undefined;
    }
  };
  return (path) => {
    if (!hashes.has(path)) hashes.set(path, hashOf(path));
    return hashes.get(path);
  };
}

/** Going back to a branch puts its version in force again, without a write to the trust record. */
function rememberInForce(folder: string, version: Version): void {
  const path = projectState(folder, "in-force");
  try {
    if (readIfPresent(path)?.toString() !== hashData(version.files)) writeAtomically(path, hashData(version.files));
  } catch {
    // Without the cache, the version that was allowed last is in force.
  }
}

/** Reads files and runs nothing. */
export function trustOf(configFile: string): Trust {
  const folder = dirname(configFile);
  const own = readRecord(folder);
  if (own?.mode === "denied" || own?.mode === "always") return { kind: own.mode, records: [recordPath(folder)] };
  const folders = [folder, ...siblingFolders(folder)];
  const records = folders.map(recordPath);
  const candidates = folders.flatMap((storedFor): Candidate[] => {
    const versions = (storedFor === folder ? own : readRecord(storedFor))?.versions ?? [];
    return versions
      .filter(({ files }) => files[basename(configFile)])
      .map((version) => ({ version, storedFor }))
      .reverse();
  });
  const onDisk = diskHasher(folder);
  const matching = candidates.filter(({ version }) =>
    Object.entries(version.files).every(([path, hash]) => onDisk(path) === hash),
  );
  const inForce = matching.length > 0 ? undefined : readIfPresent(projectState(folder, "in-force"))?.toString();
  const earlier = [
    ...candidates.filter(({ version }) => hashData(version.files) === inForce),
    ...candidates.filter(({ storedFor }) => storedFor === folder),
  ];
  for (const candidate of [...matching, ...earlier]) {
    const files = loadVersion(candidate.version, candidate.storedFor, folder);
    if (!files) continue;
    if (!matching.includes(candidate))
      return { kind: "changed", files, dotenvNames: candidate.version.dotenvNames, records };
    rememberInForce(folder, candidate.version);
    return { kind: "allowed", files, dotenvNames: matching.flatMap(({ version }) => version.dotenvNames), records };
  }
  return { kind: "unknown", records };
}

/** Whether the files on disk may run without a typed command. */
export function allowsDisk({ kind }: Trust): boolean {
  return kind === "allowed" || kind === "always";
}
