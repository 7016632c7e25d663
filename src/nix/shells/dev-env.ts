import { readFileSync, readlinkSync, realpathSync, rmSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { holdRoots, isRooted, newRootBatch, recordRoot } from "../../cache/roots.ts";
import type { Variables } from "../../host/environment.ts";
import { statIfPresent } from "../../host/files.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { escapeControls, verbosity, write } from "../../ui/output.ts";
import { withProgress } from "../../ui/progress.ts";
import type { FlakeLocation } from "../flake/location.ts";
import { parseFlakeReference } from "../flake/reference.ts";
import { reporter } from "../run/build-progress.ts";
import { NeedsNixError, type NixContext } from "../run/context.ts";
import { parseNixJson } from "../run/errors.ts";
import { OBSERVER_LINE } from "../run/log.ts";
import { type NixResult, runNix } from "../run/process.ts";

export type ShellVariable =
  | { type: "exported" | "var"; value: string }
  | { type: "array"; value: string[] }
  | { type: "associative"; value: Record<string, string> }
  | { type: "unknown" };

/** The file in which Nix records a derivation's build environment. */
export interface DevEnv {
  variables: Record<string, ShellVariable>;
  bashFunctions: Record<string, string>;
  structuredAttrs?: Record<".attrs.sh" | ".attrs.json", string>;
}

/** A shell as Nix's command line names it. */
export interface ShellSource {
  /** For messages. */
  label: string;
  origin?: Origin;
  cwd: string;
  /** With `--file` or `--expr`, an attribute path. */
  installable?: string;
  /** The installable as the user wrote it, where that differs. */
  written?: string;
  /** Absent with `--file` or `--expr`. */
  location?: FlakeLocation;
  /** Flags that every Nix command about this shell gets. */
  flags: string[];
  /** Flags for the evaluation alone. */
  onceFlags: string[];
  env?: Variables;
  readsInput?: boolean;
  /** Called after each Nix command about the shell. It gives the log as the user should see it. */
  afterNix?: (log: string) => string;
  /** Sees the observer's lines of the log as they come. */
  onFact?: (line: string) => void;
  /** Sees the other lines. `withShellProgress` sets it. */
  report?: (line: string) => void;
}

export interface Printed {
  /** The recorded environment, which is rooted. Absent if Nix failed. */
  storePath?: string;
  /** Bash code that enters it. */
  script: string;
  /** Nix's exit code, which is 100 or more where a build failed. */
  code: number;
  log: string;
}

export interface FlakePaths {
  /** The flake's own copy in the store. */
  copy?: string;
  /** Its inputs at any depth, as far as they have been fetched. */
  inputs: string[];
  nixpkgs?: string;
}

interface Archive {
  path?: string;
  inputs?: Record<string, Archive>;
}

const REMARK = /^(warning: (?!Git tree .* (is dirty|has uncommitted))|evaluation warning:|trace:|redirecting )/;

export function readDevEnv(storePath: string): DevEnv {
  try {
    return JSON.parse(readFileSync(storePath, "utf8")) as DevEnv;
  } catch {
    throw new UserError({
      message: `${storePath} is not a build environment that devshell can read`,
      help: "record it again with Nix 2.8 or later",
    });
  }
}

/** The paths that the derivation would install into, by output name. */
export function outputPaths({ variables }: DevEnv): [name: string, path: string][] {
  const { outputs } = variables;
  if (outputs?.type === "associative") return Object.entries(outputs.value);
  const names = outputs && "value" in outputs ? [outputs.value].flat().flatMap((text) => text.split(/\s+/)) : [];
  return names.flatMap((name): [string, string][] => {
    const path = stringVariable(variables[name]);
    return path ? [[name, path]] : [];
  });
}

export function stringVariable(variable: ShellVariable | undefined): string | undefined {
  return variable?.type === "exported" || variable?.type === "var" ? variable.value : undefined;
}

/** The words that name the shell to Nix. */
function shellArguments({ installable, flags, onceFlags }: ShellSource, context: NixContext): string[] {
  return [
    ...(context.refresh && !context.offline ? ["--refresh"] : []),
    ...(context.locked ? ["--no-update-lock-file"] : []),
    ...flags,
    ...onceFlags,
    ...(installable ? ["--", installable] : []),
  ];
}

function show(line: string): void {
  write(2, `${escapeControls(line)}\n`);
}

function showsLogs({ flags }: ShellSource): boolean {
  return !verbosity.verbose && flags.some((flag) => flag === "--print-build-logs" || flag === "-L");
}

/** Passes on Nix's warnings and the project's own traces, unless the user has seen the whole log. */
export function showRemarks(log: string, source: ShellSource): void {
  if (showsLogs(source) || verbosity.verbose || verbosity.quiet) return;
  for (const line of new Set(log.split("\n"))) if (REMARK.test(line)) show(line);
}

/** Shows one line of progress for all the Nix commands that `work` runs on the source that it is given. */
export function withShellProgress<T>(
  source: ShellSource,
  context: NixContext,
  work: (source: ShellSource) => Promise<T>,
): Promise<T> {
  if (source.report) return work(source);
  if (showsLogs(source)) return work({ ...source, report: show });
  return withProgress(`evaluating ${source.label}`, (progress) =>
    work({ ...source, report: reporter(progress, context) }),
  );
}

/** Runs a subcommand of `nix` on the shell. */
export function runOnShell(command: string[], source: ShellSource, context: NixContext): Promise<NixResult> {
  return withShellProgress(source, context, async ({ origin, cwd, env, readsInput, report }) => {
    const onLine = (line: string): void => (OBSERVER_LINE.test(line) ? source.onFact : report)?.(line);
    const options = { cwd, env, origin, readsInput, onLine };
    const result = await runNix("nix", [...command, ...shellArguments(source, context)], context, options);
    return { ...result, log: source.afterNix?.(result.log) ?? result.log };
  });
}

/** Evaluates a shell and builds its inputs. */
export async function printDevEnv(source: ShellSource, context: NixContext): Promise<Printed> {
  if (!context.mayStartNix) throw new NeedsNixError();
  const profile = newRootBatch();
  const { ok, code, stdout, log } = await runOnShell(["print-dev-env", "--profile", profile], source, context);
  if (!ok) return { script: "", log, code };
  const storePath = realpathSync(profile);
  // Nix has made the profile's generation a root, which saves starting it for one of our own.
  holdRoots([storePath]);
  const generation = resolve(dirname(profile), readlinkSync(profile));
  if (isRooted(storePath)) rmSync(generation);
  else recordRoot(generation);
  rmSync(profile);
  return { storePath, script: stdout, log, code };
}

/** Roots paths that the store already has, with no progress line, so it can run beside an evaluation. */
export async function rootQuietly(paths: readonly string[], context: NixContext): Promise<void> {
  const unrooted = paths.filter((path) => !isRooted(path));
  if (unrooted.length === 0) return;
  holdRoots(unrooted);
  const args = ["--realise", ...unrooted, "--add-root", newRootBatch(), "--indirect"];
  const { stdout } = await runNix("nix-store", args, context);
  for (const link of stdout.split("\n").filter(Boolean)) recordRoot(link);
}

/** Asks Nix a question about the shell's source. Undefined where it has no answer. */
export async function askNix<T>(args: string[], source: ShellSource, context: NixContext): Promise<T | undefined> {
  const { cwd, env, flags } = source;
  const { ok, stdout } = await runNix("nix", [...args, "--json", ...flags], context, { cwd, env });
  return ok ? parseNixJson<T>(stdout) : undefined;
}

/** Downloads nothing that the evaluation did not need. */
export async function flakePaths(source: ShellSource, context: NixContext): Promise<FlakePaths> {
  if (!source.location || source.location.kind === "store") return { inputs: [] };
  const { source: reference } = parseFlakeReference(source.installable ?? ".");
  const args = ["flake", "archive", "--dry-run", "--no-write-lock-file", reference];
  const archive = (await askNix<Archive>(args, source, context)) ?? {};
  const below = ({ inputs = {} }: Archive): string[] =>
    Object.values(inputs).flatMap((input) => [...(input.path ? [input.path] : []), ...below(input)]);
  const inputs = [...new Set(below(archive))].filter((path) => path !== archive.path && statIfPresent(path));
  return { copy: archive.path, inputs, nixpkgs: archive.inputs?.nixpkgs?.path };
}
