// Adds to a project's config what its flake sets beside the TOML file, where it loads that with numtide/devshell.

import { basename, join, relative } from "node:path";
import { type Documents, isFileImport, withLayerAt } from "../config/documents.ts";
import { CONFIG_NAME, FLAKE_NAME, LOCAL_CONFIG_NAME } from "../config/find.ts";
import type { Inputs } from "../config/inputs.ts";
import { mergeDocuments } from "../config/merge.ts";
import type { Config } from "../config/model.ts";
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
} from "../config/tree.ts";
import { EXTRAS } from "../extras/index.ts";
import { FLAKE_LOCK_NAME } from "../nix/flake/flake-lock.ts";
import type { FlakeAdditions } from "../nix/flake/numtide-shell.ts";
import { NeedsNixError, type NixContext } from "../nix/run/context.ts";
import { type Origin, type Problem, UserError } from "../ui/errors.ts";
import { displayPath, warn } from "../ui/report.ts";
import { locksNumtide, namesToml, peekAtNix } from "./numtide.ts";

/** One command may open a project several times, and should warn only once. */
const warned = new Set<string>();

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

/** Warns where the flake names the TOML file but its default shell never passed it to `importTOML`. */
function unseenLoad(toml: string, origin: Origin, inputs: Inputs): Problem[] {
  if (!namesToml(peekAtNix(origin.file, inputs), toml)) return [];
  return [
    {
      message: `the flake's default dev shell does not load ${displayPath(toml)} with numtide/devshell's \`importTOML\` or \`fromTOML\`, so what the flake adds is left out`,
      origin,
      help: "load it with one of those; if another shell of the flake does, make that the default too, or enter it with `devshell develop .#NAME`",
    },
  ];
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
  if (!locksNumtide(folder, inputs)) {
    if (!inputs.read(join(folder, FLAKE_LOCK_NAME)) && namesToml(peekAtNix(file, inputs), toml))
      warnings.push({
        message: `${displayPath(file)} loads ${displayPath(toml)}, but what it adds is left out, as it has no ${FLAKE_LOCK_NAME}`,
        help: `run \`nix flake lock\`, or write in ${LOCAL_CONFIG_NAME}: nixpkgs.flake = false`,
      });
    return false;
  }
  if (!inputs.allowed || inputs.allowed.has(file)) return !!inputs.read(file);
  if (warned.has(file)) return false;
  warned.add(file);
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
  const { flakeAdditions, TOML_PLACEHOLDER } = await import("../nix/flake/numtide-shell.ts");
  const { folder, toml = "" } = documents;
  // Merging drops the keys that it does not know, which a module may yet declare.
  const settings = documents.modules.length > 0 ? structuredClone(documents) : documents;
  const config = mergeDocuments({ ...settings, flakeLoadsToml: true }, EXTRAS, inputs);
  if (documents.problems.length > 0) return documents;
  const context = contextFor(config);
  const origin = flakeOrigin(join(folder, FLAKE_NAME), inputs);
  const flake = { folder, toml: relative(folder, toml), extras: importedExtras(documents) };
  const { additions, extras, key } = await flakeAdditions(flake, context, origin);
  if (!additions)
    return {
      ...documents,
      flakeLoadsToml: false,
      warnings: [...documents.warnings, ...unseenLoad(toml, origin, inputs)],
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
    evaluated: { input: { files: [], extras: [], flake: { ...flake, extras } }, key, storePaths },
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
