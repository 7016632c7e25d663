import { withLock } from "../cache/lock.ts";
import { recordOwner } from "../cache/owners.ts";
import { Inputs } from "../config/inputs.ts";
import { jsonWithoutOrigins, type PackageRef } from "../config/model.ts";
import { buildEnvironment } from "../environment/build.ts";
import type { Entry } from "../environment/launch.ts";
import type { Environment } from "../environment/manifest.ts";
import { withListedPackages } from "../extras/languages/listed-packages.ts";
import { planForCheckout } from "../extras/services/checkout.ts";
import { readIfPresent, writeAtomically } from "../host/files.ts";
import { sharedWithNumtide, withAdviceForLocalFile } from "../interop/numtide/detect.ts";
import { saveUnfollowed } from "../nix/inputs/unfollowed.ts";
import { type AroundDownload, type Closure, fetchNixpkgs, realiseClosure } from "../nix/packages/closure.ts";
import { NeedsNixError } from "../nix/run/context.ts";
import { type Plan, wantedPackages, withPackages } from "../plan/plan.ts";
import { requireVersionInForce } from "../trust/in-force.ts";
import type { Trust } from "../trust/state.ts";
import { isUnattended } from "../trust/unattended.ts";
import { type Problem, UserError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { baseShellOf, traceBaseShell } from "./base-shell.ts";
import { dotenvForCommand } from "./dotenv.ts";
import { openProject, type Project } from "./open.ts";
import { recordingLock } from "./record-entry.ts";
import { currentPointer, type Selection } from "./selection.ts";

export interface Built {
  project: Project;
  closure: Closure;
  environment: Environment;
}

export interface PrepareOptions {
  /** Build the version that is in force instead of the disk's. That is the default where nobody typed the command. */
  trust?: Trust;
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

export async function buildProject(
  project: Project,
  plan: Plan = project.plan,
  around?: AroundDownload,
): Promise<Built> {
  // First, as it may create the flake.lock that chooses nixpkgs.
  await traceBaseShell(project);
  const wanted = wantedPackages(plan);
  // With a complete lock, only the machine that wrote it would have this variable.
  if (jsonWithoutOrigins(plan).includes("NIXPKGS_PATH")) await fetchNixpkgs(wanted, project.context);
  const closure = await realiseClosure(wanted, project.context, around);
  const base = await baseShellOf({ ...project, plan }, closure);
  const use = project.config.shells.find((name) => name === project.selection.shell?.name);
  const here = planForCheckout(project, plan);
  const environment = buildEnvironment({ plan: here, closure, base, use });
  return { project: { ...project, plan: { ...project.plan, env: here.env } }, closure, environment };
}

function isOptional(name: string, { documents, extended }: Project): boolean {
  return !!documents.optionalNames?.includes(name) || (!!extended && isOptional(name, extended));
}

/** The whole pipeline, from files to a `$DEVSHELL_DIR`. */
export async function prepare(
  selection: Selection,
  { trust, packages = [], withoutNix, onInputs, onProject }: PrepareOptions = {},
): Promise<Built> {
  const inForce = trust ?? (isUnattended() ? requireVersionInForce(selection.configFile) : undefined);
  const attempt = async (mayStartNix: boolean, failedBuilds: Problem[] = []): Promise<Built> => {
    const inputs = new Inputs(inForce && "files" in inForce ? inForce.files : undefined, inForce !== undefined);
    onInputs?.(inputs);
    const project = await openProject(selection, { inputs, mayStartNix, failedBuilds });
    onProject?.(project);
    const plan = packages.length > 0 ? withListedPackages(withPackages(project.plan, packages)) : project.plan;
    const recording: AroundDownload = (download) => recordingLock(project, !inForce && !withoutNix, download);
    let built: Built;
    try {
      built = await buildProject(project, plan, packages.length > 0 ? undefined : recording);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const failed = error.problems.find(({ unbuildable }) => unbuildable && isOptional(unbuildable, project));
      if (!failed) throw sharedWithNumtide(project) ? withAdviceForLocalFile(error) : error;
      // The shell hook shows no warnings about the config, so the loss is told as it happens.
      inform(escapeControls(`\`${failed.unbuildable}\` cannot be built, and is left out; \`devshell check\` says why`));
      return attempt(mayStartNix, [...failedBuilds, failed]);
    }
    recordOwner(selection.configFile, built.environment.dir);
    if (packages.length > 0) return built;
    pointAt(currentPointer(selection), built.environment);
    saveUnfollowed(selection.folder, [...inputs.unfollowed]);
    return built;
  };
  return withoutNix ? attempt(false) : cacheFirst(selection.folder, attempt);
}

export function entryOf({ project, environment }: Built): Entry {
  const { configFile, root } = project.selection;
  return { environment, root, dotenv: dotenvForCommand(configFile, root, environment.dotenv) };
}
