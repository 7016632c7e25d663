// Evaluates and builds a Nix shell, for `[from]` and `develop` alike, and records what it was made from.

import { join, resolve } from "node:path";
import { GitTree, indexFile } from "../../cache/git-tree.ts";
import { isInside, readIfPresent, statIfPresent } from "../../host/files.ts";
import { nixFilesIn } from "../../trust/known.ts";
import { UserError, unlessFaulty } from "../../ui/errors.ts";
import { FLAKE_LOCK_NAME } from "../flake/flake-lock.ts";
import { type FlakeLocation, locate } from "../flake/location.ts";
import { type Fact, factsIn, OBSERVER_FLAG, type Read, withoutObserverLines } from "../inputs/facts.ts";
import { withHeldBuilds } from "../inputs/held-builds.ts";
import { type Recorded, Recording } from "../inputs/recording.ts";
import type { NixContext } from "../run/context.ts";
import { userSettings } from "../run/user-settings.ts";
import {
  type FlakePaths,
  flakePaths,
  type Printed,
  printDevEnv,
  rootQuietly,
  runOnShell,
  type ShellSource,
  withShellProgress,
} from "./dev-env.ts";
import flakeShell from "./flake-shell.nix" with { type: "text" };
import { type Snapshot, takeSnapshot } from "./flake-snapshot.ts";
import {
  flagsIn,
  isObservable,
  LOCK_CHANGING_FLAGS,
  type NixFlag,
  observedFlags,
  observedProgram,
} from "./observed-arguments.ts";

export interface EvaluatedShell extends Printed, Recorded {
  paths: FlakePaths;
}

export interface ShellOptions {
  /** Where the observed evaluation fails, ask Nix without the observer, for its own answer or error. */
  retriesPlainly?: boolean;
  /** Called once Nix has brought flake.lock up to date, with what it said. */
  onLocked?: (log: string) => void;
  /** Called as soon as the flake's `nixpkgs` input is in the store. */
  onNixpkgs?: (path: string) => void;
  /** Saves asking Nix for the inputs of a flake whose shell it has given before. */
  knownPaths?: (storePath: string) => FlakePaths | undefined;
}

/** Linux allows 128 KiB for one argument. */
const MAX_EXPRESSION_BYTES = 130_000;
const BUILD_FAILED = /^error: (builder for|Cannot build)/m;
const REMOTE = /^(github|gitlab|sourcehut|(\w+\+)?(https?|ssh)):/;

/** All that a flake can show of a local folder. */
function wholeOf(location: FlakeLocation): Read[] {
  if (location.kind !== "local") return [];
  const { tree: subject, isGit } = location;
  if (!isGit) return [{ kind: "tree", subject, isSource: true }];
  return [
    { kind: "tree", subject, git: subject, isSource: true },
    { kind: "commit", subject, isSource: true },
  ];
}

/** Nix looks an input up anew each time unless the lock file that it leaves behind pins it. */
function hasUnlockedInputs(flags: readonly NixFlag[], log: string): boolean {
  if (!/(not writing modified|not writing|will not write) lock file/i.test(log)) return false;
  const overridden = flags.flatMap(([name, input = ""]) => (name === "--override-input" ? [input] : []));
  const changed = Array.from(log.matchAll(/(?:Added|Updated) input '(.+?)'/g), ([, input = ""]) => input);
  return overridden.length === 0 || changed.some((input) => !overridden.some((own) => isInside(own, input)));
}

class ShellEvaluation {
  private readonly flags: NixFlag[];
  private readonly recording: Recording;
  /** What Nix said while it locked the flake. */
  private lockLog = "";

  constructor(
    private readonly source: ShellSource,
    private readonly context: NixContext,
    private readonly options: ShellOptions,
  ) {
    this.flags = flagsIn([...source.flags, ...source.onceFlags]);
    const overrides = this.references("--override-input").map(([, location]) => location);
    const { folder = "/", location } = { ...context, ...source };
    const foreign = overrides.flatMap((each) =>
      each.kind === "local" && !isInside(folder, each.tree) ? [each.tree] : [],
    );
    const usesProject = !location || [location, ...overrides].some(({ kind }) => kind === "local");
    this.recording = new Recording(context, { env: source.env, foreign, usesProject });
  }

  async run(): Promise<EvaluatedShell> {
    const { source, options } = this;
    const observed = source.location ? await this.observeFlake() : await this.observeFile();
    const isFinal = observed?.storePath || !options.retriesPlainly || BUILD_FAILED.test(observed?.log ?? "");
    return observed && (isFinal || source.readsInput) ? observed : this.evaluatePlainly();
  }

