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
import { errorCode, UserError, unlessFaulty } from "../ui/errors.ts";

// Each run of a group has the file `run-N.json` in the group's folder, and the highest N holds the group. Creating the
// next number is the lock: only one process can, so two that find the same dead supervisor never both take over.

const STATE_FORMAT = 1;

export type ServicePhase =
  "waiting" | "starting" | "ready" | "restarting" | "stopping" | "stopped" | "finished" | "failed";

/** What is optional here is also missing from the files of earlier releases. */
export interface ServiceState
  extends Pick<ServiceDefinition, "name" | "setup" | "stop">,
    Partial<Pick<ServiceDefinition, "key" | "needs" | "needsGroups">> {
  phase: ServicePhase;
  mark: string;
  /** Set from its start until it has been stopped. */
  needsStopping: boolean;
  pid?: number;
  processes: ProcessId[];
  restarts: number;
  /** Why it failed. */
  reason?: string;
  help?: string;
  wasReady?: boolean;
  /** How its last try went wrong, until it is ready again. */
  fault?: string;
  /** Of the config that it was started with, and the named shell in that. */
  fingerprint?: string;
  use?: string;
  /** Its `$DEVSHELL_DIR`, which is not the group's after a restart. */
  environment?: string;
}

export interface RunState {
  key: string;
  name: string;
  needs: string[];
  phase: "starting" | "running" | "stopping" | "stopped" | "failed";
  detached: boolean;
  /** False where it runs only for another group or a command. Absent where an earlier release supervises it. */
  isWanted?: boolean;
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

export function requestsFolder(folder: string): string {
  return `${folder}/requests`;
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

export function takesRequests({ state }: Required<Run>): boolean {
  return state.isWanted !== undefined;
}

export function isLive({ phase }: ServiceState): boolean {
  return phase !== "stopped" && phase !== "finished" && phase !== "failed";
}

/** Whether those who need it can go ahead. One that restarts after doing its work well counts. */
export function isUp(service: ServiceState): boolean {
  const { phase, wasReady = phase === "ready", fault } = service;
  return phase === "finished" || (isLive(service) && wasReady && !fault);
}

export function requestStop(run: Run): true {
  closeSync(openSync(runFile(run, "stop"), "w"));
  return true;
}

export function isAskedToStop(run: Run): boolean {
  return !!statIfPresent(runFile(run, "stop"));
}

export function isEnding(run: Run | undefined): boolean {
  return isSupervised(run) && (run.state.phase === "stopping" || isAskedToStop(run));
}

export function forget(run: Run): void {
  const requests = requestsFolder(run.folder);
  const own = (unlessMissing(() => readdirSync(requests)) ?? []).filter((name) => name.startsWith(`${run.number}.`));
  for (const path of [runFile(run), runFile(run, "stop"), ...own.map((name) => `${requests}/${name}`)])
    rmSync(path, { force: true });
}

/** This process's hold on a group. */
export class Claim {
  private constructor(
    readonly run: Run,
    private readonly stamp: Omit<StoredRun, keyof RunState>,
  ) {}

  /** Gives the run that holds the group instead, if there is one. */
  static take(folder: string, state: RunState): Claim | Required<Run> {
    makePrivateFolder(requestsFolder(folder));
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

  /** Calls `stop` if that was asked. Removing the request then says that it was heard, which a full disk allows. */
  answerStopRequest(stop: () => void): void {
    if (!isAskedToStop(this.run)) return;
    stop();
    unlessFaulty(() => rmSync(runFile(this.run, "stop"), { force: true }));
  }

  /** Never fails: on a full disk the services must still be watched and stopped. */
  save(state: RunState): void {
    if (!this.isHeld) return;
    const [path, text] = [runFile(this.run), JSON.stringify({ ...state, ...this.stamp })];
    const attempts = [(): void => writeAtomically(path, text)];
    // The end must get through, or the run would pass for one that was killed. Overwriting needs no more space.
    if (hasEnded(state))
      attempts.push(
        () => overwrite(path, text),
        () => rmSync(path),
      );
    for (const attempt of attempts) {
      try {
        attempt();
        return;
      } catch {}
    }
  }
}

function overwrite(path: string, text: string): void {
  const bytes = Buffer.alloc(Math.max(statIfPresent(path)?.size ?? 0, Buffer.byteLength(text)), " ");
  bytes.write(text);
  writeFileSync(path, bytes, { flag: "r+" });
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
