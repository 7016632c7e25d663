import { basename } from "node:path";
import { cachePath } from "../../cache/layout.ts";
import { readResults, resultOf, writeResults } from "../../cache/results.ts";
import type { Plain } from "../../config/tree.ts";
import { currentSystem } from "../../host/environment.ts";
import { hashData } from "../../host/hash.ts";
import { type Origin, type Problem, UserError } from "../../ui/errors.ts";
import { withProgress } from "../../ui/progress.ts";
import { type Outcome, programKey, runProgram } from "../eval/program.ts";
import { TracedCache } from "../inputs/traced-cache.ts";
import { AnswerCache } from "../packages/answer-cache.ts";
import { packageSet, projectKey, setKey } from "../packages/package-set.ts";
import { isRealisable, type ResolvedPackage, type StorePath } from "../packages/request.ts";
import { NeedsNixError, type NixContext } from "../run/context.ts";
import { parseNixJson } from "../run/errors.ts";
import { MODULE_PARTS, type ModuleInput, moduleData } from "./program.ts";

/** One value that a module gives, as plain config. */
export interface Piece {
  path: string[];
  value: Plain;
  file: string;
  /** 1000, unless mkBefore, mkAfter or mkOrder says otherwise. */
  order: number;
  /** It is dropped if a TOML file sets one of these paths, as mkDefault asks. */
  yieldsTo: string[][];
  storePaths: StorePath[];
}

export interface ModuleReport {
  /** `replaces`: what the TOML files set there is dropped, as mkForce asks. */
  pieces: (Piece | { replaces: string[] })[];
  /** The options that the modules declare. */
  declared: string[][];
  /** Their files in the order in which they apply, each with the index of the import that led to it. */
  order: { file: string; top: number }[];
  /** False: `pieces` holds only settings of the package set, with which they must be evaluated again. */
  isFinal: boolean;
}

interface Reply extends ModuleReport {
  answers: { id: string; mode: "inputs" | null; package: ResolvedPackage }[];
  source: string;
}

const MAIN = "{ modules, ... }: modules.report";

function valuesAt({ layers }: ModuleInput, paths: readonly string[][]): unknown {
  const at = (value: unknown, path: readonly string[]): unknown =>
    path.reduce((table, key) => (table as Record<string, unknown> | undefined)?.[key], value);
  return paths.map((path) => [
    path,
    layers.map(({ rank, value }) => [rank, at(value, path)]).filter(([, found]) => found !== undefined),
  ]);
}

/**
 * Evaluates the modules, unless a result is cached for their files and for those values of the TOML that they read.
 * `origin` is the first module's import.
 */
export async function evaluateModules(
  input: ModuleInput,
  context: NixContext,
  origin: Origin | undefined,
  explain: (outcome: Outcome) => Problem,
): Promise<{ report: ModuleReport; key: string }> {
  const set = await packageSet([{ name: "lib", origin }], context);
  const { files, options, setIsFinal } = input;
  const base = hashData([
    programKey(MAIN),
    MODULE_PARTS,
    setKey(set, context),
    projectKey(context),
    files,
    options,
    setIsFinal,
    currentSystem(),
  ]);
  const readsFile = cachePath("packages", `${base}.json`);
  const keyFor = (reads: string[][]): string => hashData([base, valuesAt(input, reads)]);
  const earlierReads = readResults<string[][]>(readsFile)[0]?.value ?? [];
  const cache = new TracedCache<ModuleReport>(context);
  const cached = context.refresh ? undefined : cache.get(cachePath("packages", `${keyFor(earlierReads)}.json`));
  if (cached?.pieces.every((piece) => "replaces" in piece || piece.storePaths.every(isRealisable)))
    return { report: cached, key: keyFor(earlierReads) };
  if (!context.mayStartNix) throw new NeedsNixError();

  const program = { main: MAIN, parts: MODULE_PARTS, data: { modules: moduleData(input) }, files, origin };
  const outcome = await withProgress(`evaluating ${files.map((file) => basename(file)).join(", ")}`, () =>
    runProgram(program, set, context),
  );
  if (!outcome.ok) throw new UserError(explain(outcome));
  const { answers, source, ...report } = parseNixJson<Reply>(outcome.stdout);
  const read = Array.from(outcome.log.matchAll(/^trace: devshell-read (.*)$/gm), ([, path = ""]) => path);
  const known = [...earlierReads, ...report.declared].map((path) => JSON.stringify(path));
  const reads = [...new Set([...known, ...read])].sort().map((path) => JSON.parse(path) as string[]);
  const key = keyFor(reads);
  const packages = new AnswerCache(set, context, key);
  for (const { id, mode, package: found } of answers) {
    const request = { ref: { name: id, mode: mode ?? undefined }, system: currentSystem(), describeOnly: false };
    packages.put(request, outcome.trace, { ...found, source: source || undefined, ofProject: true });
  }
  cache.put(cachePath("packages", `${key}.json`), outcome.trace, report);
  writeResults(readsFile, [resultOf(outcome.trace, reads, {})]);
  return { report, key };
}
