import { relative, resolve } from "node:path";
import { removeTree } from "../cache/publish.ts";
import type { FileContents } from "../config/inputs.ts";
import { readIfPresent, statIfPresent, writeAtomically } from "../host/files.ts";
import { dataFolder } from "../host/folders.ts";
import { hashBytes } from "../host/hash.ts";
import { UserError } from "../ui/errors.ts";

const TRUST_VERSION = 1;

/** One allowed state of a project. */
export interface Version {
  /** Content hashes by path from the config's folder; null for a file that was absent. */
  files: Record<string, string | null>;
  /** Dotenv files are covered by their variables' names alone. */
  dotenvNames: string[];
}

export interface TrustRecord {
  version: number;
  folder: string;
  mode: "content" | "always" | "denied";
  /** Tells this folder from a later one at the same path. */
  identity?: string;
  /** The last allowed stands last. */
  versions: Version[];
}

function recordFolder(folder: string): string {
  return `${dataFolder()}/trust/${hashBytes(folder)}`;
}

export function recordPath(folder: string): string {
  return `${recordFolder(folder)}/record.json`;
}

function parseRecord(bytes: Buffer): TrustRecord | undefined {
  try {
    return JSON.parse(bytes.toString()) as TrustRecord;
  } catch {
    return undefined;
  }
}

/** A damaged record allows nothing, and `allow` replaces it. */
export function readRecord(folder: string): TrustRecord | undefined {
  const bytes = readIfPresent(recordPath(folder));
  const record = bytes && parseRecord(bytes);
  if (record && record.version > TRUST_VERSION) {
    throw new UserError({
      message: `a newer devshell wrote ${recordPath(folder)}`,
      help: "install that version again, or delete the file and run `devshell allow`",
    });
  }
  return record?.folder === folder && Array.isArray(record.versions) ? record : undefined;
}

export function folderIdentity(folder: string): string {
  const stats = statIfPresent(folder);
  return `${stats?.ino}:${stats?.birthtimeMs}`;
}

export function writeRecord(folder: string, mode: TrustRecord["mode"], versions: Version[]): void {
  const record: TrustRecord = { version: TRUST_VERSION, folder, mode, identity: folderIdentity(folder), versions };
  writeAtomically(recordPath(folder), `${JSON.stringify(record, null, 2)}\n`, 0o600);
  if (versions.length === 0) removeTree(`${recordFolder(folder)}/files`);
}

/** Keeps the files' bytes, and returns the version that names them. */
export function storeVersion(folder: string, contents: FileContents, dotenvNames: readonly string[]): Version {
  const files = [...contents].map(([path, bytes]): [string, string | null] => {
    if (!bytes) return [relative(folder, path), null];
    const hash = hashBytes(bytes);
    const copy = `${recordFolder(folder)}/files/${hash}`;
    if (statIfPresent(copy)?.size !== bytes.length) writeAtomically(copy, bytes, 0o600);
    return [relative(folder, path), hash];
  });
  return { files: Object.fromEntries(files.sort()), dotenvNames: [...new Set(dotenvNames)].sort() };
}

/** The version's files as they would stand in `folder`; undefined if a stored copy is lost or altered. */
export function loadVersion(version: Version, storedFor: string, folder: string): FileContents | undefined {
  const contents: FileContents = new Map();
  for (const [path, hash] of Object.entries(version.files)) {
    const bytes = hash === null ? undefined : readIfPresent(`${recordFolder(storedFor)}/files/${hash}`);
    if (hash !== null && (!bytes || hashBytes(bytes) !== hash)) return undefined;
    contents.set(resolve(folder, path), bytes);
  }
  return contents;
}
