import type { Documents } from "../config/documents.ts";
import { mergeDocuments, withCurrentSpellings } from "../config/merge.ts";
import type { Config } from "../config/model.ts";
import { mergeTables, originAt, type PlainTable, type TableNode, toPlain } from "../config/tree.ts";
import { EXTRAS } from "../extras/index.ts";
import type { Outcome } from "../nix/eval/program.ts";
import { evaluateModules } from "../nix/modules/evaluate.ts";
import { moduleOptions } from "../nix/modules/options.ts";
import type { ModuleInput } from "../nix/modules/program.ts";
import { refusalProblem } from "../nix/packages/package-problems.ts";
import type { NixContext } from "../nix/run/context.ts";
import { nixErrorText } from "../nix/run/errors.ts";
import type { Problem } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { didYouMean } from "../ui/suggest.ts";
import { joinModules, originInModule } from "./module-layers.ts";

function moduleInput({ layers, modules, evaluated }: Documents, merged: TableNode): ModuleInput {
  return {
    files: modules.map(({ value }) => value),
    flake: evaluated?.input.flake,
    options: moduleOptions(EXTRAS),
    extras: EXTRAS.flatMap(({ path, oldPaths = [] }) => [path, ...oldPaths]),
    layers: layers.map((layer, index) => ({
      rank: modules.filter((module) => module.layer <= index).length,
      value: toPlain(withCurrentSpellings(layer, EXTRAS)) as PlainTable,
    })),
    merged: toPlain(merged) as PlainTable,
    setIsFinal: false,
  };
}

function moduleProblem(outcome: Outcome, { modules }: Documents, merged: TableNode, context: NixContext): Problem {
  const reason = nixErrorText(outcome.log);
  const module = modules.find(({ value }) => reason.includes(value)) ?? (modules.length === 1 ? modules[0] : undefined);
  const subject = module ? `the module ${displayPath(module.value)}` : "a Nix module";
  const origin = (module ?? modules[0])?.origin;
  const refusal = refusalProblem(reason, `a package of ${subject}`, !!context.nixpkgs.flake?.value);
  if (refusal) return { ...refusal, origin };
  const key = /option(?: value)? `([^']+)'/.exec(reason)?.[1] ?? "";
  const path = key.split(".");
  if (/`devshell\.toml'|names the unknown package/.test(reason))
    return outcome.problem(`${subject} cannot take this value`, originAt(merged, ...path));
  const file = /^The option .* does not exist/.test(reason) && /[iI]n `(\/[^\n]*?\.nix)'/.exec(reason)?.[1];
  if (!file) return outcome.problem(`${subject} cannot be evaluated`, origin);
  const known = moduleOptions(EXTRAS).map((option) => option.path.slice(0, path.length).join("."));
  return {
    message: `unknown option \`${key}\``,
    origin: originInModule(file, path, context.inputs),
    help: didYouMean(key, new Set(known)) ?? "declare it under `options`, with lib.mkOption",
  };
}

/**
 * Evaluates the imported Nix modules. Returns documents in which they are plain layers, and `modules` is empty.
 * `contextFor` gives the context of a config, such as the one that the TOML files alone make.
 */
export async function withModules(
  documents: Documents,
  contextFor: (config: Config) => NixContext,
): Promise<Documents> {
  const merged = documents.layers.reduce(mergeTables);
  const origin = documents.modules[0]?.origin;
  const evaluate = async (settings: Documents, input: ModuleInput): Promise<Documents> => {
    // Merging drops what is wrong, and that is reported once the modules have had their say.
    const context = contextFor(mergeDocuments(structuredClone(settings), EXTRAS));
    const { report, key } = await evaluateModules(input, context, origin, (outcome) =>
      moduleProblem(outcome, documents, merged, context),
    );
    const { storePaths, ...joined } = joinModules(structuredClone(documents), report, context.inputs);
    if (!report.isFinal) return evaluate(joined, { ...input, setIsFinal: true });
    return {
      ...joined,
      evaluated: { input, key, storePaths: [...(documents.evaluated?.storePaths ?? []), ...storePaths] },
    };
  };
  return evaluate(documents, moduleInput(documents, merged));
}
