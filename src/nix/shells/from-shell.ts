import { dirname, join, resolve } from "node:path";
import { cachePath } from "../../cache/layout.ts";
import { readFromDisk, sameContent } from "../../config/inputs.ts";
import type { BaseShellSettings } from "../../config/model.ts";
import { baseEnvironment, currentSystem } from "../../host/environment.ts";
import { expandHome } from "../../host/folders.ts";
import { hashData } from "../../host/hash.ts";
import { UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { FRAME } from "../eval/expression.ts";
import { FLAKE_LOCK_NAME } from "../flake/flake-lock.ts";
import { locate } from "../flake/location.ts";
import { ownFlakeFor, warnAboutTrackedDotenv } from "../flake/own-flake.ts";
import { untilSettled } from "../inputs/recording.ts";
import { TracedCache } from "../inputs/traced-cache.ts";
import { NeedsNixError, type NixContext } from "../run/context.ts";
import { storeFolder } from "../run/process.ts";
import { realise } from "../run/realise.ts";
import { withAddress } from "./address.ts";
import { type ShellSource, showRemarks } from "./dev-env.ts";
import { devEnvError } from "./dev-env-errors.ts";
import { evaluateShell } from "./evaluate.ts";
import { cachedShell, type RecordedShell } from "./recorded-shell.ts";
import { shellFileIn } from "./shell-file.ts";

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
  const path = shellFileIn(named, (candidate) => inputs.read(candidate) !== undefined);
  const bytes = inputs.read(path);
  if (!bytes) {
    const help = "`file` is a path from the folder of the file that names it";
    throw new UserError({ message: `there is no ${displayPath(path)}`, origin, help });
  }
  // As `nix-shell` does: many a default.nix gives its shell only when told in one of these two ways.
  const asked = /\binNixShell\s*\?/.test(bytes.toString()) ? ["--arg", "inNixShell", "true"] : [];
  const flags = ["--file", path, ...asked, ...args];
  const env = { IN_NIX_SHELL: "impure", PWD: cwd };
  return {
    files: [path],
    source: { label: file, origin, cwd, installable: attr, flags, onceFlags: [], env },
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

/** The shell that `[from]` names. All that it read of the project becomes an input. */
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
  const key = [FRAME, from, files, named.cwd, location, storeFolder(), currentSystem(), context.watchHash()];
  const cacheFile = cachePath("shells", `${hashData([key, isPure || baseEnvironment().NIX_PATH])}.json`);
  const cached = await cachedShell(cacheFile, context);
  if (cached) return cached;
  if (!context.mayStartNix) throw new NeedsNixError();
  inputs.requireDiskIsAllowed();
  if (location?.kind === "local" && inputs.read(join(location.folder, "flake.nix"))) {
    // With `path:`, git has no say in what Nix copies, so it need not track flake.nix.
    const top = location.isGit ? ownFlakeFor(inputs, location.folder, from.origin).top : location.tree;
    warnAboutTrackedDotenv(top, options.dotenv);
  }
  return withAddress({ ...named, env: { ...named.env, ...from.env } }, context, (source) =>
    options.keepingTrust(async (onLockWritten) => {
      const onLocked = (log: string): void => {
        const lock = files.find((file) => file.endsWith(`/${FLAKE_LOCK_NAME}`));
        const written = lock && /^warning: (creating|updating) lock file/m.test(log) && readFromDisk(lock);
        if (written && !sameContent(written, inputs.read(lock))) onLockWritten(lock, written);
      };
      const evaluated = await untilSettled(context, () => evaluateShell(source, context, { onLocked }));
      const { storePath, log, trace, copies, paths } = evaluated;
      showRemarks(log, source);
      if (!storePath) throw await devEnvError(log, source, context, copies);
      await realise(
        paths.inputs.map((path) => ({ path, label: source.label, origin: from.origin })),
        context,
      );
      const shell = { storePath, roots: [storePath, ...paths.inputs] };
      new TracedCache<RecordedShell>(context).put(cacheFile, trace, shell, { roots: shell.roots });
      return shell;
    }),
  );
}
