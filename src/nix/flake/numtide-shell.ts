// Asks a flake what it adds to a shell of numtide/devshell, beside the TOML file that it loads.

import { cachePath } from "../../cache/layout.ts";
import type { SharedFlake } from "../../config/documents.ts";
import { FLAKE_NAME, LOCAL_CONFIG_NAME } from "../../config/find.ts";
import type { PlainTable } from "../../config/tree.ts";
import { currentSystem } from "../../host/environment.ts";
import { hashData } from "../../host/hash.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { withProgress } from "../../ui/progress.ts";
import { type Outcome, programKey, runProgram } from "../eval/program.ts";
import { TracedCache } from "../inputs/traced-cache.ts";
import { MODULE_PARTS } from "../modules/program.ts";
import { AnswerCache } from "../packages/answer-cache.ts";
import { type PackageSet, packageSet, projectKey, setKey } from "../packages/package-set.ts";
import { isRealisable, type ResolvedPackage, type StorePath } from "../packages/request.ts";
import { NeedsNixError, type NixContext } from "../run/context.ts";
import { nixErrorText, parseNixJson } from "../run/errors.ts";
import main from "./numtide-report.nix" with { type: "text" };

/** Among the variables, this name stands where those of the TOML file belong. */
export const TOML_PLACEHOLDER = "_DEVSHELL_TOML";

export interface FlakeAdditions {
  config: { devshell: PlainTable & { name: string; motd: string }; env: PlainTable[]; commands: PlainTable[] };
  /** The store paths inside its strings. */
  storePaths: StorePath[];
}

interface Report {
  /** Null where the default dev shell does not load the TOML file. */
  additions: FlakeAdditions | null;
  /** The extras whose effects are among the additions. */
  extras: string[];
}

interface Reply extends Pick<Report, "additions"> {
  answers: { id: string; package: ResolvedPackage }[];
  source: string;
}

/** Starts with none of the file's extras, and adds those whose options the flake turns out to set. */
async function evaluate(
  flake: SharedFlake,
  set: PackageSet,
  context: NixContext,
  origin: Origin,
  extras: string[] = [],
): Promise<{ outcome: Outcome; extras: string[] }> {
  const flakes = [{ folder: flake.folder, origin }];
  const program = { main, parts: MODULE_PARTS, data: { modules: { flake: { ...flake, extras } } }, flakes, origin };
  const outcome = await runProgram(program, set, context);
  if (outcome.ok) return { outcome, extras };
  const unknown = /The option `([\w-]+)[^']*'[^\n]* does not exist/.exec(nixErrorText(outcome.log))?.[1];
  const tableOf = (name: string): string | undefined => (name === "locale" ? "extra" : name.split(/[./]/)[0]);
  const needed = flake.extras.filter((name) => tableOf(name) === unknown && !extras.includes(name));
  if (needed.length > 0) return evaluate(flake, set, context, origin, [...extras, ...needed]);
  const problem = outcome.problem("the flake's default dev shell cannot be evaluated", origin);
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

  const { outcome, extras } = await withProgress(`evaluating ${FLAKE_NAME}`, () =>
    evaluate(flake, set, context, origin),
  );
  const { answers, source, additions } = parseNixJson<Reply>(outcome.stdout);
  const packages = new AnswerCache(set, context, key);
  for (const { id, package: found } of answers) {
    const request = { ref: { name: id }, system, describeOnly: false };
    packages.put(request, outcome.trace, { ...found, source: source || undefined, ofProject: true });
  }
  cache.put(file, outcome.trace, { additions, extras });
  return { additions, extras, key };
}
