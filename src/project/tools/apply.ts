// Replaces a config's optional packages and installers' tools with plain config, so that no later stage knows of them.

import { rmSync } from "node:fs";
import { projectState } from "../../cache/layout.ts";
import { type Documents, withLayerAt } from "../../config/documents.ts";
import { type Inputs, NotAllowedError } from "../../config/inputs.ts";
import { mergeDocuments } from "../../config/merge.ts";
import type { Config } from "../../config/model.ts";
import { isForSystem, packageOf } from "../../config/packages.ts";
import { fromPlain, type TableNode } from "../../config/tree.ts";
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
import { downloads, knownRelease, lockedRelease, pinnedRelease, prefersRelease, releaseSources } from "./downloads.ts";
import { installerConfig, knownVersion, lockedVersion, parseInstalledTool } from "./installers.ts";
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

/** Where no release can be had either, nixpkgs' reason stands, and the other one is added to it. */
async function withReleaseTried(
  choice: Choice,
  { name, node }: ToolEntry,
  documents: Documents,
  context: NixContext,
): Promise<Choice> {
  const sources = releaseSources(name, documents.releases);
  if (!sources.some((source) => prefersRelease(choice, source))) return choice;
  try {
    for (const source of sources) await lockedRelease(source, node.origin, context);
    return { isRelease: true };
  } catch (error) {
    const { message, help } = obstacleOf(error);
    if (choice.name) return choice;
    const detail = [choice.obstacle?.detail, `no release could be downloaded instead: ${message}`];
    const obstacle = { message: "nixpkgs does not have it", help, ...choice.obstacle };
    return { obstacle: { ...obstacle, detail: detail.filter(Boolean).join("\n") } };
  }
}

/** The choices are kept for each package set, so that a missing package does not start Nix at every entry. */
async function choicesFor(
  entries: readonly ToolEntry[],
  documents: Documents,
  context: NixContext,
  failedBuilds: readonly Problem[],
): Promise<Choices> {
  if (entries.length === 0) return {};
  const file = choicesFile(documents.folder);
  const key = setKey(await packageSet([], context), context);
  const kept = readCachedJson<Record<string, Choices>>(file) ?? {};
  const choices = (!context.refresh && kept[key]) || {};
  for (const { name } of entries) {
    // The lock decides, so that a team has the same program whatever each one's nixpkgs could give.
    const sources = releaseSources(name, documents.releases);
    if (sources.length > 0 && sources.every((source) => pinnedRelease(source, context)))
      choices[name] = { isRelease: true };
    else if (choices[name]?.isRelease && !sources.every((source) => knownRelease(source, context)))
      delete choices[name];
  }
  const open = entries.filter(({ name }) => !Object.hasOwn(choices, name));
  if (open.length === 0 && failedBuilds.length === 0) return choices;
  const wishes = open.map(({ name, node }) => ({ name, origin: node.origin }));
  // Under --locked, a version that needs a pin is taken as it is, and entering then says that the lock lacks it.
  const made = await chooseSubstitutes(wishes, context, !context.locked);
  for (const [at, entry] of open.entries()) {
    const choice = await withInstallerChecked(made[at] as Choice, entry, context);
    choices[entry.name] = await withReleaseTried(choice, entry, documents, context);
  }
  for (const { origin: _, unbuildable, ...problem } of failedBuilds) {
    const help = [problem.help, "`devshell reload` tries again"].filter(Boolean).join("\n");
    for (const entry of entries.filter(({ name }) => choices[name]?.name === unbuildable))
      choices[entry.name] = await withReleaseTried({ obstacle: { ...problem, help } }, entry, documents, context);
  }
  if (!made.some(({ isUnconfirmed }) => isUnconfirmed))
    writeAtomically(file, JSON.stringify({ ...kept, [key]: choices }));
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
    const choices = await choicesFor(entries, documents, context, failedBuilds);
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
  const released = optional.filter(({ name }) => choices[name]?.isRelease);
  const { configs: added, versions: toolVersions } = downloads(
    released.flatMap(({ name }) => releaseSources(name, documents.releases).map((source) => [name, source] as const)),
    context,
  );
  const taken = optional.flatMap(({ name }) => choices[name] ?? []);
  const permittedInsecurePackages = taken.flatMap(({ accepts = [] }) => accepts);
  if (permittedInsecurePackages.length > 0) added.push({ nixpkgs: { config: { permittedInsecurePackages } } });
  for (const entry of all.filter(isToolEntry)) {
    const { origin } = entry.node;
    const choice = optional.includes(entry) ? choices[entry.name] : undefined;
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
  const names = { toolNames, toolVersions, optionalNames: taken.flatMap(({ name }) => name ?? []) };
  const result = { ...documents, ...names, layers, warnings: [...config.warnings, ...warnings] };
  const { origin } = (all.find(isToolEntry) as ToolEntry).node;
  return added.length > 0 ? withLayerAt(result, 0, fromPlain(mergedConfig(added), origin) as TableNode) : result;
}
