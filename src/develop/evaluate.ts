import { readdirSync, readlinkSync, rmSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { holdRoots, isRooted, newRootBatch, recordRoot } from "../cache/roots.ts";
import { readIfPresent, statIfPresent } from "../host/files.ts";
import { locate } from "../nix/flake/location.ts";
import { parseFlakeReference } from "../nix/flake/reference.ts";
import { TracedCache } from "../nix/inputs/traced-cache.ts";
import type { NixContext } from "../nix/run/context.ts";
import { nixProblem } from "../nix/run/errors.ts";
import { runNix } from "../nix/run/process.ts";
import { realise } from "../nix/run/realise.ts";
import type { NixSettings } from "../nix/run/user-settings.ts";
import { addressable, withAddress } from "../nix/shells/address.ts";
import {
  askNix,
  type DevEnv,
  type FlakePaths,
  readDevEnv,
  type ShellSource,
  showRemarks,
  stringVariable,
} from "../nix/shells/dev-env.ts";
import { devEnvError } from "../nix/shells/dev-env-errors.ts";
import { evaluateShell } from "../nix/shells/evaluate.ts";
import { isObservable, LOCK_CHANGING_FLAGS } from "../nix/shells/observed-arguments.ts";
import { shellFileIn } from "../nix/shells/shell-file.ts";
import { UserError } from "../ui/errors.ts";
import { withProgress } from "../ui/progress.ts";
import { type DevelopRequest, type DevelopShell, namesFlake, usesOf } from "./request.ts";

/** Turns what Nix printed into files of the cache. */
export type ScriptWriter = (script: string, devEnv: DevEnv, redirected: string[]) => DevelopShell["files"];

function sourceOf(request: DevelopRequest): ShellSource {
  const { installable } = request;
  const cwd = process.cwd();
  const [file] = usesOf(request, "file").at(-1) ?? [];
  if (file !== undefined && isObservable(file) && !file.startsWith("<") && !statIfPresent(file))
    throw new UserError({ message: `--file names ${file}, which does not exist`, help: "check the path" });
  const words = ([name, values]: DevelopRequest["flags"][number]): string[] => [
    `--${name}`,
    ...(name === "file" ? values.map((path) => shellFileIn(path)) : values),
  ];
  const isForOnce = ([name]: DevelopRequest["flags"][number]): boolean =>
    name === "redirect" || LOCK_CHANGING_FLAGS.includes(`--${name}`);
  return {
    label: namesFlake(request) ? (installable ?? "the flake") : (file ?? "the expression"),
    cwd,
    installable,
    location: namesFlake(request) ? locate(installable ?? ".", cwd) : undefined,
    flags: request.flags.filter((flag) => !isForOnce(flag)).flatMap(words),
    onceFlags: request.flags.filter(isForOnce).flatMap(words),
    readsInput: file === "-" || usesOf(request, "arg-from-stdin").length > 0,
  };
}

async function withAddressableRedirects(request: DevelopRequest, context: NixContext): Promise<DevelopRequest> {
  if (!namesFlake(request)) return request;
  const flags = request.flags.map(
    async ([name, values]): Promise<DevelopRequest["flags"][number]> => [
      name,
      name === "redirect" ? values.with(0, await addressable(values[0] ?? "", process.cwd(), context)) : values,
    ],
  );
  return { ...request, flags: await Promise.all(flags) };
}

/** As in `nix develop`, a nixpkgs that has none is no error. */
async function interactiveBash(nixpkgs: string, source: ShellSource, context: NixContext): Promise<string | undefined> {
  const batch = newRootBatch();
  // Nix 2.35 evaluates an input without putting it in the store.
  const isStored = statIfPresent(nixpkgs);
  const wanted = isStored
    ? [`path:${nixpkgs}#bashInteractive`]
    : ["--inputs-from", parseFlakeReference(source.installable ?? ".").source, "nixpkgs#bashInteractive"];
  const args = ["build", "--out-link", batch, "--no-write-lock-file", ...wanted];
  await askNix(args, isStored ? { ...source, flags: [] } : source, context);
  // Nix has made a root for each output, which saves starting it for one of our own.
  const links = readdirSync(dirname(batch)).map((name) => join(dirname(batch), name));
  const link = links.find((each) => statIfPresent(`${each}/bin/bash`));
  const output = link && readlinkSync(link);
  if (output) holdRoots([output]);
  const kept = output && !isRooted(output) ? link : undefined;
  if (kept) recordRoot(kept);
  for (const each of links) if (each !== kept) rmSync(each);
  return output && `${output}/bin/bash`;
}

async function promptSettings({ copy }: FlakePaths, source: ShellSource, context: NixContext): Promise<NixSettings> {
  const folder = source.location?.kind === "local" ? source.location.folder : copy;
  const file = folder && join(folder, "flake.nix");
  if (!file || !readIfPresent(file)?.includes("bash-prompt")) return {};
  const settings = await askNix<object>(["eval", "--file", file, "nixConfig"], { ...source, flags: [] }, context);
  return Object.fromEntries(Object.entries(settings ?? {}).filter(([name]) => name.startsWith("bash-prompt")));
}

interface Destination {
  /** The cache file for this command line. */
  file: string;
  writeScript: ScriptWriter;
}

/** Has Nix evaluate and build the shell, and puts it in the cache. */
export async function evaluateDevelopShell(
  request: DevelopRequest,
  destination: Destination,
  context: NixContext,
): Promise<DevelopShell> {
  const named = sourceOf(await withAddressableRedirects(request, context));
  return withAddress(named, context, (source) => evaluateSource(source, request, destination, context));
}

async function evaluateSource(
  source: ShellSource,
  request: DevelopRequest,
  { file, writeScript }: Destination,
  context: NixContext,
): Promise<DevelopShell> {
  const cache = new TracedCache<DevelopShell>(context);
  const earlier = context.refresh ? [] : cache.earlier(file);
  // It starts as soon as the shell's evaluation has fetched nixpkgs, and runs beside it.
  const bashes = new Map<string, Promise<string | undefined>>();
  const bashOf = (nixpkgs: string): Promise<string | undefined> => {
    const known = earlier.find((shell) => shell.nixpkgs === nixpkgs);
    const bash =
      bashes.get(nixpkgs) ?? (known ? Promise.resolve(known.bash) : interactiveBash(nixpkgs, source, context));
    bashes.set(nixpkgs, bash);
    return bash;
  };
  const { storePath, script, log, code, trace, copies, paths } = await evaluateShell(source, context, {
    retriesPlainly: !context.inputs.isUnattended,
    // A failure is met again where the result is awaited.
    onNixpkgs: (nixpkgs) => void bashOf(nixpkgs).catch(() => undefined),
    knownPaths(path) {
      const known = earlier.find((shell) => shell.storePath === path);
      return known && { inputs: known.roots, nixpkgs: known.nixpkgs };
    },
  });
  showRemarks(log, source);
  if (!storePath) {
    await Promise.allSettled(bashes.values());
    throw new UserError((await devEnvError(log, source, context, copies)).problems, code);
  }
  const [nixpkgs = paths.nixpkgs] = bashes.keys();
  const bash = nixpkgs && (await withProgress("getting bash", () => bashOf(nixpkgs)));
  const roots = [...new Set([storePath, ...paths.inputs, ...(bash ? [dirname(dirname(bash))] : [])])];
  await realise(
    roots.map((path) => ({ path, label: source.label })),
    context,
  );
  const devEnv = readDevEnv(storePath);
  const redirected = usesOf(request, "redirect").map(([, folder = ""]) => resolve(folder));
  const isUnknown = !paths.copy && source.location?.kind !== "local";
  const shell: DevelopShell = {
    storePath,
    files: writeScript(script, devEnv, redirected),
    bash,
    nixpkgs,
    builder: stringVariable(devEnv.variables.BASH),
    settings:
      (isUnknown && earlier.find((other) => other.storePath === storePath)?.settings) ||
      (await promptSettings(paths, source, context)),
    roots,
  };
  cache.put(file, trace, shell, { roots, files: shell.files });
  return shell;
}

/** Makes the environment the profile's newest generation. */
export async function recordProfile(profile: string, storePath: string, context: NixContext): Promise<void> {
  const { ok, log } = await runNix("nix", ["print-dev-env", "--json", "--profile", profile, storePath], context);
  if (!ok) throw new UserError(nixProblem(`cannot write the profile ${profile}`, log));
}
