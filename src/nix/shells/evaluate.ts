// Evaluates and builds a Nix shell, for `[from]` and `develop` alike, and records what it was made from.

import { join, resolve } from "node:path";
import { GitTree, indexFile } from "../../cache/git-tree.ts";
import { isInside, readIfPresent, statIfPresent } from "../../host/files.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import { FLAKE_LOCK_NAME } from "../flake/flake-lock.ts";
import { type FlakeLocation, locate } from "../flake/location.ts";
import type { Fact } from "../inputs/fact.ts";
import { factsIn, OBSERVER_FLAG, type Read, withoutObserverLines } from "../inputs/facts.ts";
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

/** The flakes that a flag names, each as it was written and where it lies. */
function referencesIn(source: ShellSource, flag: "--override-input" | "--redirect"): [string, FlakeLocation][] {
  return flagsIn([...source.flags, ...source.onceFlags]).flatMap(([name, first = "", second = ""]) => {
    const reference = flag === "--redirect" ? first : second;
    return name === flag ? [[reference, locate(reference, source.cwd)] satisfies [string, FlakeLocation]] : [];
  });
}

function isImpure(flags: readonly NixFlag[]): boolean {
  const turnsOff = (flag: NixFlag): boolean => /^--(impure|file .*|option pure-eval false)$/s.test(flag.join(" "));
  return flags.some(turnsOff) || userSettings()["pure-eval"] === "false";
}

function startRecording(source: ShellSource, context: NixContext): Promise<Recording> {
  const overrides = referencesIn(source, "--override-input").map(([, location]) => location);
  const [{ folder = "/" }, { location, env }] = [context, source];
  const foreign = overrides.flatMap((each) => (each.kind === "local" && !isInside(folder, each.tree) ? each.tree : []));
  const usesProject = !location || [location, ...overrides].some(({ kind }) => kind === "local");
  return Recording.start(context, {
    program: "nix",
    env,
    foreign,
    usesProject,
    isPure: !isImpure(flagsIn(source.flags)),
  });
}

class ShellEvaluation {
  private readonly flags: NixFlag[];
  /** What Nix said while it locked the flake. */
  private lockLog = "";

  constructor(
    private readonly source: ShellSource,
    private readonly context: NixContext,
    private readonly options: ShellOptions,
    private readonly recording: Recording,
  ) {
    this.flags = flagsIn([...source.flags, ...source.onceFlags]);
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

  /** For after a failure. What Nix misses may only be waiting for `git add`. */
  private watchGitIndex(): void {
    const { location } = this.source;
    if (location?.kind === "local" && location.isGit) this.context.inputs.watched.set(indexFile(location.tree), "time");
  }

  /** What the command line makes Nix read, where no observer sees it. */
  private finish(facts: readonly Fact[], result: string): Recorded {
    const { location, cwd, installable = "." } = this.source;
    const named = location
      ? [
          [installable, location] as const,
          ...referencesIn(this.source, "--override-input"),
          ...referencesIn(this.source, "--redirect"),
        ]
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
    const whole = this.recording.isObserved() ? [] : named.flatMap(([, each]) => wholeOf(each));
    return this.recording.finish([...facts, ...moving, ...(isUnknown ? [["unknown"] as Fact] : [])], result, [
      ...whole,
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
    if (first.code === 0) this.recording.checkLog(facts);
    // A shell is a derivation, so a log without one has lost lines.
    if (first.code === 0 && !facts.some(([kind]) => kind === "text")) this.recording.assumeEverythingIsRead();
    const recorded = this.finish(facts, `${derivation} ${environment}`);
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
    if (!isImpure(this.flags) || (file !== undefined && !isObservable(file))) return undefined;
    return this.observe({
      ...source,
      flags: observedFlags(flagsIn(source.flags), source.cwd, this.recording.instructions()),
    });
  }

  private async observeFlake(): Promise<EvaluatedShell | undefined> {
    const { source, context, options } = this;
    const { location } = source;
    const hasLocalOverride = referencesIn(this.source, "--override-input").some(([, { kind }]) => kind === "local");
    const readsDisk =
      location?.kind === "local" || hasLocalOverride || (location?.kind === "locked" && isImpure(this.flags));
    if (!readsDisk || location?.kind === "store" || !this.recording.isObserved() || this.has("--redirect"))
      return undefined;
    const taking = takeSnapshot(source, context);
    // The record will need git's list of files, which is cached, and can be made while Nix works.
    if (location?.kind === "local" && location.isGit) unlessFaulty(() => GitTree.at(location.tree));
    const { snapshot, ok, code, log } = await taking;
    this.lockLog = log;
    options.onLocked?.(log);
    if (!ok) {
      this.watchGitIndex();
      const copy = /(\/[^\s'"]*\/[0-9a-z]{32}-source)\//.exec(log)?.[1];
      const copies = copy && location?.kind === "local" ? { [copy]: location.tree } : {};
      return { script: "", code, log, ...this.finish([], ""), copies, paths: { inputs: [] } };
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

  /** Without the observer, a local shell depends on all of its files. */
  private async evaluatePlainly(): Promise<EvaluatedShell> {
    const { source, context, options } = this;
    const { location } = source;
    const named = [...referencesIn(source, "--override-input"), ...referencesIn(source, "--redirect")];
    const isLocal = location?.kind === "local" || named.some(([, { kind }]) => kind === "local");
    if (isLocal || !location) this.recording.assumeEverythingIsRead();
    const printed = await printDevEnv(source, context);
    this.lockLog += printed.log;
    if (!printed.storePath) this.watchGitIndex();
    options.onLocked?.(printed.log);
    const known = printed.storePath && !isLocal ? options.knownPaths?.(printed.storePath) : undefined;
    const paths = known ?? (await flakePaths(source, context));
    const recorded = this.finish(isImpure(this.flags) && location?.kind !== "store" ? [["unknown"]] : [], "");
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
  return withShellProgress(source, context, async (shown) => {
    const recording = await startRecording(shown, context);
    const flags = [...recording.flags, ...shown.flags];
    return new ShellEvaluation({ ...shown, flags }, context, options, recording).run();
  });
}