  private has(...names: string[]): boolean {
    return this.flags.some(([name]) => names.includes(name));
  }

  private isImpure(): boolean {
    const isTurnedOff = this.flags.some((flag) => flag.join(" ") === "--option pure-eval false");
    return this.has("--impure", "--file") || isTurnedOff || userSettings()["pure-eval"] === "false";
  }

  private references(flag: "--override-input" | "--redirect"): [written: string, FlakeLocation][] {
    return this.flags.flatMap(([name, first = "", second = ""]): [string, FlakeLocation][] => {
      const reference = flag === "--redirect" ? first : second;
      return name === flag ? [[reference, locate(reference, this.source.cwd)]] : [];
    });
  }

  /** What the command line makes Nix read, where no observer sees it. */
  private finish(facts: readonly Fact[], result: string, more: readonly Read[]): Recorded {
    const { location, cwd, installable = "." } = this.source;
    const named = location
      ? [[installable, location] as const, ...this.references("--override-input"), ...this.references("--redirect")]
      : [];
    const moving = named.flatMap(([written, { kind }]): Fact[] =>
      kind === "movable" ? [[REMOTE.test(written) ? "download" : "unknown"]] : [],
    );
    const isUnknown =
      this.has("--arg-from-stdin", ...LOCK_CHANGING_FLAGS) || hasUnlockedInputs(this.flags, this.lockLog);
    const files = [
      ...this.flags.flatMap(([name, ...values]) =>
        name === "--arg-from-file" || name === "--reference-lock-file" ? [resolve(cwd, values.at(-1) ?? "")] : [],
      ),
      ...named.flatMap(([, each]) =>
        each.kind === "local" ? ["flake.nix", FLAKE_LOCK_NAME].map((name) => join(each.folder, name)) : [],
      ),
    ];
    const links = named.flatMap(([written, { kind }]) => (kind === "store" ? [resolve(cwd, written)] : []));
    return this.recording.finish([...facts, ...moving, ...(isUnknown ? [["unknown"] as Fact] : [])], result, [
      ...more,
      ...files.map((subject): Read => ({ kind: "file", subject })),
      ...links.map((subject): Read => ({ kind: "entry", subject })),
    ]);
  }

  private async observe(observed: ShellSource, snapshot?: Snapshot): Promise<EvaluatedShell> {
    const { source, context } = this;
    const withFlag = { ...observed, flags: [OBSERVER_FLAG, ...observed.flags] };
    // Where nobody typed the command, nothing is built until all that went into it is known to be allowed.
    const first = context.inputs.allowed
      ? await withHeldBuilds(this.recording, context, (flags) =>
          runOnShell(
            ["path-info", "--derivation"],
            { ...withFlag, onceFlags: [...withFlag.onceFlags, ...flags] },
            context,
          ),
        )
      : await printDevEnv(withFlag, context);
    const facts = factsIn(first.log);
    const derivation =
      "stdout" in first
        ? first.stdout.trim()
        : facts.findLast(([kind, path]) => kind === "text" && path?.endsWith(".drv"))?.[1];
    const environment = "storePath" in first && first.storePath ? readIfPresent(first.storePath) : "";
    // Without the derivations in the log, no copy can be ruled out.
    const isQuiet = first.code === 0 && !facts.some(([kind]) => kind === "text");
    const recorded = this.finish(isQuiet ? [...facts, ["unknown"]] : facts, `${derivation} ${environment}`, []);
    const fetched = facts.flatMap((fact) => (fact[0] === "input" && !(fact[2] in recorded.copies) ? [fact] : []));
    const paths: FlakePaths = {
      copy: snapshot?.copy,
      inputs: [...new Set(fetched.map(([, , path]) => path))].filter((path) => statIfPresent(path)),
      nixpkgs: facts.find((fact) => fact[0] === "input" && fact[1] === snapshot?.nixpkgsNode)?.[2] as
        | string
        | undefined,
    };
    const log = this.lockLog + withoutObserverLines(first.log);
    if (!("stdout" in first)) return { ...first, ...recorded, paths, log };
    if (!first.ok || recorded.unsettled) return { script: "", code: first.code, ...recorded, paths, log };
    const flags = flagsIn(observed.flags).filter(([name]) => !/^--(expr|arg|argstr|arg-from-file)$/.test(name));
    const built = await printDevEnv(
      { ...source, installable: derivation, flags: flags.flat(), onceFlags: [] },
      context,
    );
    return { ...built, ...recorded, paths, log: log + built.log };
  }

