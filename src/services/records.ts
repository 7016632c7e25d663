// What is known of each service. The supervisor tells its clients, and keeps a copy on disk for after its end.
// That file and its socket are in a private folder of the user's, so that a copy of a project has no claim on them.

import { existsSync, readdirSync, rmSync } from "node:fs";
import { readCachedJson, unlessMissing, writeAtomically } from "../host/files.ts";
import { dataFolder } from "../host/folders.ts";
import { hashBytes } from "../host/hash.ts";
import { isAlive, type ProcessId, processTable } from "../host/process/table.ts";
import { isTargeted, type ServiceTarget } from "../plan/service-names.ts";
import type { PlannedService } from "../plan/services.ts";
import { type Problem, unlessFaulty } from "../ui/errors.ts";
import { Family } from "./family.ts";

const STATE_FORMAT = 1;

export interface ServiceEnvironment {
  root: string;
  /** The roots of the projects that it extends. The last one is the top of the checkout. */
  above: string[];
  /** Its `$DEVSHELL_DIR`. */
  environment: string;
  bash: string;
  dataFolder: string;
  /** The named shell. */
  use?: string;
}

export type ServicePhase =
  "waiting" | "starting" | "ready" | "restarting" | "stopping" | "stopped" | "finished" | "failed" | "orphaned";

export interface Progress {
  phase: ServicePhase;
  /** Set from the start of its processes until they have been stopped. */
  needsStopping: boolean;
  /** It has been ready at least once. */
  wasReady: boolean;
  restarts: number;
  pid?: number;
  ports: number[];
  url?: string;
  /** The variable that holds the URL together with its login. */
  loginVariable?: string;
  /** Why it failed. */
  reason?: string;
  help?: string;
  /** How its last try went wrong, until it is ready again. */
  fault?: string;
}

export interface ServiceRecord
  extends ServiceEnvironment,
    Progress,
    Pick<PlannedService, "key" | "needs" | "setup" | "stop" | "oneshot" | "variablesFile"> {
  group: string;
  groupKey: string;
  /** The names of all services that its group had at its start. */
  groupServices: string[];
  service: string;
  /** Of the config that it was started with. */
  fingerprint: string;
  mark: string;
  processes: ProcessId[];
  isStopping?: boolean;
  isInForeground?: boolean;
}

export interface StateWriter {
  boot: string;
  supervisor?: ProcessId;
}

interface State extends StateWriter {
  format: number;
  records: ServiceRecord[];
}

export function supervisorsFolder(): string {
  return `${dataFolder()}/services`;
}

/** `top` is the root of the project that the checkout's other projects extend. */
export function supervisorFolder(top: string): string {
  return `${supervisorsFolder()}/${hashBytes(top).slice(0, 16)}`;
}

export function allSupervisorFolders(): string[] {
  return (unlessMissing(() => readdirSync(supervisorsFolder())) ?? []).map((name) => `${supervisorsFolder()}/${name}`);
}

export function socketIn(folder: string): string {
  return `${folder}/socket`;
}

export function groupFolder({ dataFolder, group }: Pick<ServiceRecord, "dataFolder" | "group">): string {
  return `${dataFolder}/services/${group}`;
}

export function idOf({ root, group, service = "" }: ServiceTarget): string {
  return `${root}/${group}/${service}`;
}

export function targetOf({ root, group, service }: Required<ServiceTarget>): Required<ServiceTarget> {
  return { root, group, service };
}

export function isSameGroup(one: ServiceTarget, other: ServiceTarget): boolean {
  return one.root === other.root && one.group === other.group;
}

/** Whether something of it runs, or is about to. */
export function isLive({ phase }: Pick<Progress, "phase">): boolean {
  return phase !== "stopped" && phase !== "finished" && phase !== "failed";
}

export function readState(folder: string): State | undefined {
  const state = readCachedJson<State | null>(`${folder}/state.json`);
  return state?.format === STATE_FORMAT && Array.isArray(state.records) ? state : undefined;
}

/** The supervisor that wrote the records, while that very process lives. */
export function livingSupervisor(folder: string): ProcessId | undefined {
  const { boot, supervisor } = readState(folder) ?? {};
  return supervisor && boot === processTable.bootId() && isAlive(supervisor) ? supervisor : undefined;
}

/** Never fails: on a full disk the services must still be watched and stopped. */
export function saveState(folder: string, records: ServiceRecord[], writer: StateWriter): void {
  const state: State = { format: STATE_FORMAT, ...writer, records };
  const isSaved = unlessFaulty(() => {
    writeAtomically(`${folder}/state.json`, JSON.stringify(state), 0o600);
    return true;
  });
  // The end must get through, or the services would pass for orphans.
  if (!isSaved && !records.some(isLive)) unlessFaulty(() => rmSync(`${folder}/state.json`, { force: true }));
}

/** The records of a supervisor that has gone. After a reboot, their pids mean other processes. */
export function recordsLeftIn(folder: string): ServiceRecord[] {
  const state = readState(folder);
  const isSameBoot = state?.boot === processTable.bootId();
  const records = state?.records.filter((record) => isLive(record) || existsSync(groupFolder(record))) ?? [];
  return records.map((record) => {
    if (!isLive(record)) return record;
    const { needsStopping, stop, mark, processes } = record;
    const isOrphan =
      isSameBoot && needsStopping && (!!stop.command || new Family(mark, processes).members().length > 0);
    const gone = { pid: undefined, fault: undefined, isStopping: false, isInForeground: false };
    return { ...record, ...gone, phase: isOrphan ? "orphaned" : "stopped", needsStopping: isOrphan };
  });
}

/**
 * The targets among the records, and all that depends on them. What depends on a whole group is taken along with that
 * group, and not with one of its services while others go on.
 */
export function withDependents(targets: readonly ServiceTarget[], records: readonly ServiceRecord[]): ServiceRecord[] {
  const taken = new Set(records.filter((record) => isTargeted(targets, record)));
  const wholeGroups = targets.filter(({ service }) => service === undefined);
  const isGone = (need: ServiceTarget): boolean => {
    const meant = records.filter((record) => isTargeted([need], record));
    const remains = meant.some((record) => isLive(record) && !taken.has(record));
    return isTargeted(wholeGroups, need) || (meant.some((record) => taken.has(record)) && !remains);
  };
  for (let before = -1; taken.size > before; ) {
    before = taken.size;
    for (const record of records.filter((each) => each.phase === "finished" || isLive(each))) {
      if (record.needs.some(isGone)) taken.add(record);
    }
  }
  return records.filter((record) => taken.has(record));
}

/** How the user names it. */
export function nameOf({ group, service = group }: ServiceTarget): string {
  return service === group ? group : `${group}.${service}`;
}

export function failureOf(record: ServiceRecord, lastWords?: string): Problem {
  return {
    message: `the service \`${record.service}\` ${record.reason}`,
    detail: lastWords,
    help: record.help ?? `\`devshell services logs ${nameOf(record)}\` shows its log`,
  };
}
