// The files in which `allow` and `deny` are kept, one folder for each project.

import { rmSync } from "node:fs";
import { relative, resolve } from "node:path";
import * as v from "valibot";
import { removeTree } from "../cache/publish.ts";
import type { FileContents } from "../config/inputs.ts";
import { readCachedJson, readIfPresent, statIfPresent, writeAtomically } from "../host/files.ts";
import { dataFolder } from "../host/folders.ts";
import { hashBytes } from "../host/hash.ts";
import { UserError } from "../ui/errors.ts";

const TRUST_VERSION = 1;

const versionSchema = v.object({
  /** Content hashes by path from the config's folder; null for a file that was absent. */
  files: v.record(v.string(), v.nullable(v.pipe(v.string(), v.regex(/^[0-9a-f]{32}$/)))),
  /** Dotenv files are covered by their variables' names alone. */
  dotenvNames: v.array(v.string()),
});

const recordSchema = v.object({
  version: v.number(),
  folder: v.string(),
  mode: v.picklist(["content", "always", "denied"]),
  /** Tells this folder from a later one at the same path. */
  identity: v.optional(v.string()),
  /**
   * devshell 0.1 did not record the files that Nix reads as data or from a copy of their folder. Such a file counts as
   * allowed while it is unchanged since this time. It is 0 once `allow` has recorded them, and absent as 0.1 wrote it.
   */
  coveredLessUntil: v.optional(v.number()),
  /** The last allowed stands last. */
  versions: v.array(versionSchema),
});

/** One allowed state of a project. */
export type Version = v.InferOutput<typeof versionSchema>;
export type TrustRecord = v.InferOutput<typeof recordSchema>;

function recordFolder(folder: string): string {
  return `${dataFolder()}/trust/${hashBytes(folder)}`;
}

export function recordPath(folder: string): string {
  return `${recordFolder(folder)}/record.json`;
}

function parseJson(bytes: Buffer | undefined): unknown {
  try {
    return bytes && JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

/** A damaged record allows nothing, and `allow` replaces it. */
export function readRecord(folder: string): TrustRecord | undefined {
  const path = recordPath(folder);
  const json = parseJson(readIfPresent(path));
  if (v.is(v.object({ version: v.pipe(v.number(), v.gtValue(TRUST_VERSION)) }), json)) {
    throw new UserError({
      message: `a newer devshell wrote ${path}`,
      help: "install that version again, or delete the file and run `devshell allow`",
    });
  }
  const { success, output } = v.safeParse(recordSchema, json);
  if (!success || output.folder !== folder) return undefined;
  return { ...output, coveredLessUntil: output.coveredLessUntil ?? statIfPresent(path)?.mtimeMs };
}

export function folderIdentity(folder: string): string {
  const stats = statIfPresent(folder);
  return `${stats?.ino}:${stats?.birthtimeMs}`;
}

export function writeRecord(
  folder: string,
  { mode, versions, coveredLessUntil = 0 }: Pick<TrustRecord, "mode" | "versions" | "coveredLessUntil">,
): void {
  const identity = folderIdentity(folder);
  const record: TrustRecord = { version: TRUST_VERSION, folder, mode, identity, coveredLessUntil, versions };
  writeAtomically(recordPath(folder), `${JSON.stringify(record, null, 2)}\n`, 0o600);
  if (versions.length > 0) return;
  removeTree(`${recordFolder(folder)}/files`);
  rmSync(nixFilesPath(folder), { force: true });
}

/** Apart from the record, which every entry reads, since a project can have thousands. */
function nixFilesPath(folder: string): string {
  return `${recordFolder(folder)}/nix-files.json`;
}

/** The Nix files that the project held at any `allow`, evaluated or not. Each is a hash, a space and a path. */
export function readNixFiles(folder: string): string[] {
  const { success, output } = v.safeParse(v.array(v.string()), readCachedJson(nixFilesPath(folder)));
  return success ? output : [];
}

export function addNixFiles(folder: string, contents: FileContents): void {
  const added = [...contents].flatMap(([path, bytes]) =>
    bytes ? `${hashBytes(bytes)} ${relative(folder, path)}` : [],
  );
  if (added.length === 0) return;
  writeAtomically(nixFilesPath(folder), JSON.stringify([...new Set([...readNixFiles(folder), ...added])]), 0o600);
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

/** Undefined if the stored copy is lost or altered. */
export function storedBytes(storedFor: string, hash: string): Buffer | undefined {
  const bytes = readIfPresent(`${recordFolder(storedFor)}/files/${hash}`);
  return bytes && hashBytes(bytes) === hash ? bytes : undefined;
}

/** The version's files as they would stand in `folder`; undefined if a stored copy is lost or altered. */
export function loadVersion(version: Version, storedFor: string, folder: string): FileContents | undefined {
  const contents: FileContents = new Map();
  for (const [path, hash] of Object.entries(version.files)) {
    const bytes = hash === null ? undefined : storedBytes(storedFor, hash);
    if (hash !== null && !bytes) return undefined;
    contents.set(resolve(folder, path), bytes);
  }
  return contents;
}
