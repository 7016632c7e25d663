import { realpathSync } from "node:fs";
import { withLock } from "../cache/lock.ts";
import { unlessMissing } from "../host/files.ts";
import type { NixContext } from "../nix/run/context.ts";
import type { NixSettings } from "../nix/run/user-settings.ts";
import type { ProjectOptions } from "../project/selection.ts";
import { DevelopCache } from "./cache.ts";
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
  const cache = new DevelopCache(request, settings);
  const cached = (): DevelopShell | undefined => (options.refresh ? undefined : cache.get());
  const evaluated = async (): Promise<DevelopShell> => {
    const { evaluateDevelopShell } = await import("./evaluate.ts");
    const { writeDevelopScript } = await import("./script.ts");
    return evaluateDevelopShell(
      request,
      { cache, settings, writeScript: writeDevelopScript },
      await contextFor(options),
    );
  };
  return cached() ?? withLock(cache.file, async () => cached() ?? evaluated());
}

export async function keepInProfile(
  profile: string,
  { storePath }: DevelopShell,
  options: ProjectOptions,
): Promise<void> {
  if (unlessMissing(() => realpathSync(profile)) === storePath) return;
  await (await import("./evaluate.ts")).recordProfile(profile, storePath, await contextFor(options));
}
