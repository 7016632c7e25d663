import { TracedCache } from "../inputs/traced-cache.ts";
import type { NixContext } from "../run/context.ts";
import { realise } from "../run/realise.ts";

/** A build environment in the store, with all that is rooted for it. */
export interface RecordedShell {
  storePath: string;
  roots: string[];
}

/** Undefined where it must be evaluated again. */
export async function cachedShell(file: string, context: NixContext): Promise<RecordedShell | undefined> {
  const shell = context.refresh ? undefined : new TracedCache<RecordedShell>(context).get(file);
  if (!shell) return undefined;
  // Starts no Nix, but keeps `gc` away while the environment is built.
  await realise(
    shell.roots.map((path) => ({ path, label: "the Nix shell" })),
    context,
  );
  return shell;
}
