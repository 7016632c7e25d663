import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { cachePath } from "../cache/layout.ts";
import { publishFolder, sealFolders } from "../cache/publish.ts";
import type { DotenvFile } from "../config/dotenv/files.ts";
import { withNamesSetBefore } from "../config/dotenv/stages.ts";
import { type GeneratedFile, jsonWithoutOrigins } from "../config/model.ts";
import { needsBash } from "../config/word.ts";
import { findHostProgram } from "../host/environment.ts";
import { fileNameKey, statIfPresent, unlessMissing } from "../host/files.ts";
import { hashData } from "../host/hash.ts";
import type { Closure } from "../nix/packages/closure.ts";
import { ROOT_LINK } from "../plan/colon-root.ts";
import { isRunnable } from "../plan/command-graph.ts";
import { definesMenu, MENU_COMMAND, typedName } from "../plan/commands.ts";
import type { MotdPart } from "../plan/motd.ts";
import { type Plan, partsOf, wantedPackages } from "../plan/plan.ts";
import { hiddenNames } from "../plan/secrets.ts";
import { runsInEntry } from "../plan/steps.ts";
import { GRAPH_FILE } from "../plan/stored-graph.ts";
import type { Activation, VariableStep } from "../shell/activation.ts";
import type { Enterable } from "../shell/entry.ts";
import { call } from "../shell/quote.ts";
import { UserError } from "../ui/errors.ts";
import { BUILD_ID } from "../version.ts";
import { allCommandFiles, OWN_FOLDER, type Placement, scriptText, shebang } from "./command-files.ts";
import { findCompletions } from "./completions.ts";
import { type BaseShell, entryFiles } from "./entry-files.ts";
import { interpreterFiles } from "./interpreters.ts";
import { type Environment, MANIFEST, readEnvironment, USED_MARK } from "./manifest.ts";
import { fixedMenus, menuEntries, menuPrinter } from "./menu.ts";
import { ownVariablesScript, secretOwners } from "./own-variables.ts";
import menuSupport from "./scripts/menu.bash" with { type: "text" };
import { storedGraph } from "./task-definitions.ts";
import { trackedStepsOf } from "./tracked-steps.ts";
import { mergedTree } from "./tree.ts";
import { builtInSteps, resolveSteps, resolveValue } from "./variables.ts";

export interface Ingredients {
  plan: Plan;
  closure: Closure;
  base?: BaseShell;
  /** The named shell that was chosen. */
  use?: string;
}

const NO_BASE: BaseShell = { variables: [], startup: [], interactive: [], roots: [] };

export function chooseBash({ bashPackage }: Plan, closure: Closure): string {
  const outputs = (bashPackage && closure.find(bashPackage)?.paths) ?? [];
  const packaged = outputs.map(({ path }) => `${path}/bin/bash`).find((path) => statIfPresent(path));
  if (!packaged && outputs.length > 0 && !bashPackage?.optional) {
    throw new UserError({
      message: `the package \`${bashPackage?.name}\` has no bin/bash`,
      origin: bashPackage?.origin,
      help: "name `bashInteractive`, or remove `bashPackage`",
    });
  }
  const bash = packaged ?? findHostProgram("bash");
  if (bash) return bash;
  throw new UserError({
    message: "devshell needs bash, and there is none on PATH",
    help: 'install bash, or add to [devshell]: bashPackage = "bashInteractive"',
  });
}

function fixedValue(steps: readonly VariableStep[], name: string): string | undefined {
  const step = steps.findLast((candidate) => candidate.name === name);
  const [part] = step?.kind === "set" && step.value.length === 1 ? step.value : [];
  return part?.kind === "text" ? part.text : undefined;
}

