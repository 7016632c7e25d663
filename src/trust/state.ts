// Compares the disk with the versions that the user has allowed.

import { basename, dirname, resolve } from "node:path";
import { projectState } from "../cache/layout.ts";
import { LOCAL_CONFIG_NAME } from "../config/find.ts";
import { type FileContents, readFromDisk } from "../config/inputs.ts";
import { readIfPresent, writeAtomically } from "../host/files.ts";
import { hashBytes, hashData } from "../host/hash.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { KnownContent, readRefused } from "./known.ts";
import { folderIdentity, loadVersion, readRecord, recordPath, storedBytes, type Version } from "./record.ts";
import type * as SameConfig from "./same-config.ts";
import { siblingFolders } from "./worktrees.ts";

export type Trust = {
  /** The records that decide this; a change to one may change it. */
  records: string[];
  /** The files on the disk that decided it. */
  compared: FileContents;
} /** `elsewhere`: the most similar version that another work tree has allowed. It is for comparing, and never runs. */ & (
  | { kind: "unknown" | "denied"; elsewhere?: FileContents }
  /** Whatever the folder holds is allowed. */
  | { kind: "always" }
  /** `allowed`: the disk holds this version. `changed`: it holds none, and this one stays in force. */
  | { kind: "allowed" | "changed"; files: FileContents; dotenvNames: string[] }
);

/** The files of the version in force, and the project that they were allowed for. */
export class AllowedFiles extends Map<string, Buffer | undefined> {
  constructor(
    readonly configFile: string,
    files: FileContents,
  ) {
    super(files);
  }
}

/** The file in a project's state that names the version which the disk last matched. */
export const IN_FORCE = "in-force";

interface Candidate {
  version: Version;
  storedFor: string;
}

/** A project's files as they are now, each read once. Names start at the project's folder. */
class Disk {
  readonly compared: FileContents = new Map();
  private readonly hashes = new Map<string, string | null | undefined>();
  private readonly verdicts = new Map<string, boolean>();

  constructor(readonly folder: string) {}

  /** Null for a file that is absent, and undefined for one that cannot be read. */
  hash(name: string): string | null | undefined {
    const read = (): string | null => {
      const bytes = readFromDisk(resolve(this.folder, name));
      this.compared.set(resolve(this.folder, name), bytes);
      return bytes ? hashBytes(bytes) : null;
    };
    if (!this.hashes.has(name)) this.hashes.set(name, unlessFaulty(read));
    return this.hashes.get(name);
  }

  /** Whether the file is as in that version. A TOML file may differ in comments and layout. */
  has(name: string, { version, storedFor }: Candidate): boolean {
    const hash = version.files[name];
    if (this.hash(name) === hash) return hash !== undefined;
    const now = this.compared.get(resolve(this.folder, name));
    if (!hash || !now || !name.endsWith(".toml")) return false;
    const key = `${hash} ${name}`;
    if (!this.verdicts.has(key)) {
      const { isSameConfig }: typeof SameConfig = require("./same-config.ts");
      const allowed = storedBytes(storedFor, hash);
      this.verdicts.set(key, allowed !== undefined && isSameConfig(name, allowed, now));
    }
    return this.verdicts.get(key) === true;
  }

  contents(names: readonly string[]): FileContents {
    return new Map(names.map((name) => resolve(this.folder, name)).map((path) => [path, this.compared.get(path)]));
  }
}

function namesIn({ version }: Candidate): string[] {
  return Object.keys(version.files);
}

/** Going back to a branch puts its version in force again, without a write to the trust record. */
function rememberInForce(folder: string, version: Version): void {
  const path = projectState(folder, IN_FORCE);
  const id = hashData(version.files);
  // Without the cache, the version that was allowed last is in force.
  unlessFaulty(() => readIfPresent(path)?.toString() === id || writeAtomically(path, id));
}

/**
 * The personal file is the same on every branch, so it is allowed by itself: it may be absent, or as in any version.
 * Gives the files that it adds to a version, which are itself and what it may import.
 */
function personalPart(
  candidates: readonly Candidate[],
  disk: Disk,
): { names: string[]; from: Candidate[] } | undefined {
  if (disk.hash(LOCAL_CONFIG_NAME) === null) return { names: [LOCAL_CONFIG_NAME], from: [] };
  const from = candidates.find((candidate) => disk.has(LOCAL_CONFIG_NAME, candidate));
  return (
    from && { names: namesIn(from).filter((name) => from.version.files[name] && disk.has(name, from)), from: [from] }
  );
}

