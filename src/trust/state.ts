import { basename, dirname, resolve } from "node:path";
import { projectState } from "../cache/layout.ts";
import { LOCAL_CONFIG_NAME } from "../config/find.ts";
import { type FileContents, readFromDisk } from "../config/inputs.ts";
import { readIfPresent, writeAtomically } from "../host/files.ts";
import { hashBytes, hashData } from "../host/hash.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { folderIdentity, loadVersion, readRecord, recordPath, type Version } from "./record.ts";
import { siblingFolders } from "./worktrees.ts";

export type Trust = {
  /** The records that decide this; a change to one may change it. */
  records: string[];
  /** The files on the disk that decided it. */
  compared: FileContents;
} & (
  | { kind: "unknown" | "denied" }
  /** Whatever the folder holds is allowed. */
  | { kind: "always" }
  /** `allowed`: the disk holds this version. `changed`: it holds none, and this one stays in force. */
  | { kind: "allowed" | "changed"; files: FileContents; dotenvNames: string[] }
);

/** The file in a project's state that names the version which the disk last matched. */
export const IN_FORCE = "in-force";

interface Candidate {
  version: Version;
  storedFor: string;
}

/** Hashes each file once, and adds those that it could read to `compared`. */
function diskHasher(folder: string, compared: FileContents): (path: string) => string | null | undefined {
  const hashes = new Map<string, string | null | undefined>();
  const hashOf = (path: string): string | null => {
    const bytes = readFromDisk(path);
    compared.set(path, bytes);
    return bytes ? hashBytes(bytes) : null;
  };
  return (path) => {
    if (!hashes.has(path))
      hashes.set(
        path,
        unlessFaulty(() => hashOf(resolve(folder, path))),
      );
    return hashes.get(path);
  };
}

/** Going back to a branch puts its version in force again, without a write to the trust record. */
function rememberInForce(folder: string, version: Version): void {
  const path = projectState(folder, IN_FORCE);
  const id = hashData(version.files);
  // Without the cache, the version that was allowed last is in force.
  unlessFaulty(() => readIfPresent(path)?.toString() === id || writeAtomically(path, id));
}

/** Reads files and runs nothing. */
export function trustOf(configFile: string): Trust {
  const folder = dirname(configFile);
  const own = readRecord(folder);
  const compared: FileContents = new Map();
  if (own?.mode === "denied" || own?.mode === "always")
    return { kind: own.mode, records: [recordPath(folder)], compared };
  const folders = [folder, ...siblingFolders(folder)];
  const records = folders.map(recordPath);
  const onDisk = diskHasher(folder, compared);
  // A new worktree lacks the untracked personal file, and without it runs nothing that was not allowed.
  const asInNewWorktree = (version: Version): Version =>
    onDisk(LOCAL_CONFIG_NAME) === null
      ? { ...version, files: { ...version.files, [LOCAL_CONFIG_NAME]: null } }
      : version;
  const candidates = folders.flatMap((storedFor): Candidate[] => {
    const versions = (storedFor === folder ? own : readRecord(storedFor))?.versions ?? [];
    return versions
      .filter(({ files }) => basename(configFile) in files)
      .map((version) => ({ version: storedFor === folder ? version : asInNewWorktree(version), storedFor }))
      .reverse();
  });
  const matching = candidates.filter(({ version }) =>
    Object.entries(version.files).every(([path, hash]) => onDisk(path) === hash),
  );
  const inForce =
    matching.length > 0 ? undefined : unlessFaulty(() => readIfPresent(projectState(folder, IN_FORCE))?.toString());
  const earlier = [
    ...candidates.filter(({ version }) => hashData(version.files) === inForce),
    ...candidates.filter(({ storedFor }) => storedFor === folder),
  ];
  // Another project at this path must not meet the old one's steps, which would run its scripts.
  const isSameFolder = !own?.identity || own.identity === folderIdentity(folder);
  for (const candidate of [...matching, ...(isSameFolder ? earlier : [])]) {
    const files = loadVersion(candidate.version, candidate.storedFor, folder);
    if (!files) continue;
    if (!matching.includes(candidate))
      return { kind: "changed", files, dotenvNames: candidate.version.dotenvNames, records, compared };
    rememberInForce(folder, candidate.version);
    return {
      kind: "allowed",
      files,
      dotenvNames: matching.flatMap(({ version }) => version.dotenvNames),
      records,
      compared,
    };
  }
  return { kind: "unknown", records, compared };
}

/** Whether the files on disk may run without a typed command. */
export function allowsDisk({ kind }: Trust): boolean {
  return kind === "allowed" || kind === "always";
}
