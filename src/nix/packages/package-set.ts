import { join } from "node:path";
import type { FlakeShell } from "../../config/documents.ts";
import type { PackageRef } from "../../config/model.ts";
import type { PlainTable } from "../../config/tree.ts";
import { baseEnvironment } from "../../host/environment.ts";
import { statIfPresent } from "../../host/files.ts";
import { hashData } from "../../host/hash.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { extendedContext } from "../flake/extended.ts";
import { readFlakeLock } from "../flake/flake-lock.ts";
import type { LockedRef } from "../lock/lock-file.ts";
import { chooseNixpkgs, type NixpkgsChoice, pinOverride, type Source } from "../lock/nixpkgs-source.ts";
import { pinSources, type SourceRef } from "../lock/pins.ts";
import type { NixContext } from "../run/context.ts";
import { chooseOverlay, type FlakeInput } from "./overlays.ts";
import { type PackageSource, parsePackageName } from "./package-name.ts";

/** What `flakes.nix` opens. */
export type FlakeSource = { kind: "locked"; locked: LockedRef } | { kind: "local"; folder: string } | FlakeInput;

export type Overlay = { origin: Origin } & ({ file: string } | { flake: FlakeSource; name: string });

/** What `package-set.nix` imports to look packages up in. */
export interface PackageSet {
  /** `flake`: the `pkgs` of a dev shell of the project's flake, which is the default one unless `shell` says. */
  source: Source | { kind: "flake"; folder: string; shell?: FlakeShell };
  config: PlainTable;
  overlays: Overlay[];
  /** The pins of the flakes that packages name, by url. They are no part of the set itself. */
  pins: Record<string, LockedRef>;
  /** Its nixpkgs is the choice of DEVSHELL_NIXPKGS. */
  overridden: boolean;
}

/** Unless `flake = true` asks for it, the flake's `pkgs` gives way to a nixpkgs that the user has named. */
export function usesFlakePackages({ nixpkgs }: Pick<NixContext, "nixpkgs">): boolean {
  return nixpkgs.flake?.value ?? (!!nixpkgs.flakeLoadsToml && !nixpkgs.url && !baseEnvironment().DEVSHELL_NIXPKGS);
}

/** The extended project whose package set this one takes, as it has chosen none itself. */
export function setOwner(context: NixContext): NixContext | undefined {
  const extended = extendedContext(context);
  return extended && !usesFlakePackages(context) && !context.nixpkgs.url && !readFlakeLock(context)
    ? extended
    : undefined;
}

function chooseSource(context: NixContext): NixpkgsChoice | { from: "flake"; source: PackageSet["source"] } {
  const { folder } = context;
  if (folder && usesFlakePackages(context))
    return { from: "flake", source: { kind: "flake", folder, shell: context.flakeShell } };
  const owner = setOwner(context);
  return owner ? chooseSource(owner) : chooseNixpkgs(context);
}

function packageLocations(refs: readonly PackageRef[]): { from: PackageSource; origin?: Origin }[] {
  return refs.flatMap((ref) => {
    const from = parsePackageName(ref);
    return from.kind === "remote" || from.kind === "local" || from.kind === "file"
      ? [{ from, origin: ref.origin }]
      : [];
  });
}

function locations(
  refs: readonly PackageRef[],
  context: NixContext,
): { from: PackageSource | FlakeInput; origin?: Origin }[] {
  const overlays = context.nixpkgs.overlays.map((each) => ({ ...chooseOverlay(each, context), origin: each.origin }));
  return [...overlays, ...packageLocations(refs)];
}

/** Every source that belongs in the lock for these packages, each once. Starts no Nix. */
export function movableSources(refs: readonly PackageRef[], context: NixContext): SourceRef[] {
  const choice = chooseSource(context);
  const nixpkgs =
    "movable" in choice && choice.from !== "environment" && !setOwner(context)
      ? [{ url: choice.movable.url, origin: choice.movable.origin ?? refs[0]?.origin }]
      : [];
  const flakes = locations(refs, context).flatMap(({ from, origin }) =>
    from.kind === "remote" ? [{ url: from.url, origin }] : [],
  );
  return [...nixpkgs, ...flakes].filter(({ url }, index, all) => all.findIndex((one) => one.url === url) === index);
}

