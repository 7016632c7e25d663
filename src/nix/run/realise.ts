// To realise a store path is, in Nix's words, to download or build it.

import { existsSync } from "node:fs";
import { holdRoots, isRooted, newRootBatch, recordRoot } from "../../cache/roots.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { escapeControls, inform } from "../../ui/output.ts";
import { withProgress } from "../../ui/progress.ts";
import { listed } from "../../ui/suggest.ts";
import type { StorePath } from "../packages/request.ts";
import { binaryCaches } from "./binary-caches.ts";
import { buildProblem, type Target, targetNeeding } from "./build-problem.ts";
import { reporter } from "./build-progress.ts";
import { NeedsNixError, type NixContext } from "./context.ts";
import { refusesSubstitutes, storeName, workOf } from "./derivation.ts";
import { nixProblem, ownProblem } from "./errors.ts";
import { offlineProblem } from "./offline.ts";
import { type NixResult, runNix, storeFolder } from "./process.ts";
import { refuseStoreElsewhere } from "./store-elsewhere.ts";

/** Paths without a derivation could not be fetched; evaluating again gives them one. */
export class UnavailableError extends UserError {}

function canBuild({ drv }: StorePath): boolean {
  return !!drv && existsSync(drv);
}

function argumentOf(target: Target): string {
  return canBuild(target) ? `${target.drv}!${target.output}` : target.path;
}

/** Tells why an evaluation follows, although the lock has store paths. */
function reportUncached(log: string, targets: readonly Target[], { offline }: NixContext): void {
  const unknown = /^don't know how to build these paths.*((?:\n +\S+)+)/m.exec(log)?.[1] ?? "";
  const labels = targets.filter(({ path }) => unknown.includes(path)).map(({ label }) => label);
  if (labels.length > 0)
    inform(escapeControls(`${offline ? "this machine lacks" : "no binary cache has"} ${listed([...new Set(labels)])}`));
}

/** Asks before anything is built, since a daemon's builders have the network whatever devshell passes. */
async function refuseDownloads(targets: readonly Target[], context: NixContext): Promise<void> {
  const buildable = targets.filter((target) => canBuild(target) && !existsSync(target.path));
  if (buildable.length === 0) return;
  const plan = ["--realise", "--dry-run", ...buildable.map(argumentOf)];
  const { log } = await runNix("nix-store", plan, context);
  const download = log.match(/(?<=^ {2})\/\S+\.drv$/gm)?.find((drv) => workOf(drv) === "download");
  if (!download) return;
  const target = await targetNeeding(download, buildable, context);
  throw new UserError({
    ...offlineProblem(target ? `the package \`${target.label}\`` : storeName(download)),
    origin: target?.origin,
    detail: `building it would download ${storeName(download)}`,
  });
}

/** Whether this machine or a binary cache has all of the paths. */
export async function canDownload(paths: readonly StorePath[], context: NixContext): Promise<boolean> {
  const args = ["--realise", "--dry-run", ...paths.map(({ path }) => path)];
  const { ok, log } = await runNix("nix-store", args, context);
  return ok && !/don't know how to build/.test(log);
}

/** Runs `nix-store --realise`, and roots what it gives. */
async function realiseRooted(
  args: string[],
  context: NixContext,
  origin?: Origin,
  triesOnce?: boolean,
): Promise<NixResult> {
  // No `-Q`: it would switch off the JSON log, which tells how far the downloads are.
  const all = ["--realise", ...args, "--add-root", newRootBatch(), "--indirect"];
  const result = await withProgress("getting the packages", (progress) =>
    runNix("nix-store", all, { ...context, triesOnce }, { onLine: reporter(progress, context), origin }),
  );
  for (const link of result.stdout.split("\n").filter(Boolean)) recordRoot(link);
  return result;
}

async function realiseOnce(targets: readonly Target[], context: NixContext, flags: string[]): Promise<void> {
  const { ok, log } = await realiseRooted([...flags, ...targets.map(argumentOf)], context, targets[0]?.origin);
  if (ok) return;
  const problem = await buildProblem(log, targets, context);
  // Evaluating again would only lead to building from source what the network has failed to bring.
  if (ownProblem(log)?.ofNetwork) throw new UserError(problem);
  const lacksRecipe = targets.some((target) => !canBuild(target) && !existsSync(target.path));
  if (!lacksRecipe && !/don't know how to build/.test(log)) throw new UserError(problem);
  refuseStoreElsewhere(storeFolder());
  reportUncached(log, targets, context);
  throw new UnavailableError(problem);
}

/** Downloads or builds the paths, and keeps them from the garbage collector. Starts no Nix if that is done. */
export async function realise(wanted: readonly Target[], context: NixContext): Promise<void> {
  if (context.mayStartNix) holdRoots(wanted.map(({ path }) => path));
  const targets = [...new Map(wanted.toReversed().map((target) => [target.path, target])).values()]
    .reverse()
    .filter(({ path }) => !isRooted(path));
  if (targets.length === 0) return;
  if (!context.mayStartNix) throw new NeedsNixError();
  if (context.offline) await refuseDownloads(targets, context);
  const isPassedOver = ({ path, drv = "" }: Target): boolean => !existsSync(path) && refusesSubstitutes(drv);
  // Asked by path, the caches give what they have. Whatever fails here is tried again by its derivation, and reported then.
  if (!context.offline && targets.some(isPassedOver) && binaryCaches(context).length > 0)
    await realiseRooted(["--ignore-unknown", ...targets.map(({ path }) => path)], context, undefined, true);
  const left = targets.filter(({ path }) => !isRooted(path));
  if (left.length > 0) await realiseOnce(left, context, []);
  // Nix believes its database, also about a path that someone has deleted by hand.
  const vanished = targets.filter(({ path }) => !existsSync(path));
  if (vanished.length === 0) return;
  refuseStoreElsewhere(storeFolder());
  await realiseOnce(vanished, context, ["--repair"]);
  const lost = vanished.find(({ path }) => !existsSync(path));
  if (!lost) return;
  const help = "run `nix-store --verify --repair` (as root, if Nix was installed for all users)";
  throw new UnavailableError({
    message: `${lost.path} has been deleted from the Nix store`,
    origin: lost.origin,
    help,
  });
}

/** Copies a folder into the store, and gives its path there. `title` is what the user knows it as. */
export async function addToStore(folder: string, name: string, title: string, context: NixContext): Promise<string> {
  const { ok, stdout, log } = await runNix("nix", ["store", "add-path", "--name", name, folder], context);
  if (!ok) throw new UserError(nixProblem(`cannot copy ${title} into the Nix store`, log));
  return stdout.trim();
}