/** The allowed version that the disk holds. */
function matchOnDisk(
  candidates: readonly Candidate[],
  disk: Disk,
): { chosen: Candidate; files: FileContents; dotenvNames: string[] } | undefined {
  const holds = (candidate: Candidate, but?: string): boolean =>
    namesIn(candidate).every((name) => name === but || disk.has(name, candidate));
  const whole = candidates.filter((candidate) => holds(candidate));
  const personal = whole.length > 0 ? { names: [], from: [] } : personalPart(candidates, disk);
  if (!personal) return undefined;
  const matching = whole.length > 0 ? whole : candidates.filter((candidate) => holds(candidate, LOCAL_CONFIG_NAME));
  // One that names more files notices more changes.
  const [chosen] = matching.toSorted((a, b) => namesIn(b).length - namesIn(a).length);
  if (!chosen) return undefined;
  return {
    chosen,
    files: disk.contents([...namesIn(chosen), ...personal.names]),
    dotenvNames: [...matching, ...personal.from].flatMap(({ version }) => version.dotenvNames),
  };
}

/** The files that stopped an automatic evaluation and are still not allowed, each as that version has it. */
function stillRefused({ version, storedFor }: Candidate, disk: Disk): FileContents {
  const names = readRefused(disk.folder);
  const known = names.length > 0 ? new KnownContent(disk.folder) : undefined;
  return new Map(
    names
      .filter((name) => !known?.has(resolve(disk.folder, name), disk.hash(name) ?? ""))
      .map((name) => {
        const hash = version.files[name];
        return [resolve(disk.folder, name), hash ? storedBytes(storedFor, hash) : undefined];
      }),
  );
}

function mostSimilar(candidates: readonly Candidate[], disk: Disk): FileContents | undefined {
  const differences = (candidate: Candidate): number =>
    namesIn(candidate).filter((name) => !disk.has(name, candidate)).length;
  const [nearest] = candidates.map((each) => ({ ...each, count: differences(each) })).sort((a, b) => a.count - b.count);
  const files = nearest && loadVersion(nearest.version, nearest.storedFor, disk.folder);
  // Git does not copy the personal file into a new work tree, and its absence is no change.
  if (!disk.hash(LOCAL_CONFIG_NAME)) files?.delete(resolve(disk.folder, LOCAL_CONFIG_NAME));
  return files;
}

/** Reads files and runs nothing. */
export function trustOf(configFile: string): Trust {
  const folder = dirname(configFile);
  const own = readRecord(folder);
  const disk = new Disk(folder);
  const { compared } = disk;
  if (own?.mode === "denied" || own?.mode === "always")
    return { kind: own.mode, records: [recordPath(folder)], compared };
  const folders = [folder, ...siblingFolders(folder)];
  const records = folders.map(recordPath);
  const candidates = folders.flatMap((storedFor): Candidate[] =>
    ((storedFor === folder ? own : readRecord(storedFor))?.versions ?? [])
      .filter(({ files }) => basename(configFile) in files)
      .map((version) => ({ version, storedFor }))
      .reverse(),
  );
  const match = matchOnDisk(candidates, disk);
  if (match) {
    rememberInForce(folder, match.chosen.version);
    const refused = stillRefused(match.chosen, disk);
    const files = new AllowedFiles(configFile, new Map([...match.files, ...refused]));
    return { kind: refused.size > 0 ? "changed" : "allowed", files, dotenvNames: match.dotenvNames, records, compared };
  }
  // Another project at this path must not meet the old one's steps, which would run its scripts.
  if (own?.identity && own.identity !== folderIdentity(folder)) return { kind: "unknown", records, compared };
  const inForce = unlessFaulty(() => readIfPresent(projectState(folder, IN_FORCE))?.toString());
  const earlier = [
    ...candidates.filter(({ version }) => hashData(version.files) === inForce),
    ...candidates.filter(({ storedFor }) => storedFor === folder),
  ];
  for (const candidate of earlier) {
    const stored = loadVersion(candidate.version, candidate.storedFor, folder);
    if (!stored) continue;
    // An allowed personal file, or its absence, is no part of the change.
    const personal = personalPart(candidates, disk);
    const extra = personal?.names.filter((name) => name === LOCAL_CONFIG_NAME || !(name in candidate.version.files));
    for (const name of namesIn(candidate)) disk.hash(name);
    const files = new AllowedFiles(configFile, new Map([...stored, ...disk.contents(extra ?? [])]));
    const dotenvNames = [candidate, ...(personal?.from ?? [])].flatMap(({ version }) => version.dotenvNames);
    return { kind: "changed", files, dotenvNames, records, compared };
  }
  return { kind: "unknown", elsewhere: mostSimilar(candidates, disk), records, compared };
}

/** What to compare the disk with, to show the user what `allow` would accept. */
export function earlierFiles(trust: Trust): FileContents | undefined {
  return "files" in trust ? trust.files : trust.kind === "unknown" ? trust.elsewhere : undefined;
}

/** Whether the files on disk may run without a typed command. */
export function allowsDisk({ kind }: Trust): boolean {
  return kind === "allowed" || kind === "always";
}