/** Read before anything can fail, so that they are watched and allowed whatever happens next. */
function requireFiles(refs: readonly PackageRef[], context: NixContext): void {
  const problems = locations(refs, context).flatMap(({ from, origin }) => {
    if (from.kind !== "file" || context.inputs.read(from.file)) return [];
    const help = `a relative path starts at ${origin ? "the file that holds it" : "the current folder"}`;
    return [{ message: `there is no ${displayPath(from.file)}`, origin, help }];
  });
  if (problems.length > 0) throw new UserError(problems);
}

/** Pins what has no pin yet, all in one Nix process. */
export async function packageSet(refs: readonly PackageRef[], context: NixContext): Promise<PackageSet> {
  requireFiles(refs, context);
  const choice = chooseSource(context);
  const pins = await pinSources(movableSources(refs, context), context);
  const pinned = (url: string): { kind: "locked"; locked: LockedRef } => ({ kind: "locked", locked: pins[url] ?? {} });
  const overridden = choice.from === "environment";
  const owner = setOwner(context);
  const inherited = owner && (await packageSet([], owner));
  const source =
    inherited?.source ??
    ("source" in choice
      ? choice.source
      : overridden
        ? await pinOverride(choice.movable, context)
        : pinned(choice.movable.url));
  const overlays = context.nixpkgs.overlays.map((written): Overlay => {
    const [{ from, name }, { origin }] = [chooseOverlay(written, context), written];
    if (from.kind === "file") return { file: from.file, origin };
    return { flake: from.kind === "remote" ? pinned(from.url) : from, name, origin };
  });
  return {
    source,
    config: context.nixpkgs.config,
    overlays: [...(inherited?.overlays ?? []), ...overlays],
    pins,
    overridden,
  };
}

function isOwnSource(source: PackageSet["source"]): boolean {
  return source.kind === "flake" || (source.kind === "folder" && source.ofProject);
}

/** Whether the project's own Nix files have a part in every package of the set. */
export function isOwnSet({ source, overlays }: PackageSet): boolean {
  return isOwnSource(source) || overlays.some((one) => "file" in one || ("folder" in one.flake && !!one.flake.folder));
}

/** The folder of the flake that is asked for what the set lacks. An allowed version must hold its flake.nix. */
export function fallbackFlake({ folder, nixpkgs, inputs }: NixContext): string | undefined {
  if (!folder || nixpkgs.flake || usesFlakePackages({ nixpkgs })) return undefined;
  const file = join(folder, "flake.nix");
  return (inputs.allowed ? inputs.allowed.get(file) : statIfPresent(file)) ? folder : undefined;
}

/** Whether resolving may evaluate Nix files of the project, which `allow` must then find and record. */
export function readsProjectFiles(refs: readonly PackageRef[], context: NixContext): boolean {
  if (refs.length === 0) return false;
  const choice = chooseSource(context);
  const extended = extendedContext(context);
  return (
    (!!extended && readsProjectFiles(refs, extended)) ||
    ("source" in choice && isOwnSource(choice.source)) ||
    fallbackFlake(context) !== undefined ||
    refs.some((ref) => parsePackageName(ref).kind === "module") ||
    locations(refs, context).some(({ from }) => from.kind === "file" || ("folder" in from && !!from.folder))
  );
}

/** For keys of results in which the project's own Nix files had a part. */
export function projectKey(context: NixContext): unknown {
  return [context.folder, context.watchHash()];
}

/** All that a result depends on, besides the request and the files that its evaluation read. */
export function setKey(set: PackageSet, context: NixContext): string {
  return hashData([set.source, set.config, set.overlays, isOwnSet(set) && projectKey(context)]);
}

/**
 * Stands for everything that a package's answer depends on, and is the same on any machine and in any folder.
 * Undefined where that includes local files, or an override of nixpkgs.
 */
export function portableFingerprint(ref: PackageRef, set: PackageSet): string | undefined {
  const name = parsePackageName(ref);
  const sorted = (value: unknown): unknown => {
    if (typeof value !== "object" || value === null) return value;
    const entries = Object.entries(value).filter(
      ([key, item]) => item !== undefined && !(key === "origin" && item?.line),
    );
    return entries.sort(([a], [b]) => (a < b ? -1 : 1)).map(([key, item]) => [key, sorted(item)]);
  };
  if (name.kind === "remote") return set.pins[name.url] && hashData(sorted([set.pins[name.url], set.config]));
  if (name.kind !== "attribute" && name.kind !== "version") return undefined;
  if (set.source.kind !== "locked" || set.overridden || isOwnSet(set)) return undefined;
  return hashData(sorted([set.source.locked, set.config, set.overlays]));
}
