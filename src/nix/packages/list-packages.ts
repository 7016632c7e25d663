import { UserError } from "../../ui/errors.ts";
import { withProgress } from "../../ui/progress.ts";
import { programKey, runProgram } from "../eval/program.ts";
import { NeedsNixError, type NixContext } from "../run/context.ts";
import { parseNixJson } from "../run/errors.ts";
import main from "./list-packages.nix" with { type: "text" };
import type { PackageSet } from "./package-set.ts";

export interface ListedPackage {
  /** As `packages` takes it. */
  name: string;
  version: string;
  description: string;
}

export interface Listing {
  packages: ListedPackage[];
  /** For `TracedCache`: one for each Nix process that it took. */
  traces: string[];
}

/** So many faults in a row are the set's, not single packages'. */
const MAX_BARREN_RUNS = 50;

export function listingKey(): string {
  return programKey(main);
}

function packagesIn(log: string): ListedPackage[] {
  return Array.from(log.matchAll(/^trace: devshell-found (\[[^\n]*\])$/gm), ([, json = ""]) => {
    const [path, version, description] = parseNixJson<[string[], string, string]>(json);
    return { name: path.map((part) => (part.includes(".") ? `"${part}"` : part)).join("."), version, description };
  });
}

function lastAttribute(log: string): string[] | undefined {
  const marker = "\ntrace: devshell-at ";
  const start = log.lastIndexOf(marker);
  return start < 0 ? undefined : parseNixJson(log.slice(start + marker.length, log.indexOf("\n", start + 1)));
}

/** Every package of the set for this system. One that cannot be evaluated is left out, whatever its error. */
export function listPackages(set: PackageSet, context: NixContext): Promise<Listing> {
  if (!context.mayStartNix) throw new NeedsNixError();
  const title = "indexing the packages, once for this pin";
  return withProgress(title, async (progress) => {
    const parts: ListedPackage[][] = [];
    const traces = new Set<string>();
    for (let after: string[] = [], barrenRuns = 0; ; ) {
      const outcome = await runProgram({ main, data: { after } }, set, context);
      const [found, last] = [packagesIn(outcome.log), lastAttribute(outcome.log)];
      parts.push(found);
      traces.add(outcome.trace);
      barrenRuns = outcome.ok || found.length > 0 ? 0 : barrenRuns + 1;
      if (!outcome.ok && (!last || barrenRuns > MAX_BARREN_RUNS))
        throw new UserError(outcome.problem("cannot list the packages"));
      after = last ?? after;
      if (!outcome.ok) continue;
      const { total, left } = parseNixJson<{ total: number; left: number }>(outcome.stdout);
      if (left === 0) return { packages: parts.flat(), traces: [...traces] };
      after = after.slice(0, 1);
      progress.step(`${title} (${Math.round((100 * (total - left)) / total)}%)`);
    }
  });
}
