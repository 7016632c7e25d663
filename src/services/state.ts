import { closeSync, linkSync, openSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import type { ServiceDefinition } from "../extras/services/definition.ts";
import {
  makePrivateFolder,
  readCachedJson,
  statIfPresent,
  temporaryName,
  unlessMissing,
  writeAtomically,
} from "../host/files.ts";
import { identify, isAlive, type ProcessId, processTable } from "../host/process-table.ts";
import { errorCode, UserError } from "../ui/errors.ts";

// Each run of a group has the file `run-N.json` in the group's folder, and the highest N holds the group. Creating the
// next number is the lock: only one process can, so two that find the same dead supervisor never both take over.

const STATE_FORMAT = 1;

export type ServicePhase =
  "waiting" | "starting" | "ready" | "restarting" | "stopping" | "stopped" | "finished" | "failed";

export interface ServiceState extends Pick<ServiceDefinition, "name" | "setup" | "stop"> {
  phase: ServicePhase;
  mark: string;
  /** Set from its start until it has been stopped. */
  needsStopping: boolean;
  pid?: number;
  processes: ProcessId[];
  restarts: number;
  /** Why it failed. */
  reason?: string;
}

export interface RunState {
  key: string;
  name: string;
  needs: string[];
  phase: "starting" | "running" | "stopping" | "stopped" | "failed";
  detached: boolean;
  root: string;
  /** Its `$DEVSHELL_DIR`. */
  environment: string;
  bash: string;
  /** In the order in which they start. */
  services: ServiceState[];
}

export interface StoredRun extends RunState {
  format: number;
  boot: string;
  /** The inode of the group's folder: the copy of a project has no claim on the original's processes. */
  folderId: number;
  supervisor: ProcessId;
}

export interface Run {
  folder: string;
  number: number;
  /** Absent where a crash has damaged the file. */
  state?: StoredRun;
}

export function servicesFolder(dataFolder: string): string {
  return `${dataFolder}/services`;
}

export function groupFolder(dataFolder: string, name: string): string {
  return `${servicesFolder(dataFolder)}/${name}`;
}

function runFile({ folder, number }: Run, extension: "json" | "stop" = "json"): string {
  return `${folder}/run-${number}.${extension}`;
}

function runNumbers(folder: string): number[] {
  const names = unlessMissing(() => readdirSync(folder)) ?? [];
  return names
    .flatMap((name) => /^run-([1-9]\d{0,14})\.json$/.exec(name)?.slice(1).map(Number) ?? [])
    .sort((a, b) => a - b);
}

export function readRun(folder: string, number: number): Run {
  const path = runFile({ folder, number });
  const state = readCachedJson<StoredRun | null>(path);
  if (state && state.format > STATE_FORMAT) {
    throw new UserError({
      message: `${path} was written by a newer devshell`,
      help: "use that version; or, once its services are stopped, delete this file",
    });
  }
  const isWhole =
    state?.format === STATE_FORMAT && state.supervisor && [state.services, state.needs].every(Array.isArray);
  return { folder, number, state: isWhole ? state : undefined };
}

/** Oldest first. */
export function readRuns(folder: string): Run[] {
  return runNumbers(folder).map((number) => readRun(folder, number));
}

let currentBoot: string | undefined;

function bootId(): string {
  currentBoot ??= processTable.bootId();
  return currentBoot;
}

/** Whether its pids mean anything: not after a reboot, and not in a copy. */
function isFromHere({ folder, state }: Run): boolean {
  return state?.boot === bootId() && state.folderId === statIfPresent(folder)?.ino;
}

export function hasEnded({ phase }: RunState): boolean {
  return phase === "stopped" || phase === "failed";
}

export function isSupervised(run: Run | undefined): run is Required<Run> {
  return !!run?.state && !hasEnded(run.state) && isFromHere(run) && isAlive(run.state.supervisor);
}

export function hasLeftovers(run: Run): boolean {
  return isFromHere(run) && !!run.state?.services.some(({ needsStopping }) => needsStopping);
}

export function requestStop(run: Run): void {
  closeSync(openSync(runFile(run, "stop"), "w"));
}

export function forget(run: Run): void {
  for (const extension of ["json", "stop"] as const) rmSync(runFile(run, extension), { force: true });
}

/** This process's hold on a group. */
export class Claim {
  private constructor(
    readonly run: Run,
    private readonly stamp: Omit<StoredRun, keyof RunState>,
  ) {}

  /** Gives the run that holds the group instead, if there is one. */
  static take(folder: string, state: RunState): Claim | Required<Run> {
    makePrivateFolder(folder);
    const supervisor = identify(process.pid);
    if (!supervisor) throw new UserError({ message: "services need /proc to tell processes apart", help: "mount it" });
    const stamp = { format: STATE_FORMAT, boot: bootId(), folderId: statIfPresent(folder)?.ino ?? 0, supervisor };
    for (;;) {
      const latest = readRuns(folder).at(-1);
      const run = { folder, number: (latest?.number ?? 0) + 1 };
      if (isSupervised(latest)) return latest;
      if (!createWhole(runFile(run), JSON.stringify({ ...state, ...stamp }))) continue;
      if (runNumbers(folder).at(-1) === run.number) return new Claim(run, stamp);
      forget(run);
    }
  }

  /** False once the folder has been deleted or moved, after which nobody could find this run to stop it. */
  get isHeld(): boolean {
    return readCachedJson<StoredRun>(runFile(this.run))?.supervisor?.pid === process.pid;
  }

  get isAskedToStop(): boolean {
    return !!statIfPresent(runFile(this.run, "stop"));
  }

  save(state: RunState): void {
    try {
      if (this.isHeld) writeAtomically(runFile(this.run), JSON.stringify({ ...state, ...this.stamp }));
    } catch {
      // On a full disk the services must still be watched and stopped.
    }
  }
}

/** False where the file exists already. */
function createWhole(path: string, text: string): boolean {
  const draft = temporaryName(path);
  try {
    writeFileSync(draft, text);
    try {
      linkSync(draft, path);
    } catch (error) {
      if (errorCode(error) === "EEXIST") throw error;
      // Some shared folders have no hard links.
      writeFileSync(path, text, { flag: "wx" });
    }
    return true;
  } catch (error) {
    if (errorCode(error) === "EEXIST") return false;
    throw error;
  } finally {
    rmSync(draft, { force: true });
  }
}
