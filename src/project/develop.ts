import { realpathSync } from "node:fs";
import { withLock } from "../cache/lock.ts";
import { unlessMissing } from "../host/files.ts";
import type { NixContext } from "../nix/context.ts";
import { DevelopCache } from "../nix/develop-cache.ts";
import type { DevelopRequest, DevelopShell } from "../nix/develop-request.ts";
import type { NixSettings } from "../nix/user-settings.ts";
import type { ProjectOptions } from "./selection.ts";

// What only Nix needs is loaded on demand, to keep a warm start short.

async function contextFor(options: ProjectOptions): Promise<NixContext> {
  return (await import("./ad-hoc.ts")).userContext(options, true);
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
    const { evaluateDevelopShell } = await import("../nix/develop-evaluate.ts");
    const { writeDevelopScript } = await import("../environment/develop-script.ts");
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
  await (await import("../nix/develop-evaluate.ts")).recordProfile(profile, storePath, await contextFor(options));
}