/** Everything in the environment but the links to the packages. */
function compose(
  { plan, closure, base: nixShell = NO_BASE, use }: Ingredients,
  placement: Placement,
): { files: GeneratedFile[]; enterable: Enterable; dotenv: DotenvFile[] } {
  const { dir, bash, tree, treeOnDisk, binary } = placement;
  const steps = resolveSteps(plan.env, closure);
  const baseFiles = Object.entries(nixShell.files ?? {}).map(([name, text]) => ({
    name,
    text,
    path: `${OWN_FOLDER}/${name}`,
  }));
  const named = baseFiles.map(
    ({ name, path }): VariableStep => ({ kind: "set", name, value: [{ kind: "text", text: `${dir}/${path}` }] }),
  );
  const base = {
    ...nixShell,
    variables: [...steps.filter((step) => step.isLeftover), ...nixShell.variables, ...named],
  };
  const dotenv = plan.dotenv.map((file) =>
    withNamesSetBefore(
      file,
      plan.env,
      nixShell.variables.map(({ name }) => name),
    ),
  );
  const entries = menuEntries(plan.commands, closure);
  const menus = fixedMenus(entries, plan.menuWidth);
  const runMenu: MotdPart = { kind: "code", source: '"$(menu)"' };
  const builtIn = builtInSteps({
    dir,
    name: plan.name,
    use,
    nixpkgsPath: closure.nixpkgsPath,
    hasManuals: !!statIfPresent(`${treeOnDisk}/share/man`),
  });
  const activation: Activation = {
    builtIn,
    variables: steps.filter((step) => !step.isLeftover),
    motd: plan.motd.map((part) => (part.kind === "menu" && !menus ? runMenu : part)),
    menus: menus ?? [],
  };
  const hasSteps = [...base.startup, ...plan.startup].some(runsInEntry);
  const runsCode =
    hasSteps || [...activation.motd, ...partsOf([...base.variables, ...activation.variables])].some(needsBash);
  const enterable: Enterable = {
    dir,
    // With -p, bash neither runs the user's BASH_ENV nor takes their exported functions and options.
    launcher: [(!plan.bashPackage?.origin && base?.bash) || bash, "--norc", "-p", `${dir}/${OWN_FOLDER}/launch.bash`],
    localeArchive: fixedValue(activation.variables, "LOCALE_ARCHIVE"),
    activation: runsCode ? undefined : { ...activation, builtIn: [...base.variables, ...builtIn] },
    // An extra's variables and scripts name it too.
    usesDataFolder: jsonWithoutOrigins([plan, base.startup]).includes("PRJ_DATA_DIR"),
    extendedDataFolders: plan.extendedDataFolders ?? [],
    trackedSteps: trackedStepsOf({ plan, closure, base: nixShell }),
    completions: findCompletions(treeOnDisk, dir),
    aliases: (plan.aliases ?? []).map(({ name, text }) => ({ name, text })),
    commands: plan.commands
      .flatMap((command) => (isRunnable(command) && !command.unlisted && command.name) || [])
      .filter((name) => typedName(name) === name && !plan.aliases?.some((alias) => alias.name === name)),
    hasLeaveSteps: !!plan.leave?.length,
  };
  const expander = menus ? "" : `${call("source", `${dir}/${OWN_FOLDER}/library.bash`)}\n`;
  const menu = `${shebang(bash)}\n${expander}${menuSupport}${menuPrinter(entries, plan.menuWidth, menus)}`;
  const owners = secretOwners(plan);
  const scripts = [
    ...allCommandFiles(plan.commands, placement),
    ...owners.map(({ path, variables }) => ({ path, text: "", variables })),
    ...plan.files.map((file) => ({
      ...file,
      path: `${OWN_FOLDER}/${file.path}`,
      text: file.executable && !file.variables ? scriptText(file.text, bash) : file.text,
    })),
  ];
  const files = [
    ...entryFiles({
      dir,
      binary,
      base,
      activation,
      startup: plan.startup,
      interactive: [...base.interactive, ...plan.interactive],
      leave: plan.leave ?? [],
      dotenv,
      hasSecrets: [...plan.env, ...scripts.flatMap((file) => file.variables ?? [])].some((step) => step.secret),
      rootFallback: (plan.rootFallback && resolveValue(plan.rootFallback, closure)[0]) ?? [],
      runsCode,
      enterable,
    }),
    { path: `${OWN_FOLDER}/${GRAPH_FILE}`, text: JSON.stringify(storedGraph({ plan, closure, base: nixShell }, tree)) },
    ...baseFiles,
    ...(definesMenu(plan.commands) ? [] : [{ path: `bin/${MENU_COMMAND}`, text: menu, executable: true }]),
    ...scripts.map((file) =>
      file.variables
        ? {
            path: file.path,
            text: ownVariablesScript(
              file,
              resolveSteps(file.variables, closure),
              placement,
              owners.find(({ starter }) => starter === file.path)?.name,
            ),
            executable: true,
          }
        : file,
    ),
  ];
  return { files, enterable, dotenv };
}

/**
 * The name under which numtide/devshell links the entrypoint into `bin`. A project is often named after a program, so
 * the link is left out where it would hide one of the user's, or devshell itself.
 */
