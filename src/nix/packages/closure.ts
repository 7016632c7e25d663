import { existsSync } from "node:fs";
import type { PackageRef } from "../../config/model.ts";
import { isForSystem } from "../../config/packages.ts";
import { currentSystem } from "../../host/environment.ts";
import { isInside } from "../../host/files.ts";
import type { WantedPackage } from "../../plan/plan.ts";
import type { Target } from "../run/build-problem.ts";
import type { NixContext } from "../run/context.ts";
import { storeName } from "../run/derivation.ts";
import { storeFolder } from "../run/process.ts";
import { realise, UnavailableError } from "../run/realise.ts";
import { usesFlakePackages } from "./package-set.ts";
import { displayName, type Request, type ResolvedPackage, requestKey } from "./request.ts";
import { type Resolutions, resolvePackages } from "./resolve.ts";

/** A plan's packages, on disk and safe from the garbage collector. */
export interface Closure {
  /** Undefined for a package that is not for this system. */
  find(ref: PackageRef): ResolvedPackage | undefined;
  /** To merge into one tree, in order. */
  installed: Target[];
  /** Every store path that must stay. */
  roots: string[];
  nixpkgsPath?: string;
}

export function requestsFor(wanted: readonly WantedPackage[], system: string): Request[] {
  const here = wanted.filter(({ ref }) => isForSystem(ref, system));
  // Bash comes from the package set only where other packages do.
  if (here.every(({ ref }) => ref.optional && !ref.origin)) return [];
  return here.map(({ ref, use }) => ({ ref, system, describeOnly: use === "describe" }));
}

function nixpkgsOnDisk(resolved: Resolutions): string | undefined {
  return [...resolved.values()].find(({ source }) => source && existsSync(source))?.source;
}

/** Gives later closures of these packages a `nixpkgsPath`, which they lack where the lock has answered for all. */
export async function fetchNixpkgs(wanted: readonly WantedPackage[], context: NixContext): Promise<void> {
  const requests = requestsFor(wanted, currentSystem());
  const resolved = await resolvePackages(requests, context);
  // A flake's own package set may tell no path, however often it is evaluated.
  if (!nixpkgsOnDisk(resolved) && !usesFlakePackages(context)) await resolvePackages(requests, context, true);
}

function closureOf(
  wanted: readonly WantedPackage[],
  resolved: Resolutions,
  { modules }: NixContext,
): Closure & { targets: Target[] } {
  const system = currentSystem();
  const find = (ref: PackageRef): ResolvedPackage | undefined =>
    isForSystem(ref, system)
      ? [false, true].map((describeOnly) => resolved.get(requestKey({ ref, system, describeOnly }))).find(Boolean)
      : undefined;
  const targetsFor = (use: WantedPackage["use"]): Target[] =>
    wanted.flatMap(({ ref, use: its }) =>
      (its === use ? (find(ref)?.paths ?? []) : []).map((path) => ({
        ...path,
        priority: ref.priority ?? path.priority,
        label: displayName(ref),
        origin: ref.origin,
      })),
    );
  const installed = targetsFor("install");
  const nixpkgsPath = nixpkgsOnDisk(resolved);
  const storedSource =
    nixpkgsPath &&
    isInside(storeFolder(), nixpkgsPath) &&
    nixpkgsPath.split("/", storeFolder().split("/").length + 1).join("/");
  const targets = [
    ...installed,
    ...targetsFor("realise"),
    ...(modules?.storePaths ?? []).map((path) => ({ ...path, label: storeName(path.path) })),
    ...(storedSource ? [{ path: storedSource, label: "nixpkgs" }] : []),
  ];
  return { find, installed, targets, roots: [...new Set(targets.map(({ path }) => path))], nixpkgsPath };
}

/** Runs the download, and can do other work meanwhile. By then every package has been looked up. */
export type AroundDownload = (download: () => Promise<void>) => Promise<void>;

export async function realiseClosure(
  wanted: readonly WantedPackage[],
  context: NixContext,
  around: AroundDownload = (download) => download(),
): Promise<Closure> {
  const requests = requestsFor(wanted, currentSystem());
  let closure = closureOf(wanted, await resolvePackages(requests, context), context);
  await around(async () => {
    try {
      await realise(closure.targets, context);
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      closure = closureOf(wanted, await resolvePackages(requests, context, true), context);
      await realise(closure.targets, context);
    }
  });
  return closure;
}
