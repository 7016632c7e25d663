// nixpkgs marks a runtime as insecure when its support ends, long before projects leave it. The version that a project's
// file names serves it better than a newer one, so it is taken, with a warning, wherever it need not be compiled.

import { NotAllowedError } from "../../config/inputs.ts";
import { acceptedAsInsecure } from "../../nix/packages/evaluate.ts";
import type { Request } from "../../nix/packages/request.ts";
import { resolvePackages } from "../../nix/packages/resolve.ts";
import type { NixContext } from "../../nix/run/context.ts";
import { canDownload } from "../../nix/run/realise.ts";
import { UserError } from "../../ui/errors.ts";

export function accepting(context: NixContext, names: readonly string[]): NixContext {
  if (names.length === 0) return context;
  const { nixpkgs } = context;
  const permittedInsecurePackages = [...acceptedAsInsecure(nixpkgs.config), ...names];
  return { ...context, nixpkgs: { ...nixpkgs, config: { ...nixpkgs.config, permittedInsecurePackages } } };
}

/** Resolving it as accepted also pins it to the last revision that a cache has built, if it takes that. */
export async function isReadyBuilt(request: Request, names: readonly string[], context: NixContext): Promise<boolean> {
  try {
    const [found] = (await resolvePackages([request], accepting(context, names))).values();
    return !!found && (await canDownload(found.paths, context));
  } catch (error) {
    if (!(error instanceof UserError) || error instanceof NotAllowedError) throw error;
    return false;
  }
}
