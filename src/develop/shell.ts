import { realpathSync } from "node:fs";
import { withLock } from "../cache/lock.ts";
import { Inputs } from "../config/inputs.ts";
import { unlessMissing } from "../host/files.ts";
import { TracedCache } from "../nix/inputs/traced-cache.ts";
import type { NixContext } from "../nix/run/context.ts";
import type { NixSettings } from "../nix/run/user-settings.ts";
import type { ProjectOptions } from "../project/selection.ts";
import { developCacheFile } from "./cache.ts";
import type { DevelopRequest, DevelopShell } from "./request.ts";

// What only Nix needs is loaded on demand, to keep a warm start short.

async function contextFor(options: ProjectOptions): Promise<NixContext> {
  return (await import("../enter/ad-hoc.ts")).userContext(options, true);
}

/** The shell for `devshell develop`, from the cache while all its inputs are known to be unchanged. */
export async function developShell(
  request: DevelopRequest,
  settings: NixSettings,
  options: ProjectOptions,
): Promise<DevelopShell> {
  const file = developCacheFile(request, settings);
  const cached = (): DevelopShell | undefined =>
    options.refresh ? undefined : new TracedCache<DevelopShell>({ inputs: new Inputs() }).get(file);
  const evaluated = async (): Promise<DevelopShell> => {
    const { evaluateDevelopShell } = await import("./evaluate.ts");
    const { writeDevelopScript } = await import("./script.ts");
    return evaluateDevelopShell(request, { file, writeScript: writeDevelopScript }, await contextFor(options));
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
