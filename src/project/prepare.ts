import { withLock } from "../cache/lock.ts";
import { recordOwner } from "../cache/owners.ts";
import { type FileContents, Inputs } from "../config/inputs.ts";
import type { PackageRef } from "../config/model.ts";
import { buildEnvironment } from "../environment/build.ts";
import type { Entry } from "../environment/launch.ts";
import type { Environment } from "../environment/manifest.ts";
import { planForCheckout } from "../extras/services/checkout.ts";
import { readIfPresent, writeAtomically } from "../host/files.ts";
import { saveUnfollowed } from "../nix/inputs/unfollowed.ts";
import { type Closure, realiseClosure } from "../nix/packages/closure.ts";
import { NeedsNixError } from "../nix/run/context.ts";
import { type Plan, wantedPackages, withPackages } from "../plan/plan.ts";
import { UserError } from "../ui/errors.ts";
import { baseShellOf, traceBaseShell } from "./base-shell.ts";
import { readDotenv } from "./dotenv.ts";
import { warnOnceOfLeftOut } from "./left-out.ts";
import { sharedWithNumtide, withAdviceForLocalFile } from "./numtide.ts";
import { openProject, type Project } from "./open.ts";
import { currentPointer, type Selection } from "./selection.ts";

export interface Built {
  project: Project;
  closure: Closure;
  environment: Environment;
}

export interface PrepareOptions {
  /** Build this version of the files instead of the disk's. */
  allowed?: FileContents;
  /** Nobody typed the command. */
  isUnattended?: boolean;
  /** For this entry alone; they win a collision. */
  packages?: PackageRef[];
  /** Throw `NeedsNixError` rather than start Nix. */
  withoutNix?: boolean;
  /** Sees each attempt's inputs before they are read, and so knows them after a failure too. */
  onInputs?: (inputs: Inputs) => void;
  /** Sees the project once its config is known to be valid, before it is built. */
  onProject?: (project: Project) => void;
}

export function pointAt(pointer: string, environment: Environment): void {
  if (readIfPresent(pointer)?.toString() !== environment.dir) writeAtomically(pointer, environment.dir);
}

/** Tries the cache alone first. Only work that needs Nix takes the lock, and starts over once it has it. */
export async function cacheFirst<T>(lockName: string, work: (mayStartNix: boolean) => Promise<T>): Promise<T> {
  try {
    return await work(false);
  } catch (error) {
    if (!(error instanceof NeedsNixError)) throw error;
    return withLock(lockName, () => work(true));
  }
}

export async function buildProject(project: Project, plan: Plan = project.plan): Promise<Built> {
  // First, as it may create the flake.lock that chooses nixpkgs.
  await traceBaseShell(project);
  const closure = await realiseClosure(wantedPackages(plan), project.context);
  const base = await baseShellOf({ ...project, plan }, closure);
  const use = project.config.shells.find((name) => name === project.selection.shell?.name);
  const here = planForCheckout(project, plan);
  const environment = buildEnvironment({ plan: here, closure, base, use });
  return { project: { ...project, plan: { ...project.plan, env: here.env } }, closure, environment };
}

/** The whole pipeline, from files to a `$DEVSHELL_DIR`. */
export function prepare(
  selection: Selection,
  { allowed, isUnattended, packages = [], withoutNix, onInputs, onProject }: PrepareOptions = {},
): Promise<Built> {
  const attempt = async (mayStartNix: boolean): Promise<Built> => {
    const inputs = new Inputs(allowed, isUnattended);
    onInputs?.(inputs);
    const project = await openProject(selection, { inputs, mayStartNix });
    onProject?.(project);
    const built = await buildProject(project, withPackages(project.plan, packages)).catch((error: unknown) => {
      throw error instanceof UserError && sharedWithNumtide(project) ? withAdviceForLocalFile(error) : error;
    });
    recordOwner(selection.configFile, built.environment.dir);
    if (!allowed && !isUnattended) warnOnceOfLeftOut(project);
    if (packages.length > 0) return built;
    pointAt(currentPointer(selection), built.environment);
    saveUnfollowed(selection.folder, [...inputs.unfollowed]);
    return built;
  };
  return withoutNix ? attempt(false) : cacheFirst(selection.folder, attempt);
}

export function entryOf({ project, environment }: Built): Entry {
  const { root } = project.selection;
  return { environment, root, dotenv: readDotenv(root, environment.dotenv) };
}
