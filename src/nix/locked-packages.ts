import type { NixContext } from "./context.ts";
import type { PackageSet } from "./package-set.ts";
import type { Request, ResolvedPackage } from "./request.ts";

/** Looks requests up in the lock file, which holds only pins so far. */
export function lockedPackages(
  _set: PackageSet,
  _context: NixContext,
): (request: Request) => ResolvedPackage | undefined {
  return () => undefined;
}
