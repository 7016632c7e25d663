import { UserError } from "../../ui/errors.ts";
import { type Outcome, programKey, runProgram } from "../eval/program.ts";
import type { NixContext } from "../run/context.ts";
import { isFetchFault, parseNixJson } from "../run/errors.ts";
import namesProgram from "./list-names.nix" with { type: "text" };
import main from "./list-packages.nix" with { type: "text" };
import { attributePath } from "./package-name.ts";
import type { PackageSet } from "./package-set.ts";

export interface ListedPackage {
  /** As `packages` takes it. */
  name: string;
  version: string;
  description: string;
}

export interface PackageListing {
  packages: ListedPackage[];
  /** For `TracedCache`: one for each Nix process that it took. */
  traces: string[];
}

const MAX_RUNS_TO_DESCRIBE = 3;
/** The sets of libraries that people search most, and whose names are cheap to list. */
const LIBRARY_SETS = ["python3Packages", "perlPackages", "rubyPackages"];

export function listingKey(): string {
  return programKey(main);
}

function nameOf(path: readonly string[]): string {
  return path.map((part) => (part.includes(".") ? `"${part}"` : part)).join(".");
}

function packagesIn(log: string): ListedPackage[] {
  return Array.from(log.matchAll(/^trace: devshell-found (\[[^\n]*\])$/gm), ([, json = ""]) => {
    const [path, version, description] = parseNixJson<[string[], string, string]>(json);
    return { name: nameOf(path), version, description };
  });
}

function lastAttribute(log: string): string[] | undefined {
  const marker = "\ntrace: devshell-at ";
  const lines = `\n${log}`;
  const start = lines.lastIndexOf(marker);
  return start < 0 ? undefined : parseNixJson(lines.slice(start + marker.length, lines.indexOf("\n", start + 1)));
}

/** The set's top-level names, and those of the usual libraries. Not all of them are packages. `source` is the set's folder. */
export async function listNames(set: PackageSet, context: NixContext): Promise<{ names: string[]; source: string }> {
  const list = (sets: string[]): Promise<Outcome> => runProgram({ main: namesProgram, data: { sets } }, set, context);
  let outcome = await list(LIBRARY_SETS);
  if (!outcome.ok && !isFetchFault(outcome.log)) outcome = await list([]);
  if (!outcome.ok) throw new UserError(outcome.problem("cannot list the packages"));
  const { paths, source } = parseNixJson<{ paths: string[][]; source: string }>(outcome.stdout);
  return { names: paths.map(nameOf), source };
}

/** Those of the names that are packages, in the same order. After a few errors, the rest go undescribed. */
export async function describePackages(
  names: string[],
  set: PackageSet,
  context: NixContext,
): Promise<ListedPackage[]> {
  const packages: ListedPackage[] = [];
  let open = names;
  for (let run = 0; run < MAX_RUNS_TO_DESCRIBE && open.length > 0; run++) {
    const { ok, log } = await runProgram(
      { main, data: { only: open.map(attributePath), catchesMore: run > 0 } },
      set,
      context,
    );
    packages.push(...packagesIn(log));
    open = ok ? [] : open.slice(open.indexOf(nameOf(lastAttribute(log) ?? [])) + 1);
  }
  return [...packages, ...open.map((name) => ({ name, version: "", description: "" }))];
}

/** Every package of the set for this system. One that cannot be evaluated is left out, whatever its error. */
export async function listPackages(
  set: PackageSet,
  context: NixContext,
  onProgress: (percent: number) => void,
): Promise<PackageListing> {
  const parts: ListedPackage[][] = [];
  const traces = new Set<string>();
  for (let after: string[] = [], catchesMore = false; ; ) {
    const outcome = await runProgram({ main, data: { after, catchesMore } }, set, context);
    const [found, last] = [packagesIn(outcome.log), lastAttribute(outcome.log)];
    parts.push(found);
    traces.add(outcome.trace);
    // Each error that Nix cannot catch costs a new process, which goes on after the attribute that caused it.
    if (!outcome.ok && !last) throw new UserError(outcome.problem("cannot list the packages"));
    after = last ?? after;
    if (!outcome.ok) {
      catchesMore = true;
      onProgress(Number(/^trace: devshell-done (\d+)$/m.exec(outcome.log)?.[1] ?? 0));
      continue;
    }
    const { total, left } = parseNixJson<{ total: number; left: number }>(outcome.stdout);
    if (left === 0) return { packages: parts.flat(), traces: [...traces] };
    after = after.slice(0, 1);
    onProgress(Math.round((100 * (total - left)) / total));
  }
}
