// What other processes ask of a group's supervisor. Each request is a file in the group's folder, and the supervisor
// removes it once it has acted. Only a start has content, so that all else works on a full disk.
import { closeSync, openSync, readdirSync, rmSync } from "node:fs";
import type { GroupDefinition } from "../extras/services/definition.ts";
import type { Variables } from "../host/environment.ts";
import { makePrivateFolder, readCachedJson, statIfPresent, unlessMissing, writeAtomically } from "../host/files.ts";
import { identify, isAlive, sendSignal } from "../host/process-table.ts";
import type { Site } from "./site.ts";
import { isSupervised, type Run, readRun, readRuns, requestsFolder } from "./state.ts";
import { pollUntil } from "./waiting.ts";

/** A group, and which of its services are to run. */
export interface Selected {
  definition: GroupDefinition;
  names: string[];
  /** Those among them that run again even if they have finished. */
  again: string[];
}

/** It carries the variables of whoever asks, so that a restart takes up a changed config. */
export interface StartRequest extends Selected {
  site: Site;
  variables: Variables;
  /** Bash code that restores those that are not UTF-8. */
  repairs: string;
}

type Kind = "stop" | "start" | "keep";

function pathOf({ folder, number }: Run, kind: Kind, subject: string = ""): string {
  return `${requestsFolder(folder)}/${number}.${kind}.${subject}`;
}

function namesStarting(folder: string, prefix: string): string[] {
  const names = unlessMissing(() => readdirSync(requestsFolder(folder))) ?? [];
  return names.filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length));
}

function touch(path: string): void {
  closeSync(openSync(path, "w"));
}

/** SIGCONT harms no process, and wakes a supervisor that Ctrl-Z has suspended. */
export function wake({ state }: Required<Run>): void {
  if (isAlive(state.supervisor)) sendSignal(state.supervisor.pid, "SIGCONT");
}

async function isAnswered(run: Required<Run>, path: string, ms: number): Promise<boolean> {
  wake(run);
  const answered = await pollUntil(() => !statIfPresent(path) || !isSupervised(readRun(run.folder, run.number)), ms);
  rmSync(path, { force: true });
  return answered;
}

/** Returns whether the service has stopped within `ms`. */
export function askToStop(run: Required<Run>, service: string, ms: number): Promise<boolean> {
  touch(pathOf(run, "stop", service));
  return isAnswered(run, pathOf(run, "stop", service), ms);
}

/** Returns whether the supervisor has taken the request within `ms`. The file is private, and gone by then. */
export function askToStart(run: Required<Run>, request: StartRequest, ms: number): Promise<boolean> {
  const path = pathOf(run, "start", String(process.pid));
  writeAtomically(path, JSON.stringify(request), 0o600);
  return isAnswered(run, path, ms);
}

export interface Pending<Content> {
  content: Content;
  done(): void;
}

function pending<Content>(run: Run, kind: Kind, read: (subject: string) => Content): Pending<Content>[] {
  return namesStarting(run.folder, `${run.number}.${kind}.`).map((subject) => ({
    content: read(subject),
    done: () => rmSync(pathOf(run, kind, subject), { force: true }),
  }));
}

export function pendingStops(run: Run): Pending<string>[] {
  return pending(run, "stop", (service) => service);
}

export function pendingStarts(run: Run): Pending<StartRequest | undefined>[] {
  return pending(run, "start", (subject) => readCachedJson<StartRequest>(pathOf(run, "start", subject)));
}

/** For a group that was started for another's sake, and that the user now asks for by name. */
export function keep(run: Required<Run>): void {
  if (run.state.isWanted === false) touch(pathOf(run, "keep"));
}

export function isKept(run: Run): boolean {
  return !!statIfPresent(pathOf(run, "keep"));
}

/** Keeps a group from ending by itself while this process lives. Gives the function that lets go. */
export function hold(folder: string): () => void {
  makePrivateFolder(requestsFolder(folder));
  const path = `${requestsFolder(folder)}/hold.${process.pid}.${identify(process.pid)?.started}`;
  touch(path);
  return () => rmSync(path, { force: true });
}

export function isHeld(folder: string): boolean {
  return namesStarting(folder, "hold.").some((holder) => {
    const [pid, started = ""] = holder.split(".");
    if (isAlive({ pid: Number(pid), started })) return true;
    rmSync(`${requestsFolder(folder)}/hold.${holder}`, { force: true });
    return false;
  });
}

/** The supervised runs, among the project's groups, that depend on the group in this folder. */
export function runsThatNeed(folder: string, name: string): Required<Run>[] {
  const parent = folder.slice(0, folder.lastIndexOf("/"));
  return (unlessMissing(() => readdirSync(parent)) ?? [])
    .map((other) => readRuns(`${parent}/${other}`).at(-1))
    .filter(isSupervised)
    .filter(({ state }) => state.needs.includes(name));
}
