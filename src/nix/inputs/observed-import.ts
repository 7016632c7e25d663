import { join, resolve } from "node:path";
import { isInside, statIfPresent } from "../../host/files.ts";
import { nixString } from "../lock/pins.ts";
import { storeFolder } from "../run/process.ts";
import type { Dependency } from "./observations.ts";
import expression from "./observed-import.nix" with { type: "text" };

type Fact = Dependency | ["import", string] | ["lookup", string, [prefix: string, path: string][]] | ["unknown"];

/** What stands in for `--file FILE`, so that the log tells all that the evaluation read. Nix names copies at -vv. */
export function observedImportArguments(file: string): string[] {
  const target = /^<.*>$/.test(file) ? file : resolve(file);
  return ["-vv", "--impure", "--expr", `(${expression}) ${nixString(target)}`];
}

/** The places where `<name>` is looked for, up to the one that has it. Undefined if one of them is an address. */
function lookupPlaces(name: string, entries: [prefix: string, path: string][]): Dependency[] | undefined {
  const places: Dependency[] = [];
  for (const [prefix, path] of entries) {
    if (prefix && !isInside(prefix, name)) continue;
    if (/^[a-z]+:/.test(path)) return undefined;
    const place = join(resolve(path), name.slice(prefix.length));
    places.push(["entry", place]);
    if (statIfPresent(place)) break;
  }
  return places;
}

function dependenciesOf(fact: Fact): Dependency[] | undefined {
  if (fact[0] === "unknown") return undefined;
  if (fact[0] === "lookup") return lookupPlaces(fact[1], fact[2]);
  if (fact[0] !== "import") return [fact];
  return [["file", statIfPresent(fact[1])?.isDirectory() ? join(fact[1], "default.nix") : fact[1]]];
}

/** Undefined where the evaluation read something that only Nix can check, such as a download with no hash. */
export function observedDependencies(log: string): Dependency[] | undefined {
  const facts = new Set(Array.from(log.matchAll(/^trace: devshell-reads (\[.*\])$/gm), ([, json = ""]) => json));
  const read = Array.from(facts, (json) => dependenciesOf(JSON.parse(json) as Fact));
  if (read.length === 0 || read.includes(undefined)) return undefined;
  const copied = Array.from(
    log.matchAll(/^copied source '(\/.*)' -> '/gm),
    ([, path = ""]): Dependency => ["tree", path],
  );
  return [...read.flatMap((each) => each ?? []), ...copied.filter(([, path]) => !isInside(storeFolder(), path))];
}
