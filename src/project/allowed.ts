// Records a project as allowed, and builds the allowed version for entries that nobody typed.

import { resolve } from "node:path";
import { type FileContents, Inputs, NotAllowedError, readFromDisk } from "../config/inputs.ts";
import type { Entry } from "../environment/launch.ts";
import { currentSystem } from "../host/environment.ts";
import { contentHash } from "../host/hash.ts";
import { requestsFor } from "../nix/packages/closure.ts";
import { readsProjectFiles } from "../nix/packages/package-set.ts";
import { resolvePackages } from "../nix/packages/resolve.ts";
import { wantedPackages } from "../plan/plan.ts";
import { recordAllowed, requireTypedDecision } from "../trust/decide.ts";
import { KnownContent, nixFilesIn, readRefused } from "../trust/known.ts";
import { allowsDisk, type Trust, trustOf } from "../trust/state.ts";
import { isUnattended } from "../trust/unattended.ts";
import { type Problem, UserError, unlessFaulty } from "../ui/errors.ts";
import { adopt } from "./adopted.ts";
import { traceBaseShell } from "./base-shell.ts";
import { readDotenv } from "./dotenv.ts";
import { openEveryShell, type Project } from "./open.ts";
import { type Built, cacheFirst, type PrepareOptions, prepare } from "./prepare.ts";
import type { Selection } from "./selection.ts";

/** All that trust covers in a project, as it is on the disk. */
export interface Survey {
  files: FileContents;
  dotenvNames: string[];
  /** What could not be evaluated or read; entering will meet it again. */
  problems: Problem[];
  /** Once with no named shell, then once with each. */
  projects: Project[];
}

async function evaluateOwnNix(project: Project): Promise<void> {
  await traceBaseShell(project);
  const requests = requestsFor(wantedPackages(project.plan), currentSystem());
  if (
    readsProjectFiles(
      requests.map(({ ref }) => ref),
      project.context,
    )
  )
    await resolvePackages(requests, project.context);
}

/** Evaluates the project's Nix files to learn which there are, so it needs the user's consent. */
function surveyProject(selection: Selection): Promise<Survey> {
  return cacheFirst(selection.folder, async (mayStartNix) => {
    const inputs = new Inputs();
    const projects = await openEveryShell(selection, { inputs, mayStartNix });
    const survey: Survey = { files: inputs.seen, dotenvNames: [], problems: [], projects };
    for (const project of projects) {
      try {
        survey.dotenvNames.push(...readDotenv(selection.root, project.plan.dotenv).map(({ name }) => name));
        await evaluateOwnNix(project);
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        survey.problems.push(...error.problems);
      }
    }
    return survey;
  });
}

export interface Allowance {
  before: Trust;
  survey: Survey;
  /** Nix files that are allowed for the first time though nothing evaluates them. */
  unused: string[];
}

/** A project that evaluates none of its own Nix files needs no list of them. */
function nixFilesOf(folder: string, { files }: Survey): FileContents {
  const paths = [...files].some(([path, bytes]) => bytes && path.endsWith(".nix")) ? nixFilesIn(folder) : [];
  const refused = readRefused(folder).map((name) => resolve(folder, name));
  return new Map(
    [...paths, ...refused].map((path) => [path, files.get(path) ?? unlessFaulty(() => readFromDisk(path))]),
  );
}

/** Records what the disk holds now as allowed. Without `always`, a folder that is always allowed stays so. */
export async function allowProject(selection: Selection, always?: boolean): Promise<Allowance> {
  const { folder, configFile } = selection;
  const [before, known] = [trustOf(configFile), new KnownContent(folder)];
  // A script may say `allow` or `hooks install` in a project that is allowed already. That changes nothing.
  const changesNothing = isUnattended() && allowsDisk(before) && (!always || before.kind === "always");
  if (!changesNothing) requireTypedDecision();
  const survey = await surveyProject(selection);
  if (changesNothing) return { before, survey, unused: [] };
  const nixFiles = nixFilesOf(folder, survey);
  const unused = [...nixFiles].flatMap(([path, bytes]) =>
    survey.files.has(path) || known.has(path, contentHash(bytes)) ? [] : [path],
  );
  const mode = (always ?? before.kind === "always") ? "always" : "content";
  recordAllowed(folder, survey.files, survey.dotenvNames, mode, nixFiles);
  adopt(configFile);
  return { before, survey, unused };
}

/** Leaves out the dotenv variables whose names the user has not seen. */
export function withAllowedNames(entry: Entry, trust: Trust): { entry: Entry; withheld: string[] } {
  if (!("dotenvNames" in trust)) return { entry, withheld: [] };
  const known = new Set(trust.dotenvNames);
  const withheld = [...new Set(entry.dotenv.map(({ name }) => name).filter((name) => !known.has(name)))];
  return { entry: { ...entry, dotenv: entry.dotenv.filter(({ name }) => known.has(name)) }, withheld };
}

export function allowedEntryOf({ project, environment }: Built, trust: Trust): { entry: Entry; withheld: string[] } {
  const { root } = project.selection;
  return withAllowedNames({ environment, root, dotenv: readDotenv(root, environment.dotenv) }, trust);
}

/** For entries that nobody typed: builds the version that is in force, which may be older than the disk's. */
export async function prepareAllowed(
  selection: Selection,
  trust: Trust,
  options: PrepareOptions = {},
): Promise<{ built: Built; entry: Entry; withheld: string[] }> {
  if (trust.kind === "unknown" || trust.kind === "denied") throw new NotAllowedError(selection.configFile);
  const built = await prepare(selection, { ...options, trust });
  return { built, ...allowedEntryOf(built, trust) };
}
