// Asks a flake what it adds to a shell of numtide/devshell, beside the TOML file that it loads.

import { cachePath } from "../../cache/layout.ts";
import type { SharedFlake } from "../../config/documents.ts";
import { FLAKE_NAME, LOCAL_CONFIG_NAME } from "../../config/find.ts";
import type { PlainTable } from "../../config/tree.ts";
import { currentSystem } from "../../host/environment.ts";
import { isInside, readIfPresent } from "../../host/files.ts";
import { hashData } from "../../host/hash.ts";
import { type Origin, type Problem, UserError, unlessFaulty } from "../../ui/errors.ts";
import { withProgress } from "../../ui/progress.ts";
import { type Outcome, programKey, runProgram } from "../eval/program.ts";
import { TracedCache } from "../inputs/traced-cache.ts";
import { MODULE_PARTS } from "../modules/program.ts";
import { AnswerCache } from "../packages/answer-cache.ts";
import { type PackageSet, packageSet, projectKey, setKey } from "../packages/package-set.ts";
import { isRealisable, type ResolvedPackage, type StorePath } from "../packages/request.ts";
import { NeedsNixError, type NixContext } from "../run/context.ts";
import { isFetchFault, nixErrorText, parseNixJson } from "../run/errors.ts";
import main from "./numtide-report.nix" with { type: "text" };

/** Among the variables, this name stands where those of the TOML file belong. */
export const TOML_PLACEHOLDER = "_DEVSHELL_TOML";

export interface FlakeAdditions {
  config: { devshell: PlainTable & { name: string; motd: string }; env: PlainTable[]; commands: PlainTable[] };
  /** The store paths inside its strings. */
  storePaths: StorePath[];
}

export interface Report {
  /** Null where the dev shell does not load the TOML file. */
  additions: FlakeAdditions | null;
  /** The extras whose effects are among the additions. */
  extras: string[];
  /** Without additions: the other shells that load the file. */
  others?: string[];
  /** Without additions: why the other shells could not be asked. */
  fault?: Problem;
  /** The evaluation failed after it had got a stand-in for the parsed file, so it should get the real one. */
  needsData?: boolean;
}

interface Reply extends Pick<Report, "additions" | "others"> {
  answers: { id: string; package: ResolvedPackage }[];
  source: string;
}

/** The place in the project's files that is nearest to the error. */
function errorOrigin({ log, copies }: Outcome, folder: string): Origin | undefined {
  const placesIn = (text: string): RegExpExecArray[] => [...text.matchAll(/\bat (\/.+?):(\d+):(\d+):?$/gm)];
  const trace = log.slice(Math.max(log.search(/^error:/m), 0));
  // Newer versions of Nix put the way to the error before it, so that the innermost step comes last.
  const steps = /^error:\s*…/.test(trace) ? placesIn(trace).reverse() : placesIn(trace);
  for (const [, path = "", line, column] of [...placesIn(nixErrorText(log)), ...steps]) {
    const [copy = "", top = ""] = Object.entries(copies).find(([each]) => isInside(each, path)) ?? [];
    const file = top + path.slice(copy.length);
    const lines = isInside(folder, file) ? unlessFaulty(() => readIfPresent(file)) : undefined;
    const text = lines?.toString().split(/\r?\n/)[Number(line) - 1];
    if (text !== undefined) return { file, line: Number(line), column: Number(column), text };
  }
  return undefined;
}

/** Starts with none of the file's extras, and adds those whose options the flake turns out to set. */
async function evaluate(
  flake: SharedFlake,
  set: PackageSet,
  context: NixContext,
  origin: Origin,
  extras: string[] = [],
): Promise<{ outcome: Outcome } & Pick<Report, "extras" | "fault" | "needsData">> {
  const flakes = [{ folder: flake.folder, origin }];
  const program = { main, parts: MODULE_PARTS, data: { modules: { flake: { ...flake, extras } } }, flakes, origin };
  const outcome = await runProgram({ ...program, showsTrace: true }, set, context);
  if (outcome.ok) return { outcome, extras };
  const unknown = /The option `([\w-]+)[^']*'[^\n]* does not exist/.exec(nixErrorText(outcome.log))?.[1];
  const tableOf = (name: string): string | undefined => (name === "locale" ? "extra" : name.split(/[./]/)[0]);
  const needed = flake.extras.filter((name) => tableOf(name) === unknown && !extras.includes(name));
  if (needed.length > 0) return evaluate(flake, set, context, origin, [...extras, ...needed]);
  const reached = (marker: string): boolean =>
    outcome.log.includes(`trace: devshell-${marker}\n`) && /^error:/m.test(outcome.log) && !isFetchFault(outcome.log);
  if (reached("read-as-data")) return { outcome, extras, needsData: true };
  const place = errorOrigin(outcome, flake.folder) ?? origin;
  const explained = (message: string): Problem => {
    const problem = outcome.problem(message, place);
    // The header shows that line already.
    const excerpt = new RegExp(`\\s*at ${RegExp.escape(`${place.file}:${place.line}:`)}\\d+:(\\s*\\d*\\|.*)*`);
    return { ...problem, detail: problem.detail?.replace(excerpt, "") };
  };
  if (reached("other-shells"))
    return { outcome, extras, fault: explained("one of the flake's dev shells cannot be evaluated") };
  const shell = flake.name ? `dev shell \`${flake.name}\`` : "default dev shell";
  const problem = explained(`the flake's ${shell} cannot be evaluated`);
  const without = `to go on without the flake, write in ${LOCAL_CONFIG_NAME}: nixpkgs.flake = false`;
  throw new UserError({ ...problem, help: [problem.help, without].filter(Boolean).join("\n") });
}

/**
 * The TOML file is left empty for this, so the result outlives its edits. `flake.extras` holds all that the file
 * imports. `key` is for the answers about packages.
 */
export async function flakeAdditions(
  flake: SharedFlake,
  context: NixContext,
  origin: Origin,
): Promise<Report & { key: string }> {
  const set = await packageSet([], context);
  const system = currentSystem();
  const key = hashData([programKey(main), MODULE_PARTS, flake, setKey(set, context), projectKey(context), system]);
  const [cache, file] = [new TracedCache<Report>(context), cachePath("packages", `${key}.json`)];
  const cached = context.refresh ? undefined : cache.get(file);
  if (cached && (cached.additions?.storePaths ?? []).every(isRealisable)) return { ...cached, key };
  if (!context.mayStartNix) throw new NeedsNixError();

  const { outcome, ...attempt } = await withProgress(`evaluating ${FLAKE_NAME}`, () =>
    evaluate(flake, set, context, origin),
  );
  const nothing: Reply = { additions: null, answers: [], source: "" };
  const { answers, source, ...reply } = outcome.ok ? parseNixJson<Reply>(outcome.stdout) : nothing;
  const report = { ...attempt, ...reply };
  const packages = new AnswerCache(set, context, key);
  for (const { id, package: found } of answers) {
    const request = { ref: { name: id }, system, describeOnly: false };
    packages.put(request, outcome.trace, { ...found, source: source || undefined, ofProject: true });
  }
  cache.put(file, outcome.trace, report);
  return { ...report, key };
}
