import { rmSync } from "node:fs";
import { join } from "node:path";
import { cachePath } from "../../cache/layout.ts";
import { currentSystem } from "../../host/environment.ts";
import { isInside, statIfPresent, temporaryName, writeAtomically } from "../../host/files.ts";
import { hashData } from "../../host/hash.ts";
import type { Origin, Problem } from "../../ui/errors.ts";
import { FLAKE_LOCK_NAME } from "../flake/flake-lock.ts";
import numtide from "../flake/numtide.nix" with { type: "text" };
import {
  copyInstructions,
  FIRST_TO_DECODE_URLS,
  ownFlakeFor,
  untrackedProblem,
  warnAboutTrackedDotenv,
} from "../flake/own-flake.ts";
import { factsIn, OBSERVER_FLAG, withoutObserverLines } from "../inputs/facts.ts";
import { withHeldBuilds } from "../inputs/held-builds.ts";
import { type Recorded, Recording, untilSettled } from "../inputs/recording.ts";
import describe from "../packages/describe.nix" with { type: "text" };
import find from "../packages/find.nix" with { type: "text" };
import packageSetPart from "../packages/package-set.nix" with { type: "text" };
import { isOwnSet, type PackageSet } from "../packages/package-set.ts";
import versions from "../packages/versions.nix" with { type: "text" };
import { NeedsNixError, type NixContext } from "../run/context.ts";
import { nixErrorText, nixProblem } from "../run/errors.ts";
import { type NixResult, runNix, storeFolder } from "../run/process.ts";
import { sourceInstructions, withSources } from "../sources/provide.ts";
import { expressionOf, FRAME } from "./expression.ts";

/** An evaluation that has the package set at hand. */
export interface Program {
  /** Nix code: `{ input, packageSet, ... }: VALUE`, where `packageSet.pkgsFor SYSTEM` is the set. */
  main: string;
  /** More Nix code of that form, by the name under which the others get it. */
  parts?: Record<string, string>;
  /** Becomes part of `input`. */
  data?: Record<string, unknown>;
  systems?: string[];
  /** The project's files that it evaluates, besides those of the set. */
  files?: string[];
  /** The local flakes that it evaluates, besides those of the set. */
  flakes?: FlakeArgument[];
  /** A failure's log has every step that led to it. */
  showsTrace?: boolean;
  /** The line that made it necessary. */
  origin?: Origin;
}

export interface FlakeArgument {
  folder: string;
  origin?: Origin;
  /** It may turn out not to be needed, and then is no input of the project. */
  onDemand?: boolean;
}

export interface Outcome extends NixResult, Recorded {
  /** What the evaluation was at when it ended: `set`, `overlay 0`, or a marker of the program's own. */
  lastMarker: string;
  /** Describes a failure. One in the set or an overlay is reported as that, whatever `message` says. */
  problem(message: string, origin?: Origin): Problem;
}

const PARTS = { describe, find, numtide, packageSet: packageSetPart, versions };
/** Linux allows 128 KiB for one argument. */
const MAX_ARGUMENT_BYTES = 100_000;
const FLAGS = ["--eval", "--strict", "--json", "--read-write-mode"];

/** Changes with the Nix code that a result came from. */
export function programKey(main: string): string {
  return hashData([PARTS, FRAME, main, storeFolder()]);
}

function ownSources(
  { source, overlays }: PackageSet,
  context: NixContext,
): { files: string[]; flakes: FlakeArgument[] } {
  const flakesOfOverlays = overlays.flatMap((one): FlakeArgument[] =>
    "flake" in one && "folder" in one.flake && one.flake.folder
      ? [{ folder: one.flake.folder, origin: one.origin, onDemand: one.flake.kind === "input" }]
      : [],
  );
  return {
    files: [
      ...(source.kind === "folder" && source.ofProject ? [`${source.path}/default.nix`] : []),
      ...overlays.flatMap((one) => ("file" in one ? [one.file] : [])),
    ],
    flakes: [
      ...(source.kind === "flake" ? [{ folder: source.folder, origin: context.nixpkgs.flake?.origin }] : []),
      ...flakesOfOverlays,
    ],
  };
}

function flakeFiles(folder: string): string[] {
  return [join(folder, "flake.nix"), join(folder, FLAKE_LOCK_NAME)];
}

function markers(log: string, name: string): string[] {
  return Array.from(log.matchAll(new RegExp(`^trace: devshell-(?:${name})(.*)$`, "gm")), ([, rest = ""]) =>
    rest.trim(),
  );
}

