import { existsSync } from "node:fs";
import { basename } from "node:path";
import { holdRoots, isRooted, newRootBatch, recordRoot } from "../../cache/roots.ts";
import { type Origin, type Problem, UserError } from "../../ui/errors.ts";
import { escapeControls, inform } from "../../ui/output.ts";
import { type Progress, withProgress } from "../../ui/progress.ts";
import { listed } from "../../ui/suggest.ts";
import type { StorePath } from "../packages/request.ts";
import { explainIgnoredCaches } from "./binary-caches.ts";
import { NeedsNixError, type NixContext } from "./context.ts";
import { nixProblem } from "./errors.ts";
import { runNix } from "./process.ts";

export interface Target extends StorePath {
  /** The package that needs it, as the user wrote it. */
  label: string;
  origin?: Origin;
}

/** Paths without a derivation could not be fetched; evaluating again gives them one. */
export class UnavailableError extends UserError {}

const LOG_LINES = 25;

export function storeName(path: string): string {
  return basename(path).replace(/^[0-9a-z]{32}-|\.drv$/g, "");
}

function canBuild({ drv }: StorePath): boolean {
  return !!drv && existsSync(drv);
}

export function reporter(progress: Progress, context: NixContext): (line: string) => void {
  let [total, started] = [0, 0];
  return (line) => {
    explainIgnoredCaches(line, context);
    const announced = /^(?:these (\d+)|this) (?:paths?|derivations?) will be (?:fetched|built)/.exec(line);
    if (announced) total += Number(announced[1] ?? 1);
    const [, verb, path] = /^(building|copying path) '(.+?)'/.exec(line) ?? [];
    if (!path) return;
    started++;
    progress.step(
      `${verb === "building" ? "building" : "downloading"} ${storeName(path)} (${started}/${Math.max(total, started)})`,
    );
  };
}

function buildProblem(log: string, targets: readonly Target[]): Problem {
  const [, oldStyle, newStyle] = /builder for '(.+?\.drv)' failed|Cannot build '(.+?\.drv)'/.exec(log) ?? [];
  const failed = oldStyle ?? newStyle;
  const errors = log.slice(Math.max(0, log.search(/^error:/m)));
  const target =
    targets.find(({ drv }) => drv === failed) ?? targets.find(({ drv, path }) => errors.includes(drv || path));
  if (!failed)
    return nixProblem(`cannot get ${target ? `the package \`${target.label}\`` : "the packages"}`, log, target?.origin);
  // New versions say "Cannot build" also where no builder has run, and then there is no log.
  const reason =
    newStyle && /^ +Reason: (?!builder failed)(.*(?:\n +.+)*)/m.exec(errors.split(/\n(?=error:)/)[0] ?? "")?.[1];
  if (reason) {
    const message = `cannot build ${target?.drv === failed ? `the package \`${target.label}\`` : storeName(failed)}`;
    return { message, origin: target?.origin, detail: reason.replace(/\n +/g, "\n") };
  }
  const isOwn = !target || target.drv === failed;
  return {
    message: isOwn
      ? `the package \`${target?.label ?? storeName(failed)}\` failed to build`
      : `the package \`${target.label}\` needs ${storeName(failed)}, which failed to build`,
    origin: target?.origin,
    detail: Array.from(errors.matchAll(/^ +>( .*|)$/gm), ([, line]) => `│${line}`)
      .slice(-LOG_LINES)
      .join("\n"),
    help: `the whole log: nix-store --read-log ${failed}`,
  };
}

/** Tells why an evaluation follows, although the lock has store paths. */
function reportUncached(log: string, targets: readonly Target[]): void {
  const unknown = /^don't know how to build these paths.*((?:\n +\S+)+)/m.exec(log)?.[1] ?? "";
  const labels = targets.filter(({ path }) => unknown.includes(path)).map(({ label }) => label);
  if (labels.length > 0) inform(escapeControls(`no binary cache has ${listed([...new Set(labels)])}`));
}

async function realiseOnce(targets: readonly Target[], context: NixContext, flags: string[]): Promise<void> {
  const names = targets.map((target) => (canBuild(target) ? `${target.drv}!${target.output}` : target.path));
  const args = [
    "--realise",
    "-Q",
    ...flags,
    "--option",
    "log-lines",
    String(LOG_LINES),
    ...names,
    "--add-root",
    newRootBatch(),
    "--indirect",
  ];
  const { ok, stdout, log } = await withProgress("getting the packages", (progress) =>
    runNix("nix-store", args, context, { onLine: reporter(progress, context), origin: targets[0]?.origin }),
  );
  for (const link of stdout.split("\n").filter(Boolean)) recordRoot(link);
  if (ok) return;
  const problem = buildProblem(log, targets);
  if (!context.offline) reportUncached(log, targets);
  throw targets.some((target) => !canBuild(target) && !existsSync(target.path)) || /don't know how to build/.test(log)
    ? new UnavailableError(problem)
    : new UserError(problem);
}

/** Downloads or builds the paths, and keeps them from the garbage collector. Starts no Nix if that is done. */
export async function realise(wanted: readonly Target[], context: NixContext): Promise<void> {
  if (context.mayStartNix) holdRoots(wanted.map(({ path }) => path));
  const targets = [...new Map(wanted.toReversed().map((target) => [target.path, target])).values()]
    .reverse()
    .filter(({ path }) => !isRooted(path));
  if (targets.length === 0) return;
  if (!context.mayStartNix) throw new NeedsNixError();
  await realiseOnce(targets, context, []);
  // Nix believes its database, also about a path that someone has deleted by hand.
  const vanished = targets.filter(({ path }) => !existsSync(path));
  if (vanished.length === 0) return;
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
