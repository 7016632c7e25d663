import { dirname, join, resolve } from "node:path";
import { readIfPresent, statIfPresent } from "../host/files.ts";
import { locate } from "../nix/flake/location.ts";
import { observe } from "../nix/inputs/observations.ts";
import { observedImportArguments } from "../nix/inputs/observed-import.ts";
import type { NixContext } from "../nix/run/context.ts";
import { nixProblem } from "../nix/run/errors.ts";
import { runNix } from "../nix/run/process.ts";
import { realise } from "../nix/run/realise.ts";
import type { NixSettings } from "../nix/run/user-settings.ts";
import {
  addressable,
  askNix,
  type DevEnv,
  type FlakePaths,
  flakeCopies,
  flakePaths,
  printDevEnv,
  readDevEnv,
  type ShellSource,
  stringVariable,
  withAddress,
} from "../nix/shells/dev-env.ts";
import { devEnvError } from "../nix/shells/dev-env-errors.ts";
import { UserError } from "../ui/errors.ts";
import { withProgress } from "../ui/progress.ts";
import type { DevelopCache } from "./cache.ts";
import { developDependencies, isObservable, LOCK_CHANGING_FLAGS } from "./inputs.ts";
import { type DevelopRequest, type DevelopShell, namesFlake, usesOf } from "./request.ts";

/** Turns what Nix printed into files of the cache. */
export type ScriptWriter = (script: string, devEnv: DevEnv, redirected: string[]) => DevelopShell["files"];

function sourceOf(request: DevelopRequest): ShellSource {
  const { installable } = request;
  const cwd = process.cwd();
  const [file] = usesOf(request, "file").at(-1) ?? [];
  if (file !== undefined && isObservable(file) && !file.startsWith("<") && !statIfPresent(file))
    throw new UserError({ message: `--file names ${file}, which does not exist`, help: "check the path" });
  const words = ([name, values]: DevelopRequest["flags"][number]): string[] =>
    name === "file" && isObservable(values[0] ?? "")
      ? observedImportArguments(values[0] ?? "")
      : [`--${name}`, ...values];
  const isForOnce = ([name]: DevelopRequest["flags"][number]): boolean =>
    name === "redirect" || LOCK_CHANGING_FLAGS.includes(name);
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
async function interactiveBash(
  { nixpkgs }: FlakePaths,
  source: ShellSource,
  context: NixContext,
): Promise<string | undefined> {
  if (!nixpkgs) return undefined;
  const args = ["build", "--no-link", "--no-write-lock-file", `path:${nixpkgs}#bashInteractive`];
  const built = await withProgress("getting bash", () =>
    askNix<{ outputs?: Record<string, string> }[]>(args, { ...source, flags: [] }, context),
  );
  return Object.values(built?.[0]?.outputs ?? {})
    .map((output) => `${output}/bin/bash`)
    .find((path) => statIfPresent(path));
}

async function promptSettings({ copy }: FlakePaths, source: ShellSource, context: NixContext): Promise<NixSettings> {
  const folder = source.location?.kind === "local" ? source.location.folder : copy;
  const file = folder && join(folder, "flake.nix");
  if (!file || !readIfPresent(file)?.includes("bash-prompt")) return {};
  const settings = await askNix<object>(["eval", "--file", file, "nixConfig"], { ...source, flags: [] }, context);
  return Object.fromEntries(Object.entries(settings ?? {}).filter(([name]) => name.startsWith("bash-prompt")));
}

type FlakeFacts = Pick<DevelopShell, "bash" | "settings" | "roots">;

async function flakeFacts(paths: FlakePaths, source: ShellSource, context: NixContext): Promise<FlakeFacts> {
  const [bash, settings] = await Promise.all([
    interactiveBash(paths, source, context),
    promptSettings(paths, source, context),
  ]);
  const roots = [...paths.inputs, ...(bash ? [dirname(dirname(bash))] : [])];
  await realise(
    roots.map((path) => ({ path, label: source.label })),
    context,
  );
  return { bash, settings, roots };
}

/** Has Nix evaluate and build the shell, and puts it in the cache. */
export async function evaluateDevelopShell(
  request: DevelopRequest,
  { cache, settings, writeScript }: { cache: DevelopCache; settings: NixSettings; writeScript: ScriptWriter },
  context: NixContext,
): Promise<DevelopShell> {
  const source = await withAddress(sourceOf(await withAddressableRedirects(request, context)), context);
  const started = Date.now();
  const { storePath, script, log, code } = await printDevEnv(source, context);
  if (!storePath) {
    const { problems } = await devEnvError(log, source, context, (await flakePaths(source, context)).copy);
    throw new UserError(problems, code);
  }
  // A shell that is evaluated at every use should cost one Nix process, as `nix develop` does.
  const isKnowable = developDependencies(request, settings, log, {}) !== undefined;
  const earlier = isKnowable || context.refresh ? undefined : cache.withStorePath(storePath);
  const paths = earlier ? { inputs: [] } : await flakePaths(source, context);
  const dependencies = developDependencies(request, settings, log, flakeCopies(source, log, paths.copy));
  const facts = earlier ?? (await flakeFacts(paths, source, context));
  const devEnv = readDevEnv(storePath);
  const redirected = usesOf(request, "redirect").map(([, folder = ""]) => resolve(folder));
  const shell: DevelopShell = {
    ...facts,
    storePath,
    files: writeScript(script, devEnv, redirected),
    builder: stringVariable(devEnv.variables.BASH),
    roots: [...new Set([storePath, ...facts.roots])],
  };
  cache.put(shell, dependencies && observe(dependencies, started));
  return shell;
}

/** Makes the environment the profile's newest generation. */
export async function recordProfile(profile: string, storePath: string, context: NixContext): Promise<void> {
  const { ok, log } = await runNix("nix", ["print-dev-env", "--json", "--profile", profile, storePath], context);
  if (!ok) throw new UserError(nixProblem(`cannot write the profile ${profile}`, log));
}
