// Adds to a project's config what its flake sets beside the TOML file, where it loads that with numtide/devshell.

import { basename, join, relative } from "node:path";
import { type Documents, type FlakeShell, isFileImport, withLayerAt } from "../../config/documents.ts";
import { CONFIG_NAME, FLAKE_NAME, LOCAL_CONFIG_NAME } from "../../config/find.ts";
import { Inputs } from "../../config/inputs.ts";
import { mergeDocuments } from "../../config/merge.ts";
import type { Config } from "../../config/model.ts";
import {
  booleanAt,
  emptyTable,
  fromPlain,
  itemsOf,
  nested,
  nodeAt,
  type PlainTable,
  stringAt,
  type TableNode,
  toPlain,
} from "../../config/tree.ts";
import { EXTRAS } from "../../extras/index.ts";
import { FLAKE_LOCK_NAME } from "../../nix/flake/flake-lock.ts";
import type { FlakeAdditions, Report } from "../../nix/flake/numtide-shell.ts";
import { NeedsNixError, type NixContext } from "../../nix/run/context.ts";
import { type Origin, type Problem, UserError } from "../../ui/errors.ts";
import { displayPath, warn } from "../../ui/report.ts";
import { asksForNumtide, locksNumtide, namesToml, peekAtNix } from "./detect.ts";

const RELATIVE_INPUT = /\burl\s*=\s*"?((git\+file|path):)?\.\.?[/"]/;
const STYLES: Record<string, string> = { 0: "reset", 1: "bold", 3: "italic", 4: "underline" };
const USUAL_MOTD = /^\{202\}🔨 Welcome to .*\{reset\}\n\$\((type -p menu &>\/dev\/null && )?menu\)\n$/;

