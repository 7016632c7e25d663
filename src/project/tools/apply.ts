// Replaces a config's optional packages and installers' tools with plain config, so that no later stage knows of them.

import { type Documents, withLayerAt } from "../../config/documents.ts";
import { type Inputs, NotAllowedError } from "../../config/inputs.ts";
import { mergeDocuments } from "../../config/merge.ts";
import type { Config } from "../../config/model.ts";
import { isForSystem, packageOf } from "../../config/packages.ts";
import { booleanAt, fromPlain, type PlainTable, type TableNode } from "../../config/tree.ts";
import { EXTRAS } from "../../extras/index.ts";
import { currentSystem } from "../../host/environment.ts";
import { mergedConfig } from "../../interop/part.ts";
import { NeedsNixError, type NixContext } from "../../nix/run/context.ts";
import { familyName } from "../../nix/versions/numbering.ts";
import { type Problem, UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { type Choices, choicesFor, forgetSubstitutes } from "./choices.ts";
import { Releases } from "./downloads.ts";
import { installerConfig, knownVersion, lockedVersion, parseInstalledTool } from "./installers.ts";
import { keepsTable, renamed } from "./layers.ts";
import { type Choice, splitName, type Wish } from "./substitutes.ts";
import { ToolPins } from "./tool-pins.ts";
import { withUsualRust } from "./toolchain.ts";
import { substituteWarnings } from "./warnings.ts";
import { isInstallerName, isToolEntry, packageEntries, type ToolEntry } from "./wishes.ts";

function wishOf({ name, node }: ToolEntry): Wish {
  return { name, origin: node.origin };
}

/** A later file that names the same package has chosen another version of it. */
function isOverridden(entry: ToolEntry, all: readonly ToolEntry[]): boolean {
  const subject = ({ path, name }: ToolEntry): string =>
    path.at(-1) === "package" ? path.join() : splitName(name).base;
  return entry.isOptional && all.some((other) => other.layer > entry.layer && subject(other) === subject(entry));
}

/** A project with no shared file of its own keeps its settings in the personal one. */
function withSettingsFile(choice: Choice, { toml }: Documents): Choice {
  const { obstacle } = choice;
  return !toml && obstacle?.helpForLocalFile
    ? { ...choice, obstacle: { ...obstacle, help: obstacle.helpForLocalFile } }
    : choice;
}

/** Where the package set cannot be had, each package stays as it is written, and entering reports the cause. */
async function choicesAndWarnings(
  entries: readonly ToolEntry[],
  documents: Documents,
  context: NixContext,
  mayLookUp: boolean,
  failedBuilds: readonly Problem[],
): Promise<{ choices: Choices; warnings: Problem[] }> {
  try {
    const choices = await choicesFor(entries.map(wishOf), documents, context, failedBuilds);
    const warnings = [...Map.groupBy(entries, ({ node }) => displayPath(node.origin.file))].flatMap(([file, own]) =>
      substituteWarnings(
        file,
        own.map(({ name }) => [name, withSettingsFile(choices[name] as Choice, documents)] as const),
      ),
    );
    return { choices, warnings };
  } catch (error) {
    if (!mayLookUp && (error instanceof NeedsNixError || error instanceof UserError))
      return { choices: {}, warnings: [] };
    if (!(error instanceof UserError) || error instanceof NotAllowedError || context.locked) throw error;
    const message = `the packages cannot be looked up: ${error.message}`;
    return { choices: {}, warnings: [{ code: "direnv-gives-more", message, help: error.problems[0]?.help }] };
  }
}

/**
 * `mayLookUp` is false for commands that only read the config, such as `check`. They use what was found earlier, and
 * otherwise take each package as it is written.
 */
export async function withTools(
  documents: Documents,
  inputs: Inputs,
  contextFor: (config: Config) => NixContext,
  mayLookUp: boolean,
  failedBuilds: readonly Problem[] = [],
): Promise<Documents> {
  const config = mergeDocuments(documents, EXTRAS, inputs);
  if (documents.problems.length > 0) return documents;
  const all = packageEntries(documents.layers);
  const context = { ...contextFor(config), ...(!mayLookUp && { mayStartNix: false, refresh: false }) };
  const withOtherRust = await withUsualRust(documents, config, context, mayLookUp);
  if (withOtherRust) return withTools(withOtherRust, inputs, contextFor, mayLookUp, failedBuilds);
  const isWanted = (entry: ToolEntry): boolean =>
    !isOverridden(entry, all) && isForSystem(packageOf(entry.node) ?? entry, currentSystem());
  const isProvided = (name: string, language?: string): boolean =>
    Object.hasOwn(config.extras, `language.${language}`) ||
    all.some((one) => familyName(one.name) === familyName(name));
  const optional = all.filter((entry) => entry.isOptional && isWanted(entry));
  const { choices, warnings } = await choicesAndWarnings(optional, documents, context, mayLookUp, failedBuilds);
  const layers = [...documents.layers];
  const pins = new ToolPins(context);
  const toolVersions: Record<string, string> = Object.fromEntries(
    optional.flatMap((entry) => new Releases(wishOf(entry), documents.fallbacks, pins).pinnedVersions()),
  );
  const taken = optional.flatMap(({ name }) => choices[name] ?? []);
  const permittedInsecurePackages = taken.flatMap(({ accepts = [] }) => accepts);
  const added: PlainTable[] =
    permittedInsecurePackages.length > 0 ? [{ nixpkgs: { config: { permittedInsecurePackages } } }] : [];
  const morePaths = taken.flatMap(({ morePaths = [] }) => morePaths);
  if (morePaths.length > 0) added.push({ devshell: { packages: morePaths } });
  for (const entry of all.filter(isToolEntry)) {
    const { origin } = entry.node;
    const choice = optional.includes(entry) ? choices[entry.name] : undefined;
    if (choice && !choice.name && mayLookUp && !booleanAt(entry.node, "optional")) {
      const { message, ...rest } = choice.obstacle ?? {
        message: "nixpkgs does not have it",
        help: "write it as in `repo:jdx/hk@1`, for a repository on GitHub",
      };
      forgetSubstitutes(documents.folder);
      throw new UserError({ ...rest, message: `\`${entry.name}\` cannot be had: ${message}`, origin });
    }
    const asWritten = entry.name.startsWith("repo:") || isOverridden(entry, all) ? undefined : entry.name;
    const name = choice ? choice.name : asWritten;
    if (choice && !name && keepsTable(documents.layers, entry))
      warnings.push({
        message: `[${entry.path.slice(0, -1).join(".")}] has its usual version in place of \`${entry.name}\``,
      });
    const isInstalled = name !== undefined && isInstallerName(name);
    layers[entry.layer] = renamed(layers[entry.layer] as TableNode, entry, isInstalled ? undefined : name);
    if (!isInstalled || !isWanted(entry)) continue;
    const tool = parseInstalledTool(name, origin);
    const needsVersion = mayLookUp && (choice || !entry.isOptional);
    const version = needsVersion ? await lockedVersion(name, origin, context) : knownVersion(name, context);
    if (version) toolVersions[name] = version;
    added.push(installerConfig({ ...tool, version: version ?? tool.version }, entry.isOptional, isProvided));
  }
  const toolNames = all.filter((entry) => isToolEntry(entry) && !isOverridden(entry, all)).map(({ name }) => name);
  const toolFaults = optional.flatMap(({ name }): Problem[] => {
    const { mayPass, obstacle } = choices[name] ?? {};
    const message = `\`${name}\` cannot be looked up${obstacle ? `: ${obstacle.message}` : ""}`;
    return mayPass ? [{ message, detail: obstacle?.detail, help: obstacle?.help }] : [];
  });
  const names = { toolNames, toolVersions, optionalNames: taken.flatMap(({ name }) => name ?? []), toolFaults };
  const result = { ...documents, ...names, layers, warnings: [...config.warnings, ...warnings] };
  const { origin } = (all.find(isToolEntry) as ToolEntry).node;
  return added.length > 0 ? withLayerAt(result, 0, fromPlain(mergedConfig(added), origin) as TableNode) : result;
}
