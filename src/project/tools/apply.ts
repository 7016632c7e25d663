// Replaces a config's optional packages and installers' tools with plain config, so that no later stage knows of them.

import { rmSync } from "node:fs";
import { projectState } from "../../cache/layout.ts";
import { type Documents, withLayerAt } from "../../config/documents.ts";
import { type Inputs, NotAllowedError } from "../../config/inputs.ts";
import { mergeDocuments } from "../../config/merge.ts";
import type { Config } from "../../config/model.ts";
import { isForSystem, packageOf } from "../../config/packages.ts";
import { fromPlain, type PlainTable, type TableNode } from "../../config/tree.ts";
import { EXTRAS } from "../../extras/index.ts";
import { currentSystem } from "../../host/environment.ts";
import { readCachedJson, writeAtomically } from "../../host/files.ts";
import { mergedConfig } from "../../interop/part.ts";
import { packageSet, setKey } from "../../nix/packages/package-set.ts";
import { resolvePackages } from "../../nix/packages/resolve.ts";
import { NeedsNixError, type NixContext } from "../../nix/run/context.ts";
import { familyName } from "../../nix/versions/numbering.ts";
import { type Problem, UserError, unlessFaulty } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { downloadConfig, installerConfig, knownVersion, lockedVersion, parseInstalledTool } from "./installers.ts";
import { keepsTable, renamed } from "./layers.ts";
import { type Choice, chooseSubstitutes, obstacleOf, requestFor, splitName } from "./substitutes.ts";
import { toolchainFaultFile, withUsualRust } from "./toolchain.ts";
import { substituteWarnings } from "./warnings.ts";
import { isInstallerName, isToolEntry, packageEntries, type ToolEntry } from "./wishes.ts";

/** By the name as it is written. */
type Choices = Record<string, Choice>;

function choicesFile(folder: string): string {
  return projectState(folder, "substitutes.json");
}

/** What could not be had earlier, such as while the network was down, is looked for again. */
export function forgetSubstitutes(folder: string): void {
  for (const file of [choicesFile(folder), toolchainFaultFile(folder)])
    unlessFaulty(() => rmSync(file, { force: true }));
}

/** A tool whose installer cannot be had, or cannot find it, is left out like one that nixpkgs lacks. */
async function withInstallerChecked(choice: Choice, { node }: ToolEntry, context: NixContext): Promise<Choice> {
  try {
    if (!choice.name || !isInstallerName(choice.name)) return choice;
    const { packages } = parseInstalledTool(choice.name, node.origin).installer;
    await resolvePackages(
      packages.map((name) => requestFor(name, node.origin)),
      context,
    );
    await lockedVersion(choice.name, node.origin, context);
    return choice;
  } catch (error) {
    if (context.locked) throw error;
    return { obstacle: obstacleOf(error) };
  }
}

/** The choices are kept for each package set, so that a missing package does not start Nix at every entry. */
async function choicesFor(
  entries: readonly ToolEntry[],
  folder: string,
  context: NixContext,
  failedBuilds: readonly Problem[],
): Promise<Choices> {
  if (entries.length === 0) return {};
  const key = setKey(await packageSet([], context), context);
  const kept = readCachedJson<Record<string, Choices>>(choicesFile(folder)) ?? {};
  const choices = (!context.refresh && kept[key]) || {};
  const open = entries.filter(({ name }) => !Object.hasOwn(choices, name));
  if (open.length === 0 && failedBuilds.length === 0) return choices;
  const wishes = open.map(({ name, node }) => ({ name, origin: node.origin }));
  // Under --locked, a version that needs a pin is taken as it is, and entering then says that the lock lacks it.
  const made = await chooseSubstitutes(wishes, context, !context.locked);
  for (const [at, entry] of open.entries())
    choices[entry.name] = await withInstallerChecked(made[at] as Choice, entry, context);
  for (const { origin: _, unbuildable, ...problem } of failedBuilds) {
    const help = [problem.help, "`devshell reload` tries again"].filter(Boolean).join("\n");
    for (const [written, { name }] of Object.entries(choices))
      if (name === unbuildable) choices[written] = { obstacle: { ...problem, help } };
  }
  if (!made.some(({ isUnconfirmed }) => isUnconfirmed))
    writeAtomically(choicesFile(folder), JSON.stringify({ ...kept, [key]: choices }));
  return choices;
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
    const choices = await choicesFor(entries, documents.folder, context, failedBuilds);
    const notDownloaded = entries.filter(({ name }) => choices[name]?.name || !documents.downloads?.[name]);
    const warnings = [...Map.groupBy(notDownloaded, ({ node }) => displayPath(node.origin.file))].flatMap(
      ([file, own]) =>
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
  const toolVersions: Record<string, string> = {};
  const taken = optional.flatMap(({ name }) => choices[name] ?? []);
  const permittedInsecurePackages = taken.flatMap(({ accepts = [] }) => accepts);
  const added: PlainTable[] =
    permittedInsecurePackages.length > 0 ? [{ nixpkgs: { config: { permittedInsecurePackages } } }] : [];
  for (const entry of all.filter(isToolEntry)) {
    const { origin } = entry.node;
    const choice = optional.includes(entry) ? choices[entry.name] : undefined;
    const asWritten = entry.name.startsWith("repo:") || isOverridden(entry, all) ? undefined : entry.name;
    const name = choice ? choice.name : asWritten;
    const download = choice && !name && documents.downloads?.[entry.name];
    if (choice && !name && keepsTable(documents.layers, entry))
      warnings.push({
        message: `[${entry.path.slice(0, -1).join(".")}] has its usual version in place of \`${entry.name}\``,
      });
    if (download) added.push(downloadConfig(download));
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
  const names = { toolNames, toolVersions, optionalNames: taken.flatMap(({ name }) => name ?? []) };
  const result = { ...documents, ...names, layers, warnings: [...config.warnings, ...warnings] };
  const { origin } = (all.find(isToolEntry) as ToolEntry).node;
  return added.length > 0 ? withLayerAt(result, 0, fromPlain(mergedConfig(added), origin) as TableNode) : result;
}
