import { dirname, resolve } from "node:path";
import * as v from "valibot";
import { hasWildcard } from "../host/patterns.ts";
import type { Origin, Problem } from "../ui/errors.ts";
import { commandNameProblems, fileCommands } from "./commands.ts";
import type { Documents } from "./documents.ts";
import { dotenvPath } from "./dotenv/files.ts";
import { inStages } from "./dotenv/stages.ts";
import { envSteps, rootFallback, variableNameProblem } from "./env.ts";
import { type Extra, extraName } from "./extra.ts";
import type { Inputs } from "./inputs.ts";
import type { BaseShellSettings, Config, Contribution, EveryKey, Located, Step } from "./model.ts";
import { packageRef } from "./packages.ts";
import { changeFolderCode } from "./rebase.ts";
import { fileSchema, OLD_SPELLINGS } from "./schema/file.ts";
import { type Settings, settingsEntries } from "./schema/settings.ts";
import {
  emptyTable,
  entriesOf,
  fromPlain,
  itemsOf,
  type KeyPath,
  mergeTables,
  nested,
  nodeAt,
  originAt,
  type PlainTable,
  stringAt,
  type TableNode,
} from "./tree.ts";
import { parseMerged, validateFile } from "./validate.ts";

const NO_ORIGIN: Origin = { file: "", line: 1, column: 1, text: "" };

export function withCurrentSpellings(layer: TableNode, extras: readonly Extra[]): TableNode {
  const moves = [
    ...OLD_SPELLINGS,
    ...extras.flatMap(({ path, oldPaths = [] }) => oldPaths.map((old) => [old, path] as const)),
  ];
  return moves.reduce((result, [old, current]) => {
    const node = nodeAt(layer, ...old);
    return node ? mergeTables(nested(current, node), result) : result;
  }, layer);
}

/** `commands` is a list, or a table of commands and of categories' lists. */
function listedNames(tree: TableNode): string[] {
  const menu = nodeAt(tree, "commands");
  const commands = [
    ...itemsOf(menu),
    ...entriesOf(menu).flatMap(([, value]) => (value.kind === "table" ? value : itemsOf(value))),
  ];
  const options = [
    ...itemsOf(nodeAt(tree, "devshell", "packages")),
    ...commands.map((command) => (command.kind === "table" ? nodeAt(command, "package") : command)),
  ];
  return options.flatMap((option) => stringAt(option) ?? stringAt(option, "name") ?? []);
}

function expandExtras(
  userTree: TableNode,
  extras: readonly Extra[],
  { problems, modules }: Documents,
  inputs?: Inputs,
): { parts: Partial<Contribution>[]; options: Config["extras"]; tree: TableNode } {
  const parts: Partial<Contribution>[] = [];
  const options: Config["extras"] = {};
  const listed = listedNames(userTree);
  let tree = userTree;
  for (const extra of extras) {
    const node = nodeAt(tree, ...extra.path);
    const parsed = node && parseMerged(extra.schema, node, extra.path, problems);
    if (!node || parsed === undefined) continue;
    const origin = (...path: KeyPath): Origin => originAt(node, ...path);
    options[extraName(extra)] = parsed;
    const part = extra.expand(parsed, {
      origin,
      listed,
      variables: (...path) => envSteps(nodeAt(node, ...path), problems),
      package: (option, ...path) => packageRef(option, origin(...path)),
      read(written, ...key) {
        const path = resolve(dirname(origin(...key).file), written);
        const content = inputs?.read(path);
        return content && { path, content };
      },
      mayBelongToModule: (...path) => modules.length > 0 && !!(nodeAt(node, ...path) as TableNode | undefined)?.damaged,
      fail: (path, message, help) => problems.push({ message, origin: origin(...path), help }),
    });
    parts.push({ ...part, env: part.env?.map((step) => ({ origin: origin(), ...step })) });
    if (extra.restates) tree = mergeTables(extra.restates(node as TableNode), tree);
    if (extra.implies) tree = mergeTables(fromPlain(extra.implies(parsed), node.origin) as TableNode, tree);
  }
  return { parts, options, tree };
}

function baseShell(from: Settings["from"], origin: Origin, problems: Problem[]): BaseShellSettings | undefined {
  if (!from) return undefined;
  if ((from.flake === undefined) === (from.file === undefined)) {
    problems.push({
      message: "[from] needs either `flake` or `file`",
      origin,
      help: 'write flake = "." or file = "shell.nix"',
    });
  } else if (from.attr !== undefined && from.file === undefined) {
    problems.push({ message: "`attr` works only with `file`", origin, help: `write flake = ".#${from.attr}"` });
  }
  problems.push(...Object.keys(from.env ?? {}).flatMap((name) => variableNameProblem(name, origin) ?? []));
  return { ...from, origin };
}

/** In a pattern, `/./` marks where the folder's own name ends. */
function watchedPath(folder: string, path: string): string {
  return hasWildcard(path) ? `${folder}/./${path}` : resolve(folder, path);
}

/** The keys that do not come from the settings. */
type Gathered = "env" | "commands" | "files" | "services" | "extras" | "shells" | "warnings" | "extendedDataFolders";