  private async observeFile(): Promise<EvaluatedShell | undefined> {
    const { source } = this;
    const [, file] = this.flags.findLast(([name]) => name === "--file") ?? [];
    if (!this.isImpure() || (file !== undefined && !isObservable(file))) return undefined;
    return this.observe({
      ...source,
      flags: observedFlags(flagsIn(source.flags), source.cwd, this.recording.instructions()),
    });
  }

  private async observeFlake(): Promise<EvaluatedShell | undefined> {
    const { source, context, options } = this;
    const { location } = source;
    const hasLocalOverride = this.references("--override-input").some(([, { kind }]) => kind === "local");
    const readsDisk =
      location?.kind === "local" || hasLocalOverride || (location?.kind === "locked" && this.isImpure());
    if (!readsDisk || location?.kind === "store" || this.has("--redirect")) return undefined;
    const taking = takeSnapshot(source, context);
    // The record will need git's list of files, which is cached, and can be made while Nix works.
    if (location?.kind === "local" && location.isGit) unlessFaulty(() => GitTree.at(location.tree));
    const { snapshot, ok, code, log } = await taking;
    this.lockLog = log;
    options.onLocked?.(log);
    if (!ok) {
      // What Nix misses may only be waiting for `git add`.
      if (location?.kind === "local" && location.isGit) context.inputs.watched.set(indexFile(location.tree), "time");
      const copy = /(\/[^\s'"]*\/[0-9a-z]{32}-source)\//.exec(log)?.[1];
      const copies = copy && location?.kind === "local" ? { [copy]: location.tree } : {};
      return { script: "", code, log, ...this.finish([], "", []), copies, paths: { inputs: [] } };
    }
    if (!snapshot || (snapshot.pinsOwnFolder && options.retriesPlainly)) return undefined;
    const expression = observedProgram(flakeShell, { ...snapshot.data, ...this.recording.instructions() });
    if (Buffer.byteLength(expression) > MAX_EXPRESSION_BYTES) return undefined;
    const onFact = (line: string): void => {
      const [fact] = line.includes('["input",') ? factsIn(line) : [];
      if (fact?.[0] === "input" && fact[1] === snapshot.nixpkgsNode) options.onNixpkgs?.(fact[2]);
    };
    const flags = [...snapshot.flags, ...source.flags, "--expr", expression];
    const observing = this.observe({ ...source, installable: undefined, flags, onceFlags: [], onFact }, snapshot);
    const nixpkgs = snapshot.stored.get(snapshot.nixpkgsNode ?? "");
    if (nixpkgs) options.onNixpkgs?.(nixpkgs);
    // This only saves time. The caller roots the inputs that were used, and reports a failure then.
    const rooting = rootQuietly([...snapshot.stored.values()], context).catch(() => undefined);
    return observing.finally(() => rooting);
  }

  /** Without the observer, a local flake depends on all of its files. */
  private async evaluatePlainly(): Promise<EvaluatedShell> {
    const { source, context, options } = this;
    const { location } = source;
    const locations = location
      ? [
          location,
          ...[...this.references("--override-input"), ...this.references("--redirect")].map(([, each]) => each),
        ]
      : [];
    const isLocal = locations.some(({ kind }) => kind === "local");
    if (isLocal && context.inputs.allowed) {
      throw new UserError({
        message: `devshell cannot tell which files ${source.label} reads, so it does not evaluate it by itself`,
        origin: source.origin,
        help: "enter it with `devshell`, or trust the folder whatever it holds with `devshell allow --always`",
      });
    }
    const printed = await printDevEnv(source, context);
    this.lockLog += printed.log;
    options.onLocked?.(printed.log);
    const known = printed.storePath && !isLocal ? options.knownPaths?.(printed.storePath) : undefined;
    const paths = known ?? (await flakePaths(source, context));
    // As a source, the folder would be left out of the shell hook's check, and with it the Nix files in it.
    const whole = locations.flatMap(wholeOf).map((read): Read => ({ ...read, isSource: false }));
    const nixFiles = isLocal && context.folder ? nixFilesIn(context.folder) : [];
    whole.push(...nixFiles.map((subject): Read => ({ kind: "file", subject })));
    const recorded = this.finish(this.isImpure() && location?.kind !== "store" ? [["unknown"]] : [], "", whole);
    const copies = paths.copy && location?.kind === "local" ? { [paths.copy]: location.tree } : {};
    return { ...printed, ...recorded, copies, paths, log: this.lockLog };
  }
}

/** A failure is returned, not thrown, and what led to it is watched. Throws where a file is not allowed. */
export function evaluateShell(
  source: ShellSource,
  context: NixContext,
  options: ShellOptions = {},
): Promise<EvaluatedShell> {
  return withShellProgress(source, context, (shown) => new ShellEvaluation(shown, context, options).run());
}
