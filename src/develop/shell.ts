import { realpathSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { withLock } from "../cache/lock.ts";
import { findConfig } from "../config/find.ts";
import { Inputs } from "../config/inputs.ts";
import { statIfPresent, unlessMissing } from "../host/files.ts";
import { locate } from "../nix/flake/location.ts";
import type { PrivatePlaces } from "../nix/flake/private-files.ts";
import type { TraceUser } from "../nix/inputs/trace.ts";
import { TracedCache } from "../nix/inputs/traced-cache.ts";
import type { NixContext } from "../nix/run/context.ts";
import type { NixSettings } from "../nix/run/user-settings.ts";
import type { ProjectOptions } from "../project/selection.ts";
import { isUnattended } from "../trust/unattended.ts";
import { asUserError, unlessFaulty } from "../ui/errors.ts";
import { developCacheFile } from "./cache.ts";
import { type DevelopRequest, type DevelopShell, namesFlake, usesOf } from "./request.ts";

// What only Nix needs is loaded on demand, to keep a warm start short.

async function contextFor(options: ProjectOptions): Promise<NixContext> {
  return (await import("../enter/ad-hoc.ts")).userContext(options, true);
}

/** The config of the project that a local shell lies in. */
function configAround(request: DevelopRequest): string | undefined {
  const location = locate(request.installable ?? ".", process.cwd());
  const [file = "."] = usesOf(request, "file").at(-1) ?? [];
  const place = namesFlake(request) ? location.kind === "local" && location.folder : resolve(file);
  const folder = place && (statIfPresent(place)?.isDirectory() ? place : dirname(place));
  return folder ? unlessFaulty(() => findConfig(folder, "skip")) : undefined;
}

/** Where nobody typed the command, a local shell must belong to an allowed project, whose trust then decides. */
async function userFor(request: DevelopRequest): Promise<TraceUser> {
  const inputs = new Inputs();
  const configFile = isUnattended() && configAround(request);
  if (!configFile) return { inputs };
  (await import("../trust/in-force.ts")).restrictToAllowedDisk(inputs, configFile);
  return { inputs, folder: dirname(configFile) };
}

/** The config has no say in the shell, but it may name files that must stay out of the store. */
async function privatePlacesAround(request: DevelopRequest, options: ProjectOptions): Promise<PrivatePlaces> {
  const configFile = configAround(request);
  if (!configFile) return {};
  const selection = (await import("../project/selection.ts")).selectionFor(configFile, options);
  try {
    const { context } = await (await import("../project/open.ts")).openProject(selection, { evaluateModules: false });
    return { dotenv: context.dotenv, dataFolder: context.dataFolder };
  } catch (error) {
    if (asUserError(error)) return {};
    throw error;
  }
}

/** The shell for `devshell develop`, from the cache while all its inputs are known to be unchanged. */
export async function developShell(
  request: DevelopRequest,
  settings: NixSettings,
  options: ProjectOptions,
): Promise<DevelopShell> {
  const user = await userFor(request);
  const file = developCacheFile(request, settings);
  const cached = (): DevelopShell | undefined =>
    options.refresh ? undefined : new TracedCache<DevelopShell>(user).get(file);
  const evaluated = async (): Promise<DevelopShell> => {
    const { evaluateDevelopShell } = await import("./evaluate.ts");
    const { writeDevelopScript } = await import("./script.ts");
    const context = { ...(await contextFor(options)), ...(await privatePlacesAround(request, options)), ...user };
    return evaluateDevelopShell(request, { file, writeScript: writeDevelopScript }, context);
  };
  return cached() ?? withLock(file, async () => cached() ?? evaluated());
}

export async function keepInProfile(
  profile: string,
  { storePath }: DevelopShell,
  options: ProjectOptions,
): Promise<void> {
  if (unlessMissing(() => realpathSync(profile)) === storePath) return;
  await (await import("./evaluate.ts")).recordProfile(profile, storePath, await contextFor(options));
}