function failure(log: string, copies: Record<string, string>, message: string, origin?: Origin): Problem {
  const readable = Object.entries(copies).reduce((text, [copy, top]) => text.replaceAll(copy, () => top), log);
  const missing = /'(\/.+?)'(?:: No such file or directory| does not exist)/.exec(nixErrorText(readable))?.[1];
  const isLeftOut = missing && Object.values(copies).some((top) => isInside(top, missing)) && statIfPresent(missing);
  return isLeftOut ? untrackedProblem(missing, origin) : nixProblem(message, readable, origin);
}

async function withArgument<T>(json: string, use: (argument: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(json) <= MAX_ARGUMENT_BYTES) return use(json);
  const file = temporaryName(cachePath("scratch", "input"));
  writeAtomically(file, json);
  return use(file).finally(() => rmSync(file, { force: true }));
}

async function runOnce(program: Program, set: PackageSet, context: NixContext): Promise<Outcome> {
  const own = ownSources(set, context);
  const wanted = [...own.flakes, ...(program.flakes ?? [])];
  const certainFlakes = wanted.flatMap(({ folder, onDemand }) => (onDemand ? [] : [folder]));
  const files = [...own.files, ...(program.files ?? []), ...certainFlakes.flatMap(flakeFiles)];
  for (const file of files) context.inputs.read(file);
  const usesProject = files.length > 0 || wanted.length > 0 || isOwnSet(set);
  const foreign = set.source.kind === "folder" && !set.source.ofProject ? [set.source.path] : [];
  const observes = usesProject || foreign.length > 0;
  const recording = await Recording.start(context, { program: "nix-instantiate", foreign, usesProject });
  const local = new Map(wanted.map(({ folder, origin }) => [folder, ownFlakeFor(context.inputs, folder, origin)]));
  const { dotenv = [] } = context;
  const json = JSON.stringify({
    ...program.data,
    ...recording.instructions(),
    observes,
    sources: sourceInstructions([set, program.data], context),
    set: {
      source: set.source,
      config: set.config,
      overlays: set.overlays.map((one) => ({ ...one, origin: undefined })),
    },
    systems: program.systems ?? [currentSystem()],
    localFlakes: Object.fromEntries(Array.from(local, ([folder, flake]) => [folder, copyInstructions(flake, context)])),
    certainFlakes,
    firstToDecodeUrls: FIRST_TO_DECODE_URLS,
  });
  const onLine = (line: string): void => {
    const flake = local.get(/^trace: devshell-copying (.*)/.exec(line)?.[1] ?? "");
    if (flake?.inGit) warnAboutTrackedDotenv(flake.top, dotenv);
  };
  const expression = `{ json }: ${expressionOf({ ...PARTS, ...program.parts, main: program.main })} json`;
  const result = await withArgument(json, (argument) => {
    const args = [...(observes ? [OBSERVER_FLAG] : []), ...FLAGS, "--argstr", "json", argument, "--expr", expression];
    if (program.showsTrace) args.unshift("--show-trace");
    return withHeldBuilds(recording, context, (flags) =>
      runNix("nix-instantiate", [...recording.flags, ...flags, ...args], context, { origin: program.origin, onLine }),
    );
  });
  const log = withoutObserverLines(result.log);
  const named = [...files, ...markers(log, "copying ").flatMap(flakeFiles)];
  const facts = factsIn(result.log);
  if (observes && result.ok) recording.checkLog(facts);
  const recorded = recording.finish(
    facts,
    result.stdout,
    named.map((subject) => ({ kind: "file", subject, isCode: true })),
  );
  const { copies } = recorded;
  const lastMarker = markers(log, "(?!copy|read)").at(-1) ?? "";
  const overlay = set.overlays[Number(/^overlay (\d+)/.exec(lastMarker)?.[1])];
  const { url, flake } = context.nixpkgs;
  return {
    ...result,
    ...recorded,
    log,
    lastMarker,
    problem(message, origin) {
      if (overlay) return failure(log, copies, "cannot load the overlay", overlay.origin);
      if (lastMarker !== "set") return failure(log, copies, message, origin);
      const line = flake?.value ? flake : set.overridden ? undefined : url;
      return failure(log, copies, "cannot load the package set", line?.origin ?? origin);
    },
  };
}

/** Runs a program in one Nix process, which evaluates no file of the project that is not as it was allowed. */
export async function runProgram(program: Program, set: PackageSet, context: NixContext): Promise<Outcome> {
  if (!context.mayStartNix) throw new NeedsNixError();
  return untilSettled(context, () => withSources(() => runOnce(program, set, context), context, program.origin));
}