function entrypointName({ name, meta }: Plan): string | undefined {
  const sanitized = name.replace(/^\.+/, "").replace(/[^\w+.?=-]+/g, "-");
  const chosen = typeof meta.mainProgram === "string" ? meta.mainProgram : sanitized;
  const isUsable = /^[^./][^/]{0,200}$/.test(chosen) && chosen !== "devshell" && !findHostProgram(chosen);
  return isUsable ? chosen : undefined;
}

function writeFolder(
  draft: string,
  files: readonly GeneratedFile[],
  { tree, treeOnDisk }: Placement,
  ownName?: string,
): void {
  const key = fileNameKey(draft);
  const taken = new Set(files.map(({ path }) => key(path)));
  for (const folder of new Set(["bin", ...files.map(({ path }) => dirname(path))])) {
    mkdirSync(`${draft}/${folder}`, { recursive: true });
    taken.add(folder);
  }
  for (const { path, text, executable } of files)
    writeFileSync(`${draft}/${path}`, text, { mode: executable ? 0o555 : 0o444 });
  writeFileSync(`${draft}/${USED_MARK}`, "");
  const programs = (unlessMissing(() => readdirSync(`${treeOnDisk}/bin`)) ?? []).map((name) => `bin/${name}`);
  for (const path of [...readdirSync(treeOnDisk), ...programs]) {
    if (!taken.has(key(path))) symlinkSync(`${tree}/${path}`, `${draft}/${path}`);
  }
  if (ownName && !statIfPresent(`${draft}/bin/${ownName}`)) symlinkSync("../entrypoint", `${draft}/bin/${ownName}`);
}

/** Fills the folder `draft`, which the caller then brings to the placement's `dir`. */
export function writeEnvironment(
  draft: string,
  ingredients: Ingredients,
  placement: Placement,
  ownName?: string,
): Environment {
  const { plan, closure, base } = ingredients;
  const { files, enterable, dotenv } = compose(ingredients, placement);
  const { scripts, links } = interpreterFiles(plan, closure, placement, files);
  files.push(...scripts);
  if (plan.linkedRoot) links.push([`${OWN_FOLDER}/${ROOT_LINK}`, plan.linkedRoot]);
  const sizes = Object.fromEntries(files.map(({ path, text }) => [path, Buffer.byteLength(text)]));
  const roots = [...new Set([...closure.roots, ...(base?.roots ?? [])])];
  // The name of a step that devshell adds starts with `+`.
  const hasSteps = plan.startup.some((step) => "text" in step && !step.name.startsWith("+"));
  const environment: Environment = {
    build: BUILD_ID,
    name: plan.name,
    tree: placement.tree,
    roots,
    nixpkgsPath: closure.nixpkgsPath,
    dotenv,
    secrets: plan.env.some((step) => step.secret) ? { hasSteps } : undefined,
    hidden: hiddenNames(plan.env),
    secretOwners: secretOwners(plan).map(({ name, path, variables }) => ({
      name,
      path,
      hidden: hiddenNames([...plan.env, ...variables]),
    })),
    sizes,
    ...enterable,
  };
  const manifest = jsonWithoutOrigins(environment);
  writeFolder(draft, [...files, { path: MANIFEST, text: manifest }], placement, ownName);
  for (const [path, target] of links) {
    mkdirSync(dirname(`${draft}/${path}`), { recursive: true });
    symlinkSync(target, `${draft}/${path}`);
  }
  return environment;
}

/** Returns the environment for these ingredients, and writes it first if the cache lacks it. */
export function buildEnvironment(ingredients: Ingredients): Environment {
  const { plan, closure, base, use } = ingredients;
  const tree = mergedTree(closure.installed);
  const bash = chooseBash(plan, closure);
  const packages = wantedPackages(plan).map(({ ref }) => closure.find(ref));
  const facts = packages.map(
    (found) => found && [found.name, found.version, found.description, found.paths.map(({ path }) => path)],
  );
  const dir = cachePath(
    "environments",
    hashData([BUILD_ID, process.execPath, plan, facts, closure.nixpkgsPath, base, use, tree, bash]),
  );
  let environment: Environment | undefined;
  let isNew = false;
  const isIntact = (): boolean => {
    const existing = readEnvironment(dir);
    environment = existing ?? environment;
    return existing !== undefined;
  };
  publishFolder(dir, isIntact, (draft) => {
    const placement = { dir, bash, tree, treeOnDisk: tree, binary: process.execPath };
    environment = writeEnvironment(draft, ingredients, placement, entrypointName(plan));
    isNew = true;
  });
  if (isNew) sealFolders(dir);
  return environment as Environment;
}
