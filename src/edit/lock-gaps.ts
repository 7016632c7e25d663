import { currentSystem } from "../host/environment.ts";
import type { PackageRecorder } from "../nix/lock/record.ts";
import { refusedSystemHelp } from "../nix/packages/refused-system.ts";
import { displayName, type Request } from "../nix/packages/request.ts";
import { revisionName } from "../nix/versions/pinned.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";

export type Gaps = Pick<PackageRecorder, "records" | "unavailable" | "unrecordable" | "refused"> & {
  /** DEVSHELL_NIXPKGS stands in for the project's nixpkgs. */
  overridden: boolean;
};

/** The systems of each package that the user named. */
function systemsByName(requests: readonly Request[]): Map<string, string[]> {
  const named = Map.groupBy(
    requests.filter(({ ref }) => ref.origin && !ref.optional),
    ({ ref }) => displayName(ref),
  );
  return new Map(Array.from(named, ([name, own]) => [name, [...new Set(own.map(({ system }) => system))]]));
}

/** Warns of packages that this system has and another lacks. */
export function reportUnavailable({ records, unavailable }: Pick<Gaps, "records" | "unavailable">): void {
  const available = systemsByName(records.map(({ request }) => request));
  for (const [name, systems] of systemsByName(unavailable)) {
    if (systems.includes(currentSystem())) continue;
    const platforms = (available.get(name) ?? [currentSystem()]).map((system) => `"${system}"`).join(", ");
    const { ref, pin } = unavailable.find((request) => displayName(request.ref) === name) ?? {};
    warn({
      message: `\`${name}\` is not available for ${listed(systems)}, so the project cannot be entered there`,
      origin: ref?.origin,
      detail: pin && `it comes from ${revisionName(pin)}`,
      help: `write { name = "${name}", platforms = [${platforms}] }, or list the systems that you use in [nixpkgs] systems`,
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
