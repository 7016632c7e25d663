// Warns of what devshell.lock could not record, such as a package that another system lacks.

import { LOCAL_CONFIG_NAME } from "../config/find.ts";
import { currentSystem } from "../host/environment.ts";
import { sharedWithNumtide } from "../interop/numtide/detect.ts";
import { lockedSystems, type PackageRecorder } from "../nix/lock/record.ts";
import { refusedSystemHelp } from "../nix/packages/refused-system.ts";
import { displayName, type Request } from "../nix/packages/request.ts";
import { revisionName } from "../nix/versions/pinned.ts";
import type { Project } from "../project/open.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";

export type Gaps = Pick<PackageRecorder, "records" | "unavailable" | "unrecordable" | "refused"> & {
  /** DEVSHELL_NIXPKGS stands in for the project's nixpkgs. */
  overridden: boolean;
  /** Every shell as this user has it, on the new lock's pins. */
  projects: Project[];
};

/** The systems of each package that the user named. */
function systemsByName(requests: readonly Request[]): Map<string, string[]> {
  const named = Map.groupBy(
    requests.filter(({ ref }) => ref.origin && !ref.optional),
    ({ ref }) => displayName(ref),
  );
  return new Map(Array.from(named, ([name, own]) => [name, [...new Set(own.map(({ system }) => system))]]));
}

function platformsHelp(name: string, systems: readonly string[], project: Project | undefined): string {
  // numtide/devshell would refuse both `platforms` and `[nixpkgs]`.
  if (project && sharedWithNumtide(project))
    return `if nobody works there, list the systems that you use in [nixpkgs] systems in ${LOCAL_CONFIG_NAME}\nor else move the package to your Nix code, which can add it for some systems only`;
  const platforms = systems.map((system) => `"${system}"`).join(", ");
  return `write { name = "${name}", platforms = [${platforms}] }, or list the systems that you use in [nixpkgs] systems`;
}

/**
 * Warns of packages that this system has and another lacks. The personal file's `systems` cannot change the lock, which
 * is shared, but it does choose the systems to warn about.
 */
export function reportUnavailable(gaps: Pick<Gaps, "records" | "unavailable" | "projects">): void {
  const { records, projects } = gaps;
  const inUse = new Set([currentSystem(), ...projects.flatMap(({ context }) => lockedSystems(context))]);
  const unavailable = gaps.unavailable.filter(({ system }) => inUse.has(system));
  const available = systemsByName(records.map(({ request }) => request));
  for (const [name, systems] of systemsByName(unavailable)) {
    if (systems.includes(currentSystem())) continue;
    const { ref, pin } = unavailable.find((request) => displayName(request.ref) === name) ?? {};
    warn({
      message: `\`${name}\` is not available for ${listed(systems)}, so the project cannot be entered there`,
      origin: ref?.origin,
      detail: pin && `it comes from ${revisionName(pin)}`,
      help: platformsHelp(name, available.get(name) ?? [currentSystem()], projects[0]),
    });
  }
}

/** A default system is skipped in silence: nobody asked for it, and whoever enters there gets the explanation. */
function reportRefused({ refused }: Gaps): void {
  for (const system of new Set(refused.filter(({ isListed }) => isListed).map(({ system }) => system))) {
    const message = `[nixpkgs] systems lists ${system}, but the project's nixpkgs has no packages for it`;
    warn({ message, help: refusedSystemHelp(system) });
  }
}

/** Says which packages the lock lacks, and so will be evaluated or refused on other machines. */
export function reportGaps(gaps: Gaps): void {
  reportRefused(gaps);
  reportUnavailable(gaps);
  for (const fault of gaps.projects[0]?.documents.toolFaults ?? [])
    warn({ ...fault, message: `the lock is incomplete, as ${fault.message}` });
  // A package that the set lacks on this system has still been found, so it came from the project's flake.
  const fromFlake = gaps.unavailable.filter(({ system }) => system === currentSystem());
  const names = [...systemsByName([...gaps.unrecordable, ...fromFlake]).keys()];
  if (names.length === 0) return;
  if (gaps.overridden)
    warn({
      message: "DEVSHELL_NIXPKGS is set, and packages from it are never locked",
      help: "unset it to lock the project's own nixpkgs",
    });
  else
    inform(
      escapeControls(
        `no store paths are recorded for ${listed(names)}: they depend on local files that a lock cannot vouch for, so each machine evaluates them`,
      ),
    );
}
