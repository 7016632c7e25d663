// Keeps two supervisors off the same data. While a group runs, its folder holds a file that names the supervisor.
// Every release has written that file, and refuses one whose format is later than its own.

import { readdirSync, rmSync } from "node:fs";
import { readCachedJson, statIfPresent, unlessMissing, writeAtomically } from "../host/files.ts";
import { identify, isAlive, type ProcessId, processTable } from "../host/process/table.ts";
import { UserError, unlessFaulty } from "../ui/errors.ts";

const CLAIM_FORMAT = 2;
const CLAIM_FILE = "run-1.json";

interface Claim {
  format: number;
  boot: string;
  /** The inode of the group's folder: the copy of a project has no claim on the original's processes. */
  folderId: number;
  supervisor: ProcessId;
  /** The folder of its socket. */
  home?: string;
  /** Only format 1 lists them, and they may have outlived their supervisor. */
  services?: { processes?: ProcessId[] }[];
}

function namesIn(folder: string): string[] {
  return unlessMissing(() => readdirSync(folder)) ?? [];
}

function claimFiles(folder: string): string[] {
  return namesIn(folder).flatMap((name) => (/^run-\d+\.json$/.test(name) ? [`${folder}/${name}`] : []));
}

export function foreignSupervisor(pids: readonly number[]): UserError {
  return new UserError({
    message: "another devshell, most likely an earlier release, still runs this project's services",
    help: `stop them with \`kill ${[...new Set(pids)].join(" ")}\`, which keeps their data, and try again`,
  });
}

/** Throws while services run on this data whose supervisor's folder does not start with `home`. */
export function refuseForeignClaims(dataFolder: string, home: string): void {
  const pids = namesIn(`${dataFolder}/services`).flatMap((group) => {
    const folder = `${dataFolder}/services/${group}`;
    return claimFiles(folder).flatMap((file) => {
      const claim = readCachedJson<Claim | null>(file);
      if (!claim?.supervisor || claim.home?.startsWith(home)) return [];
      if (claim.folderId !== statIfPresent(folder)?.ino || claim.boot !== processTable.bootId()) return [];
      const orphans = claim.services?.flatMap(({ processes = [] }) => processes) ?? [];
      return (isAlive(claim.supervisor) ? [claim.supervisor] : orphans.filter(isAlive)).map(({ pid }) => pid);
    });
  });
  if (pids.length > 0) throw foreignSupervisor(pids);
}

export function claim(folder: string, home: string): void {
  const supervisor = identify(process.pid);
  if (!supervisor) throw new UserError({ message: "services need /proc to tell processes apart", help: "mount it" });
  for (const file of claimFiles(folder)) rmSync(file, { force: true });
  const folderId = statIfPresent(folder)?.ino ?? 0;
  const content: Claim = { format: CLAIM_FORMAT, boot: processTable.bootId(), folderId, supervisor, home };
  writeAtomically(`${folder}/${CLAIM_FILE}`, JSON.stringify(content));
}

/** False once the folder has been deleted or moved. */
export function isClaimed(folder: string): boolean {
  return !!unlessFaulty(() => statIfPresent(`${folder}/${CLAIM_FILE}`));
}

export function dropClaim(folder: string): void {
  unlessFaulty(() => rmSync(`${folder}/${CLAIM_FILE}`, { force: true }));
}
