// A trace is the one record of what an evaluation read. A cached result holds while its trace does, and the same
// record gives the shell hook its watch list and `allow` its files. A warm start loads this, so it imports little.

import { readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { indexFile } from "../../cache/git-tree.ts";
import { type Observation, Observer } from "../../cache/observations.ts";
import { traceFile } from "../../cache/results.ts";
import type { Inputs } from "../../config/inputs.ts";
import { isInside, readCachedJson, statIfPresent, writeAtomically } from "../../host/files.ts";
import { hashData } from "../../host/hash.ts";
import type * as Policies from "../../trust/nix-read-policy.ts";
import { unlessFaulty } from "../../ui/errors.ts";

/**
 * | role    | it is                                               | needs `allow` | the shell hook             |
 * | ------- | --------------------------------------------------- | ------------- | -------------------------- |
 * | trusted | the content of one of the project's files           | yes           | watches it                 |
 * | watched | a path or folder of the project that was looked at  | no            | watches it                 |
 * | source  | part of a folder that went into the result whole    | no            | takes the latest result    |
 * | foreign | outside the project, such as a variable or channel  | no            | checks it when it is woken |
 */
export type Role = "trusted" | "watched" | "source" | "foreign";

export interface TracedInput extends Observation {
  role: Role;
}

export interface Trace {
  inputs: TracedInput[];
  /** It also read what only Nix can check. After this time a typed command has to ask Nix again. */
  expires?: number;
}

/** For whom a trace is checked. `folder` is absent outside a project. */
export interface TraceUser {
  inputs: Inputs;
  folder?: string;
  watchesAllOf?(folder: string): boolean;
}

/** One command asks for a result several times, and must not find its own expired. */
const savedByThisProcess = new Set<string>();

export function saveTrace(trace: Trace): string {
  const id = hashData([trace.inputs.map((input) => ({ ...input, stamp: undefined })), trace.expires !== undefined]);
  writeAtomically(traceFile(id), JSON.stringify(trace));
  savedByThisProcess.add(id);
  return id;
}

/** Undefined for a typed command, which is consent to what the disk holds. */
export function policyOf({ inputs, folder }: TraceUser): Policies.NixReadPolicy | undefined {
  if (!inputs.allowed || !folder) return undefined;
  const { policyFor }: typeof Policies = require("../../trust/nix-read-policy.ts");
  return policyFor(inputs.allowed, folder);
}

/** `watch` sees the disk. It misses a `git add`, which changes what a flake finds in a folder that it covers. */
function awaitsGitAdd({ role, kind, subject, git }: TracedInput, user: TraceUser): boolean {
  return role === "source" && !!git && (kind === "tree" || kind === "listing") && !!user.watchesAllOf?.(subject);
}

function inputsHold(trace: Trace, user: TraceUser, observer: Observer): boolean {
  const policy = trace.inputs.some(({ role }) => role === "trusted") ? policyOf(user) : undefined;
  return trace.inputs.every((input) => {
    if (input.role === "source" && user.inputs.isUnattended && !awaitsGitAdd(input, user)) return true;
    if (policy && input.role === "trusted") return policy.covers(input.subject, input.digest);
    // While an older version is in force, the disk says nothing about it.
    return observer.holds(input) || (["watched", "source"].includes(input.role) && policy?.isDiskAllowed() === false);
  });
}

function readTrace(id: string): Trace | undefined {
  const trace = readCachedJson<Trace>(traceFile(id));
  return Array.isArray(trace?.inputs) ? trace : undefined;
}

/** Whether the evaluation read nothing of the project but these files, and nothing that only Nix can check. */
export function readNoMoreThan(id: string, files: readonly string[]): boolean {
  const trace = readTrace(id);
  const isCovered = ({ role, kind, subject }: TracedInput): boolean =>
    role === "foreign" || files.some((file) => (kind === "entry" ? isInside(subject, file) : subject === file));
  return trace !== undefined && trace.expires === undefined && trace.inputs.every(isCovered);
}

/** The trace, if all that it names is unchanged. */
export function holdingTrace(id: string, user: TraceUser, observer: Observer = new Observer()): Trace | undefined {
  const trace = readTrace(id);
  if (!trace) return undefined;
  const hasExpired = trace.expires !== undefined && trace.expires <= Date.now();
  if (hasExpired && !user.inputs.isUnattended && !savedByThisProcess.has(id)) return undefined;
  observer.restamped = false;
  if (!inputsHold(trace, user, observer)) return undefined;
  if (observer.restamped) unlessFaulty(() => writeAtomically(traceFile(id), JSON.stringify(trace)));
  return trace;
}

/** Whether `git add` could change what Nix sees there. */
function hidesUntracked({ kind, subject, git }: TracedInput, observer: Observer): boolean {
  if (!git || !statIfPresent(subject)) return false;
  const inside = kind === "listing" ? readdirSync(subject).filter((name) => name !== ".git") : [];
  return [subject, ...inside.map((name) => join(subject, name))].some((path) => !observer.gitTree(git).tracks(path));
}

function watch(input: TracedInput, { seen, watched }: Inputs, observer: Observer): void {
  const { kind, subject, git } = input;
  if (kind === "listing") watched.set(subject, "time");
  else if (!watched.has(subject) && !seen.has(subject)) watched.set(subject, "presence");
  if (git && unlessFaulty(() => hidesUntracked(input, observer)) !== false) watched.set(indexFile(git), "time");
}

function describeSources({ inputs, expires }: Trace, folder: string, user: TraceUser): string[] {
  const sources = inputs.filter(({ role }) => role === "source");
  const paths = new Set(sources.flatMap(({ kind, subject }) => (kind === "tree" || kind === "listing" ? subject : [])));
  const outermost = [...paths].filter((path) => !paths.has(join(path, "..")) && !user.watchesAllOf?.(path));
  return [
    ...outermost.map((path) => (path === folder ? "the project's whole folder" : `all of ${relative(folder, path)}/`)),
    ...(sources.some(({ kind }) => kind === "commit" || kind === "dirty") ? ["the git commit"] : []),
    ...(expires === undefined ? [] : ["the time, or a source that is not pinned"]),
  ];
}

/** Makes what the trace names inputs of the project, so that it is watched and covered by trust. */
export function adoptTrace(id: string, trace: Trace, user: TraceUser, observer: Observer = new Observer()): void {
  const { inputs, folder } = user;
  inputs.traces.add(id);
  for (const { role, kind, subject } of trace.inputs)
    if (role === "foreign" && kind === "file") inputs.foreign.add(subject);
  if (!folder) return;
  const trusted = trace.inputs.filter(({ role }) => role === "trusted");
  if (trusted.length > 0) policyOf(user)?.include(trusted.map(({ subject }) => subject));
  for (const { subject } of trusted) inputs.read(subject);
  for (const input of trace.inputs) if (input.role === "watched") watch(input, inputs, observer);
  for (const input of trace.inputs)
    if (input.git && awaitsGitAdd(input, user)) inputs.watched.set(indexFile(input.git), "time");
  for (const subject of describeSources(trace, folder, user)) inputs.unfollowed.add(subject);
}
