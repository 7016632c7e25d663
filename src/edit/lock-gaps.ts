import { currentSystem } from "../host/environment.ts";
import type { PackageRecorder } from "../nix/lock/record.ts";
import { displayName, type Request } from "../nix/packages/request.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";

export type Gaps = Pick<PackageRecorder, "records" | "unavailable" | "unrecordable"> & {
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
    warn({
      message: `\`${name}\` is not available for ${listed(systems)}, so the project cannot be entered there`,
      origin: unavailable.find(({ ref }) => displayName(ref) === name)?.ref.origin,
      help: `write { name = "${name}", platforms = [${platforms}] }, or list the systems that you use in [nixpkgs] systems`,
    });
  }
}

/** Says which packages the lock lacks, and so will be evaluated or refused on other machines. */
export function reportGaps(gaps: Gaps): void {
  reportUnavailable(gaps);
  // What the set lacks here and yet resolves came from the project's flake.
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
