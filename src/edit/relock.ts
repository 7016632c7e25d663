// Works out what devshell.lock should hold for the config, and writes it.

import { rmSync } from "node:fs";
import { type Inputs, readFromDisk } from "../config/inputs.ts";
import { writeAtomically } from "../host/files.ts";
import { draftLockStore, hasPins, type Lock, lockText, pinsWhere, readLock, withPins } from "../nix/lock/lock-file.ts";
import { entriesFor, lockEntries, lockLabel } from "../nix/lock/locked-packages.ts";
import { chooseNixpkgs } from "../nix/lock/nixpkgs-source.ts";
import { pinSources } from "../nix/lock/pins.ts";
import { lockedSystems, PackageRecorder } from "../nix/lock/record.ts";
import type { Request } from "../nix/packages/request.ts";
import { resolvePackages } from "../nix/packages/resolve.ts";
import type { LockStore } from "../nix/run/context.ts";
import { hasPackages, namedBy, pinsForTeam, requestsOf, sourcesOf } from "../project/lock-requests.ts";
import { hasPersonalFile, type ProjectLock, projectLock, teammateInputs } from "../project/lock-store.ts";
import { openEveryShell, type Project } from "../project/open.ts";
import type { Selection } from "../project/selection.ts";
import { keepingAllowed } from "../trust/decide.ts";
import { UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { type Gaps, reportUnavailable } from "./lock-gaps.ts";

export interface Relocked extends Gaps {
  /** The files that it is for. */
  files: ProjectLock;
  /** Of the team's lock. Undefined where there should be none. */
  text?: string;
  /** The pins that only this user needs. */
  ownPins: Lock;
}

export function lockOf({ configFile }: Selection, inputs: Inputs): ProjectLock {
  return projectLock([configFile], inputs);
}

function draftOf({ path }: LockStore, lock: Lock): LockStore {
  return draftLockStore(path, Buffer.from(lockText(lock)));
}

async function pinAll(projects: readonly Project[]): Promise<void> {
  const withPackages = projects.filter(hasPackages);
  if (withPackages[0]) await pinSources(sourcesOf(withPackages), withPackages[0].context);
}

/**
 * Works out the locks that follow from `old` and the config, and writes nothing. With `reuse`, what is known for the
 * same fingerprint is taken as it is; without, Nix is asked again.
 */
export async function nextLock(selection: Selection, inputs: Inputs, old: Lock, reuse: boolean): Promise<Relocked> {
  const files = lockOf(selection, inputs);
  const [oldShared, oldOwn] = [readLock(files.shared), readLock(files.own)];
  const ownDraft = draftOf(files, reuse ? old : { ...old, packages: undefined });
  const projects = await openEveryShell(selection, { inputs, mayStartNix: true, lock: ownDraft });
  await pinAll(projects);
  // A package that this system cannot have is an error. For other systems it is only a warning.
  for (const project of projects) await resolvePackages(requestsOf(project), project.context);
  const lock = draftOf(files, readLock(ownDraft));
  const asTeammate = files.shared !== files.own && hasPersonalFile(inputs);
  const team = asTeammate
    ? await openEveryShell(selection, { inputs: teammateInputs(inputs), mayStartNix: true, lock })
    : projects;
  if (asTeammate) {
    lock.write(lockText(pinsForTeam(readLock(lock), oldShared, projects, team)));
    await pinAll(team);
  }
  const recorder = new PackageRecorder(old, reuse);
  for (const shell of team) await recorder.record(requestsOf(shell, lockedSystems(shell.context)), shell.context);
  const overridden = projects.some(({ context }) => chooseNixpkgs(context).from === "environment");
  // While DEVSHELL_NIXPKGS is set, the project's own nixpkgs looks unused. Its pin and packages must stay.
  const inUse = (draft: LockStore, shells: readonly Project[], before: Lock): Lock => {
    const hidden = pinsWhere(before, (section) => overridden && section === "sources");
    return withPins(pinsWhere(readLock(draft), namedBy(shells)), hidden, "keep");
  };
  const pins = inUse(asTeammate ? lock : ownDraft, team, oldShared);
  const ownPins = pinsWhere(inUse(ownDraft, projects, oldOwn), (section, key) => !pins[section]?.[key]);
  const packages = { ...(overridden && recorder.hiddenEntries), ...lockEntries(recorder.records) };
  const hasEntries = Object.keys(packages).length > 0;
  const text = hasPins(pins) || hasEntries ? lockText({ ...pins, ...(hasEntries && { packages }) }) : undefined;
  const { records, unavailable, unrecordable, refused } = recorder;
  return { files, text, ownPins, projects, overridden, records, unavailable, unrecordable, refused };
}

function lockIn(path: string, content: string | Buffer | undefined): Lock {
  return readLock({ path, read: () => (content === undefined ? undefined : Buffer.from(content)) });
}

/** A pin that nothing uses does no harm, and an entry leaves it in place. */
function differsOnlyByUnusedPins(old: Lock, next: Lock): boolean {
  const withUnused = lockText(withPins(next, old, "keep"));
  return withUnused !== lockText(next) && withUnused === lockText(old);
}

/** Whether the team's lock must change; under --locked that is an error. Line ends are ignored, as git may convert them. */
function changesLock(selection: Selection, { files: { path }, text }: Relocked): boolean {
  const bytes = readFromDisk(path);
  if (bytes?.toString().replaceAll("\r\n", "\n") === text) return false;
  if (!selection.flags.locked) return true;
  if (differsOnlyByUnusedPins(lockIn(path, bytes), lockIn(path, text))) return false;
  throw new UserError({
    message: `${displayPath(path)} is out of date, and --locked forbids changing it`,
    help: "run `devshell lock`, with --refresh if that changes nothing, and commit the result",
  });
}

function put(path: string, text: string | undefined): void {
  if (text === undefined) rmSync(path, { force: true });
  else if (readFromDisk(path)?.toString() !== text) writeAtomically(path, text);
}

export function saveOwnPins({ files, ownPins }: Relocked): void {
  if (files.own !== files.shared) put(files.own.path, hasPins(ownPins) ? lockText(ownPins) : undefined);
}

/** An allowed project stays allowed. Returns whether the team's lock changed. */
export function saveLock(selection: Selection, next: Relocked): boolean {
  const { files, text } = next;
  const changes = changesLock(selection, next);
  if (changes && files.shared === files.own) put(files.path, text);
  else if (changes) {
    const bytes = text === undefined ? undefined : Buffer.from(text);
    keepingAllowed(selection.configFile, new Map([[files.path, bytes]]), () => put(files.path, text));
  }
  saveOwnPins(next);
  return changes;
}

/** The locks for these inputs, and both as one. `text` is the present one wherever that need not change. Writes nothing. */
export async function relock(selection: Selection, inputs: Inputs): Promise<Relocked & { draft: LockStore }> {
  const old = readLock(lockOf(selection, inputs));
  const next = await nextLock(selection, inputs, old, true);
  const { files, ownPins, unavailable } = next;
  const isNew = (request: Request): boolean => entriesFor(old, lockLabel(request)).length === 0;
  reportUnavailable({ ...next, unavailable: unavailable.filter(isNew) });
  const text = changesLock(selection, next) ? next.text : files.shared.read()?.toString();
  return { ...next, text, draft: draftOf(files, withPins(lockIn(files.path, text), ownPins, "keep")) };
}