/** numtide/devshell has already turned `{202}` and the like into escape codes, which belong on terminals alone. */
function motdAsWritten(motd: string): string {
  const codes = /\p{Cc}\[(?:38;5;(\d+)|([0134]))m/gu;
  return motd.replace(codes, (_, colour?: string, style: string = "") => `{${colour ?? STYLES[style]}}`);
}

function withoutDefaults({ name, motd, ...settings }: FlakeAdditions["config"]["devshell"]): PlainTable {
  const written = motdAsWritten(motd);
  return { ...settings, ...(name !== "devshell" && { name }), ...(!USUAL_MOTD.test(written) && { motd: written }) };
}

function flakeOrigin(file: string, inputs: Inputs): Origin {
  const lines = inputs.read(file)?.toString().split(/\r?\n/) ?? [];
  const index = lines.findIndex((line) => /^[^#]*\b(import|from)TOML\b/.test(line));
  const text = lines[index] ?? "";
  return { file, line: Math.max(index, 0) + 1, column: Math.max(text.search(/\S/), 0) + 1, text };
}

function importedExtras({ layers, personalAt }: Documents): string[] {
  const names = layers
    .slice(0, personalAt)
    .flatMap((layer) => itemsOf(nodeAt(layer, "imports")).map((item) => stringAt(item) ?? ""));
  return [...new Set(names.filter((name) => !isFileImport(name)))];
}

/** An import alone must not turn on devshell's own version of an extra that the flake has configured. */
function withoutImports(documents: Documents, extras: readonly string[]): Documents {
  const isImport = (layer: TableNode): boolean =>
    extras.some(
      (name) =>
        JSON.stringify(toPlain(layer)) ===
        JSON.stringify(toPlain(nested(name.split(/[./]/), emptyTable(layer.origin)))),
    );
  return {
    ...documents,
    layers: documents.layers.map((layer) => (isImport(layer) ? emptyTable(layer.origin) : layer)),
  };
}

/** Warns where the flake names the TOML file, but no single shell could be seen to load it. */
function unseenLoad(toml: string, { others = [], fault }: Report, origin: Origin, inputs: Inputs): Problem[] {
  const [code, file] = [peekAtNix(origin.file, inputs), displayPath(toml)];
  const leftOut = (cause: string, help: string): Problem[] => [
    { code: "flake-left-out", message: `${cause}, so what the flake adds is left out`, origin, help },
  ];
  if (others.length > 1)
    return leftOut(
      `the flake's dev shells ${others.map((name) => `\`${name}\``).join(", ")} load ${file}, but none is its default`,
      "make one of them the default too, or enter it with `devshell develop .#NAME`",
    );
  if (!namesToml(code, toml)) return [];
  if (fault)
    return [{ ...fault, code: "flake-left-out", message: `what the flake adds is left out, as ${fault.message}` }];
  if (/\bmkDevShell\b/.test(code))
    return leftOut(
      "the flake uses `mkDevShell`, from a numtide/devshell older than 2021",
      "update that input and use its `mkShell`, or enter the shell with `devshell develop`",
    );
  return leftOut(
    `no dev shell of the flake loads ${file} as a module of numtide/devshell`,
    "list it in the shell's `imports` with `importTOML`, or enter the shell with `devshell develop`",
  );
}

function unlockedProblem(folder: string, toml: string, cause: string): Problem {
  return {
    code: "flake-left-out",
    message: `what ${displayPath(join(folder, FLAKE_NAME))} adds to ${displayPath(toml)} is left out, as it has no ${FLAKE_LOCK_NAME} and ${cause}`,
    help: `run \`nix flake lock\`, or write in ${LOCAL_CONFIG_NAME}: nixpkgs.flake = false`,
  };
}

/** False where the config has turned the flake off, or enters a whole Nix shell through `[from]`. */
export function wantsFlake({ layers }: Pick<Documents, "layers">): boolean {
  const choice = layers.map((layer) => booleanAt(layer, "nixpkgs", "flake")).findLast((value) => value !== undefined);
  return choice !== false && !layers.some((layer) => nodeAt(layer, "from"));
}

/** Whether the flake has to be asked. Only Nix can tell whether it loads the TOML file. */
export function mayLoadToml(documents: Documents, inputs: Inputs): boolean {
  const { folder, toml, warnings } = documents;
  if (!toml || !wantsFlake(documents)) return false;
  const file = join(folder, FLAKE_NAME);
  // A file that --config names is rarely the flake's, whose own TOML file numtide/devshell would then have to accept.
  if (basename(toml) !== CONFIG_NAME && !namesToml(peekAtNix(file, inputs), toml)) return false;
  if (inputs.read(join(folder, FLAKE_LOCK_NAME))) {
    if (!locksNumtide(folder, inputs)) return false;
  } else {
    // A file that is not allowed yet can only lead to the warning below.
    const code = peekAtNix(file, inputs.allowed?.has(file) ? inputs : new Inputs());
    if (!asksForNumtide(code)) return false;
    if (RELATIVE_INPUT.test(code)) {
      warnings.push(unlockedProblem(folder, toml, "takes a folder of the project as an input"));
      return false;
    }
  }
  if (!inputs.allowed || inputs.allowed.has(file)) return !!inputs.read(file);
  warn({
    message: `what ${displayPath(file)} adds is left out, as you have not allowed that file yet`,
    help: "read it, then run `devshell allow`",
  });
  return false;
}

/** Evaluates the flake, and returns documents in which its additions are plain layers. */
export async function withFlake(
  documents: Documents,
  inputs: Inputs,
  contextFor: (config: Config) => NixContext,
): Promise<Documents> {
  const { flakeAdditions, TOML_PLACEHOLDER } = await import("../../nix/flake/numtide-shell.ts");
  const { folder, toml = "" } = documents;
  // Merging drops the keys that it does not know, which a module may yet declare.
  const settings = documents.modules.length > 0 ? structuredClone(documents) : documents;
  const config = mergeDocuments({ ...settings, flakeLoadsToml: true }, EXTRAS, inputs);
  if (documents.problems.length > 0) return documents;
  const context = contextFor(config);
  const origin = flakeOrigin(join(folder, FLAKE_NAME), inputs);
  const isLocked = !!inputs.read(join(folder, FLAKE_LOCK_NAME));
  if (!isLocked && context.locked) {
    // Said at once, since the packages may then lack a pin too.
    warn(unlockedProblem(folder, toml, "--locked allows no new pins"));
    return documents;
  }
  const { spareLock } = await import("../../nix/flake/spare-lock.ts");
  const lock = isLocked ? undefined : await spareLock(folder, context, origin);
  const ask = async (flakeShell: FlakeShell): Promise<Report & { key: string; flakeShell: FlakeShell }> => {
    const flake = { ...flakeShell, extras: importedExtras(documents) };
    const report = await flakeAdditions(flake, { ...context, flakeShell }, origin);
    if (report.needsData) return ask({ ...flakeShell, needsData: true });
    const [name, ...more] = report.others ?? [];
    return name && more.length === 0 && !flakeShell.name ? ask({ ...flakeShell, name }) : { ...report, flakeShell };
  };
  const report = await ask({ folder, toml: relative(folder, toml), lock });
  const { additions, extras, key, flakeShell } = report;
  if (!additions)
    return {
      ...documents,
      flakeLoadsToml: false,
      warnings: [...documents.warnings, ...unseenLoad(toml, report, origin, inputs)],
    };
  const { devshell, env, commands } = additions.config;
  const place = env.findIndex(({ name }) => name === TOML_PLACEHOLDER);
  const layer = (table: PlainTable): TableNode => fromPlain(table, origin) as TableNode;
  const before = layer({ devshell: withoutDefaults(devshell), env: env.slice(0, place), commands });
  const after = layer({ env: env.slice(place).filter(({ name }) => name !== TOML_PLACEHOLDER) });
  const storePaths = additions.storePaths.map((path) => ({ ...path, origin }));
  return {
    ...withLayerAt(withLayerAt(withoutImports(documents, extras), documents.personalAt, after), 0, before),
    flakeLoadsToml: true,
    flakeShell,
    evaluated: { input: { files: [], extras: [], flake: { ...flakeShell, extras } }, key, storePaths },
  };
}

/** The same without Nix: the documents stay as they are unless the cache has the answer. */
export async function withCachedFlake(
  documents: Documents,
  inputs: Inputs,
  contextFor: (config: Config) => NixContext,
): Promise<Documents> {
  try {
    return await withFlake(documents, inputs, (config) => ({ ...contextFor(config), mayStartNix: false }));
  } catch (error) {
    if (error instanceof NeedsNixError || error instanceof UserError) return documents;
    throw error;
  }
}
