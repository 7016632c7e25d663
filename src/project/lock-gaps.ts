import { currentSystem } from "../host/environment.ts";
import { displayName, type Request } from "../nix/request.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import type { Relocked } from "./relock.ts";

function byName(requests: readonly Request[]): Map<string, Request[]> {
  const named = requests.filter(({ ref }) => ref.origin && !ref.optional);
  return Map.groupBy(named, ({ ref }) => displayName(ref));
}

/** Says which packages the lock lacks, and so will be evaluated or refused on other machines. */
export function reportGaps({ unavailable, unrecordable, overridden }: Relocked): void {
  const ownFiles = [...byName(unrecordable).keys()];
  for (const [name, requests] of byName(unavailable)) {
    const systems = [...new Set(requests.map(({ system }) => system))];
    // Entering works here, so it came from the project's flake.
    if (systems.includes(currentSystem())) ownFiles.push(name);
    else
      warn({
        message: `\`${name}\` is not available for ${listed(systems)}, so the project cannot be entered there`,
        origin: requests[0]?.ref.origin,
        help: `limit it, as in { name = "${name}", platforms = ["${currentSystem()}"] }, or list the systems that you use in [nixpkgs] systems`,
      });
  }
  if (ownFiles.length === 0) return;
  if (overridden)
    warn({
      message: "DEVSHELL_NIXPKGS is set, and packages from it are never locked",
      help: "unset it to lock the project's own nixpkgs",
    });
  else
    inform(
      escapeControls(
        `no store paths are recorded for ${listed(ownFiles)}: they depend on local files that a lock cannot vouch for, so each machine evaluates them`,
      ),
    );
}
