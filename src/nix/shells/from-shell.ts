import { realpathSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { cachePath } from "../../cache/layout.ts";
import { readFromDisk, sameContent } from "../../config/inputs.ts";
import type { BaseShellSettings } from "../../config/model.ts";
import { baseEnvironment, currentSystem } from "../../host/environment.ts";
import { isInside, statIfPresent, unlessMissing } from "../../host/files.ts";
import { expandHome, homeFolder } from "../../host/folders.ts";
import { hashData } from "../../host/hash.ts";
import { UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { FLAKE_LOCK_NAME } from "../flake/flake-lock.ts";
import { locate } from "../flake/location.ts";
import { ownFlake, warnAboutDotenv } from "../flake/own-flake.ts";
import { recordTrace, TracedCache } from "../inputs/traced-files.ts";
import { NeedsNixError, type NixContext } from "../run/context.ts";
import { storeFolder } from "../run/process.ts";
import { realise } from "../run/realise.ts";
import { flakeCopies, flakePaths, printDevEnv, type ShellSource, withAddress } from "./dev-env.ts";
import { devEnvError } from "./dev-env-errors.ts";
import { cachedShell, type RecordedShell } from "./recorded-shell.ts";

export interface FromOptions {
  /** Absolute paths. */
  dotenv: readonly string[];
  /** Runs the evaluation, which reports the lock file if Nix wrote it. */
  keepingTrust(
    evaluate: (onLockWritten: (path: string, bytes: Buffer) => void) => Promise<RecordedShell>,
  ): Promise<RecordedShell>;
}

interface Subject {
  source: ShellSource;
  /** The project's files that count whether or not the log names them. */
  files: string[];
}

function fileSubject({ file = "", attr, args, origin }: BaseShellSettings, { inputs }: NixContext): Subject {
  const cwd = dirname(origin.file);
  const named = resolve(cwd, expandHome(file));
  const path = statIfPresent(named)?.isDirectory() ? join(named, "default.nix") : named;
  const bytes = inputs.read(path);
  if (!bytes) {
    const help = "`file` is a path from the folder of the file that names it";
    throw new UserError({ message: `there is no ${displayPath(path)}`, origin, help });
  }
  // As `nix-shell` does: many a default.nix gives its shell only when told in one of these two ways.
  const asked = /\binNixShell\s*\?/.test(bytes.toString()) ? ["--arg", "inNixShell", "true"] : [];
  const flags = ["--file", path, ...asked, ...args];
  const env = { IN_NIX_SHELL: "impure" };
  return {
    files: [path],
    source: { label: file, origin, cwd, installable: attr, flags, onceFlags: [], env, logsFiles: true },
  };
}

function flakeSubject({ flake = "", args, origin }: BaseShellSettings): Subject {
  const cwd = dirname(origin.file);
  const installable = expandHome(flake).replace(/^#/, ".#");
  const location = locate(installable, cwd);
  return {
    files: location.kind === "local" ? ["flake.nix", FLAKE_LOCK_NAME].map((name) => join(location.folder, name)) : [],
    source: { label: `the flake ${flake}`, origin, cwd, installable, location, flags: args, onceFlags: [] },
  };
}

/** The user's own nixpkgs and its settings, which the project's trust does not cover. */
function usersFolders(projectFolder: string | undefined): string[] {
  const { NIX_PATH = "", DEVSHELL_NIXPKGS = "", NIXPKGS_CONFIG = "" } = baseEnvironment();
  const own = [".config/nixpkgs", ".nixpkgs", ".nix-defexpr"].map((name) => join(homeFolder(), name));
  const searched = NIX_PATH.split(":").map((entry) => entry.replace(/^[^/=]*=/, ""));
  return [...own, ...searched, DEVSHELL_NIXPKGS, NIXPKGS_CONFIG]
    .filter((path) => path.startsWith("/"))
    .flatMap((path) => [resolve(path), unlessMissing(() => realpathSync(path)) ?? path])
    .filter((path) => !projectFolder || !(isInside(path, projectFolder) || isInside(projectFolder, path)));
}

/** The shell that `[from]` names. Every Nix file of the project that it read becomes an input. */
export async function fromShell(
  from: BaseShellSettings,
  context: NixContext,
  options: FromOptions,
): Promise<RecordedShell> {
  const { inputs } = context;
  const { source: named, files } = from.file === undefined ? flakeSubject(from) : fileSubject(from, context);
  for (const file of files) inputs.read(file);
  const { location } = named;
  const isPure = location && !from.args.includes("--impure");
  const key = [from, named.cwd, location, storeFolder(), currentSystem(), context.watchHash()];
  const cacheFile = cachePath("shells", `${hashData([key, isPure || baseEnvironment().NIX_PATH])}.json`);
  const cached = await cachedShell(cacheFile, context);
  if (cached) return cached;
  if (!context.mayStartNix) throw new NeedsNixError();
  inputs.requireDiskIsAllowed();
  if (location?.kind === "local" && inputs.read(join(location.folder, "flake.nix")))
    warnAboutDotenv(ownFlake(location.folder, from.origin), options.dotenv);
  const source = await withAddress({ ...named, env: { ...named.env, ...from.env } }, context);
  return options.keepingTrust(async (onLockWritten) => {
    const { storePath, log } = await printDevEnv(source, context);
    const lock = files.find((file) => file.endsWith(`/${FLAKE_LOCK_NAME}`));
    const written = lock && /^warning: (creating|updating) lock file/m.test(log) && readFromDisk(lock);
    if (written && !sameContent(written, inputs.read(lock))) onLockWritten(lock, written);
    const paths = await flakePaths(source, context);
    const copies = flakeCopies(source, log, paths.copy);
    const trace = recordTrace(log, context, { foreign: usersFolders(context.folder), copies, also: files });
    if (!storePath) throw await devEnvError(log, source, context, paths.copy);
    await realise(
      paths.inputs.map((path) => ({ path, label: source.label, origin: from.origin })),
      context,
    );
    const shell = { storePath, roots: [storePath, ...paths.inputs] };
    new TracedCache<RecordedShell>(context).put(cacheFile, trace, shell);
    return shell;
  });
}