function userConfig(
  settings: Settings,
  tree: TableNode,
  folder: string,
  problems: Problem[],
): EveryKey<Omit<Config, Gathered>> {
  const { devshell, nixpkgs, nix, from, aliases } = settings;
  const located = <T>(value: T, ...path: KeyPath): Located<T> => ({ value, origin: originAt(tree, ...path) });
  const given = <T>(value: T | undefined, ...path: KeyPath): Located<T> | undefined =>
    value === undefined ? undefined : located(value, ...path);
  const packages = (key: "packages" | "packagesFrom"): Config["packages"] =>
    devshell[key].map((option, index) => packageRef(option, originAt(tree, "devshell", key, index)));
  const steps = (key: "startup" | "interactive" | "leave"): Step[] =>
    Object.entries<Settings["devshell"]["startup"][string]>(devshell[key]).map(([name, { deps, cwd, ...step }]) => ({
      name,
      ...step,
      text: cwd && step.text.trim() ? `${changeFolderCode(cwd, `the step "${name}"`)}; ${step.text}` : step.text,
      deps: deps.map((dep, index) => located(dep, "devshell", key, name, "deps", index)),
      origin: originAt(tree, "devshell", key, name),
    }));
  return {
    name: devshell.name,
    motd: given(devshell.motd, "devshell", "motd"),
    meta: devshell.meta as PlainTable,
    packages: [
      ...packages("packages"),
      ...packages("packagesFrom").map((ref) => ({ ...ref, mode: "inputs" as const })),
    ],
    startup: steps("startup"),
    interactive: steps("interactive"),
    leave: steps("leave"),
    aliases: Object.entries(aliases).map(([name, text]) => ({ name, text, origin: originAt(tree, "aliases", name) })),
    loadProfiles: devshell.load_profiles,
    bashPackage: devshell.bashPackage
      ? packageRef(devshell.bashPackage, originAt(tree, "devshell", "bashPackage"))
      : undefined,
    rootFallback: rootFallback(nodeAt(tree, "devshell", "prj_root_fallback"), problems),
    menu: { width: Math.ceil(devshell.menu.width), interpolate: devshell.menu.interpolate },
    watch: [...new Set(devshell.watch.map((path) => watchedPath(folder, path)))],
    dotenv: devshell.dotenv.map((file) => dotenvPath(folder, file)),
    dotenvFiles: devshell.dotenv,
    reload: devshell.reload,
    setupHooks: devshell.setup_hooks,
    nixpkgs: {
      url: given(nixpkgs.url, "nixpkgs", "url"),
      config: nixpkgs.config as PlainTable,
      overlays: nixpkgs.overlays.map((overlay, index) => located(overlay, "nixpkgs", "overlays", index)),
      flake: given(nixpkgs.flake, "nixpkgs", "flake"),
      systems: nixpkgs.systems,
      versionIndex: given(nixpkgs.version_index, "nixpkgs", "version_index"),
    },
    nix: { substituters: nix.substituters, trustedPublicKeys: nix["trusted-public-keys"] },
    from: baseShell(from, originAt(tree, "from"), problems),
  };
}

/**
 * Validates and merges the layers. What is wrong is added to `documents.problems` and left out of the result.
 * While a Nix module is still unevaluated, an unknown key may be one of its options, and is only a warning.
 */
export function mergeDocuments(documents: Documents, extras: readonly Extra[], inputs?: Inputs): Config {
  const { problems } = documents;
  const warnings = [...documents.warnings];
  const schema = fileSchema(extras);
  for (const { problem, unknownKey } of documents.layers.flatMap((layer) => validateFile(schema, layer))) {
    if (!unknownKey || documents.modules.length === 0) problems.push(problem);
    else
      warnings.push({
        ...problem,
        message: `unchecked key \`${unknownKey}\``,
        help: "a Nix module may declare it; `devshell allow` lets devshell evaluate the module",
      });
  }
  const layers = documents.layers.map((layer) => withCurrentSpellings(layer, extras));
  const written = layers.reduce(mergeTables, emptyTable(NO_ORIGIN));
  const { parts, options, tree } = expandExtras(written, extras, documents, inputs);
  const settingsSchema = v.object(settingsEntries);
  const settings = parseMerged(settingsSchema, tree, [], problems) ?? v.parse(settingsSchema, {});
  const user = userConfig(settings, tree, documents.folder, problems);
  const env = layers.flatMap((layer) => ["env", "envs"].flatMap((key) => envSteps(nodeAt(layer, key), problems)));
  const commands = [
    ...parts.flatMap((part) => part.commands ?? []).map((command) => ({ ...command, isFromExtra: true })),
    ...layers.flatMap((layer) => fileCommands(nodeAt(layer, "commands"), problems)),
  ];
  problems.push(...commandNameProblems(commands));
  return {
    ...user,
    // The earlier package wins a collision and the later variable or step wins, so the user's own setting always wins.
    packages: [...user.packages, ...parts.flatMap((part) => part.packages ?? [])],
    ...inStages(
      [...parts.flatMap((part) => part.env ?? []), ...env],
      user.dotenvFiles,
      (index) => originAt(tree, "devshell", "dotenv", index, "after"),
      problems,
    ),
    nixpkgs: { ...user.nixpkgs, flakeLoadsToml: documents.flakeLoadsToml },
    startup: [...parts.flatMap((part) => part.startup ?? []), ...user.startup],
    commands,
    files: parts.flatMap((part) => part.files ?? []),
    services: parts.flatMap((part) => part.services ?? []),
    extras: options,
    shells: documents.shells,
    warnings,
  };
}
