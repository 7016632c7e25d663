// Completes devshell.lock during an entry, so that the lock which the user commits spares every teammate nixpkgs.
// It covers the shell that is entered, and moves no pin. If it fails, the entry goes on and `devshell lock` says why.

import { accessSync, constants, rmSync } from "node:fs";
import { projectState } from "../cache/layout.ts";
import { readFromDisk, sameContent } from "../config/inputs.ts";
import { readIfPresent, writeAtomically } from "../host/files.ts";
import { gitIsAtWork } from "../host/git.ts";
import { contentHash, hashData } from "../host/hash.ts";
import {
  draftLockStore,
  hasPins,
  type Lock,
  lockText,
  pinsWhere,
  readLock,
  withPins,
  writeLock,
} from "../nix/lock/lock-file.ts";
import { isForThisStore, lockEntries, unrecorded, withEntries } from "../nix/lock/locked-packages.ts";
import { chooseNixpkgs } from "../nix/lock/nixpkgs-source.ts";
import { lockedSystems, PackageRecorder } from "../nix/lock/record.ts";
import { packageSet } from "../nix/packages/package-set.ts";
import { requestKey } from "../nix/packages/request.ts";
import { NeedsNixError } from "../nix/run/context.ts";
import { withVersionPins } from "../nix/versions/pinned.ts";
import { asUserError, unlessFaulty } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { withProgress } from "../ui/progress.ts";
import { displayPath } from "../ui/report.ts";
import { pinsForTeam, requestsOf, sourcesOf } from "./lock-requests.ts";
import { copyOfInputs, hasPersonalFile, teammateInputs } from "./lock-store.ts";
import { openProject, type Project, withExtended } from "./open.ts";
import { shellSuffix } from "./selection.ts";

/** The shell's packages that the lock could have for this system and has not, each with the file that names it. */
async function gapsIn(project: Project): Promise<unknown[]> {
  const { context } = project;
  const requests = withVersionPins(requestsOf(project), context);
  if (requests.length === 0) return [];
  const refs = requests.map(({ ref }) => ref);
  const gaps = unrecorded(requests, await packageSet(refs, context), context);
  return gaps.map(({ request, fingerprint }) => [requestKey(request), request.ref.origin?.file, fingerprint]);
}

/** Stands for all that may belong in devshell.lock and is not there. Undefined where there is nothing. */
async function backlogOf(project: Project): Promise<string | undefined> {
  const [gaps, ownPins] = [await gapsIn(project), project.lock.own.read()];
  if (gaps.length === 0 && !ownPins) return undefined;
  const sources = sourcesOf([project]).map(({ url, origin }) => [url, origin?.file]);
  return hashData([gaps, sources, contentHash(ownPins), contentHash(project.lock.shared.read())]);
}

/** Names the backlog that was left after the last try, such as personal packages, which is no reason to try again. */
function backlogFile({ selection }: Project): string {
  return projectState(selection.folder, `unrecorded-${shellSuffix(selection)}`);
}

async function asTeammate(project: Project): Promise<Project> {
  const { selection, inputs, context } = project;
  const lock = draftLockStore(context.lock.path, context.lock.read());
  if (!hasPersonalFile(inputs)) return { ...project, context: { ...context, lock, inputs: copyOfInputs(inputs) } };
  // The named shell may be a personal one.
  const shell = selection.shell && { ...selection.shell, required: false };
  return openProject({ ...selection, shell }, { inputs: teammateInputs(inputs), mayStartNix: true, lock });
}

async function completedLock(project: Project): Promise<Lock> {
  const old = readLock(project.lock.shared);
  const team = await asTeammate(project);
  const context = { ...team.context, isQuiet: true };
  writeLock(context.lock, withPins(old, pinsForTeam(readLock(context.lock), old, [project], [team]), "keep"));
  if (!isForThisStore(old) || (await gapsIn({ ...team, context })).length === 0) return readLock(context.lock);
  const recorder = new PackageRecorder(old, true);
  await recorder.record(requestsOf(team, lockedSystems(context)), context);
  const entries = lockEntries(recorder.records);
  if (recorder.records.length === 0) return readLock(context.lock);
  // Only then does this shell tell which of the old entries are still in use.
  const isWholeProject = team.config.shells.length === 0 && chooseNixpkgs(context).from !== "environment";
  return { ...readLock(context.lock), packages: isWholeProject ? entries : withEntries(old, entries) };
}

/** In a read-only checkout the backlog waits, as it does while git is at work. */
function mayWriteIn(folder: string): boolean {
  return !!unlessFaulty(() => {
    accessSync(folder, constants.W_OK);
    return !gitIsAtWork(folder);
  });
}

function save({ lock: { shared, own }, inputs, selection }: Project, next: Lock): void {
  const old = readLock(shared);
  if (lockText(next) === lockText(old)) return;
  // The download may have taken minutes, in which the user may have pulled or started a commit.
  if (!sameContent(shared.read(), readFromDisk(shared.path)) || !mayWriteIn(selection.folder)) return;
  inputs.requireDiskIsAllowed();
  writeLock(shared, next);
  const stillOwn = pinsWhere(readLock(own), (section, key) => !next[section]?.[key]);
  if (hasPins(stillOwn)) writeLock(own, stillOwn);
  else rmSync(own.path, { force: true });
  if (!Bun.deepEquals(old.packages, next.packages))
    inform(`recorded the packages in ${escapeControls(displayPath(shared.path))}; commit it`);
}

async function unlessUserError<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (asUserError(error)) return undefined;
    throw error;
  }
}

/** `mayWait`: a person typed the command. Otherwise the lock changes only where Nix has to run anyway. */
async function isDue(project: Project, mayWait: boolean): Promise<boolean> {
  const { context, lock, selection } = project;
  if (context.locked || lock.shared === lock.own || !(context.mayStartNix || mayWait)) return false;
  const backlog = await unlessUserError(backlogOf(project));
  if (!backlog || backlog === readIfPresent(backlogFile(project))?.toString()) return false;
  return mayWriteIn(selection.folder);
}

/** Runs `download` and meanwhile evaluates the other systems. Writes the locks only if `download` works. */
export async function recordingLock(project: Project, mayWait: boolean, download: () => Promise<void>): Promise<void> {
  const due: Project[] = [];
  for (const each of withExtended(project)) if (await isDue(each, mayWait)) due.push(each);
  if (due.length === 0) return download();
  if (!project.context.mayStartNix) throw new NeedsNixError();
  let isEvaluating = true;
  const locks = Promise.all(due.map((each) => unlessUserError(completedLock(each))));
  const evaluated = Promise.allSettled([locks]).then(() => {
    isEvaluating = false;
  });
  const [downloaded] = await Promise.allSettled([download()]);
  if (isEvaluating) await withProgress("looking up the packages for other systems", () => evaluated);
  if (downloaded.status === "rejected") throw downloaded.reason;
  for (const [index, next] of (await locks).entries()) {
    const each = due[index] as Project;
    if (next) unlessFaulty(() => save(each, next));
    const backlog = await unlessUserError(backlogOf(each));
    if (backlog && mayWriteIn(each.selection.folder)) writeAtomically(backlogFile(each), backlog);
  }
}
