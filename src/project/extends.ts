// `extends`: another project applies first, with its paths, steps and pins at its own root.

import { dirname, relative, resolve } from "node:path";
import type { Documents } from "../config/documents.ts";
import { type DotenvFile, dotenvOptions, dotenvPath } from "../config/dotenv/files.ts";
import { CONFIG_NAME, projectAt } from "../config/find.ts";
import type { Command, Config, GeneratedFile, PackageRef, Step } from "../config/model.ts";
import { codeAt, type Place, patternAt, placeAssignments, placeOf, variablesAt } from "../config/rebase.ts";
import { emptyTable, mergeTables, nested, nodeAt, stringAt, type TableNode } from "../config/tree.ts";
import { expandHome } from "../host/folders.ts";
import { call } from "../shell/quote.ts";
import { type Origin, UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";

/** The settings that hold no path, and so merge as they do between files. */
const INHERITED = [
  ...["name", "motd", "meta", "menu", "reload", "load_profiles"].map((key) => ["devshell", key]),
  ...["config", "systems", "version_index"].map((key) => ["nixpkgs", key]),
  ["nix"],
  ["aliases"],
];
/** These steps exist once, so the later project's replaces the earlier one's. */
const BUILT_IN_STEPS = ["motd", "load_profiles", "PS1"];
/** Services and git hooks belong to the project that defines them. */
const NOT_INHERITED_FILE = /^(services|git-hooks)\b/;

/** The project that the documents extend. `chain` holds the projects that led here. */
export function extendedConfig(
  { layers }: Documents,
  chain: readonly string[],
): { file: string; origin: Origin } | undefined {
  const node = layers.map((layer) => nodeAt(layer, "extends")).findLast(Boolean);
  const written = stringAt(node);
  if (!node || !written) return undefined;
  const { origin } = node;
  const path = resolve(dirname(origin.file), expandHome(written));
  const file = projectAt(path);
  if (!file) {
    const help = `name a folder that holds a ${CONFIG_NAME}, by its path from this file`;
    throw new UserError({ message: `there is no project at ${displayPath(path)} to extend`, origin, help });
  }
  if (!chain.some((each) => dirname(each) === dirname(file))) return { file, origin };
  const cycle = [...chain, file].map((each) => displayPath(dirname(each)) || ".").join(" → ");
  const help = "remove one `extends`; to share a file within one project, use `imports`";
  throw new UserError({ message: `these projects extend each other: ${cycle}`, origin, help });
}

/** A first layer for the extending project. */
export function inheritedSettings(layers: readonly TableNode[], origin: Origin): TableNode {
  const found = layers.flatMap((layer) =>
    INHERITED.flatMap((path) => {
      const node = nodeAt(layer, ...path);
      return node ? [nested(path, node)] : [];
    }),
  );
  return found.reduce(mergeTables, emptyTable(origin));
}

/** The extended project's steps all run, and run first. One whose name is taken gets the project's path before it. */
function joinSteps(earlier: Step[], later: Step[], place: Place, path: string, changesFolder: boolean): Step[] {
  const isTaken = (name: string): boolean => !BUILT_IN_STEPS.includes(name) && later.some((step) => step.name === name);
  const renamed = (name: string): string => (isTaken(name) ? `${path}/${name}` : name);
  const known = new Set([...BUILT_IN_STEPS, ...earlier.map(({ name }) => name)]);
  const first = earlier.map(
    (step): Step => ({
      ...step,
      name: renamed(step.name),
      text: codeAt(place, step.text, changesFolder),
      deps: step.deps.filter(({ value }) => known.has(value)).map((dep) => ({ ...dep, value: renamed(dep.value) })),
      inputs: step.inputs?.map((pattern) => patternAt(path, pattern)),
      outputs: step.outputs?.map((pattern) => patternAt(path, pattern)),
    }),
  );
  const needs = first.flatMap(({ name, origin }) =>
    origin && !BUILT_IN_STEPS.includes(name) ? [{ value: name, origin }] : [],
  );
  const withNeeds = (step: Step): Step =>
    BUILT_IN_STEPS.includes(step.name) ? step : { ...step, deps: [...needs, ...step.deps] };
  return [...first, ...later.map(withNeeds)];
}

/** A script sees the extended project as PRJ_ROOT. One that needs that project's services or graph is run by it. */
function commandAt(place: Place, command: Command, files: GeneratedFile[]): Command {
  const { name = "", script, graph, package: ref } = command;
  const moved = { ...command, graph: undefined, package: ref && { root: place.PRJ_ROOT, ...ref } };
  if (script === undefined) return moved;
  if (graph || script.includes("$DEVSHELL_DIR/.devshell/services"))
    return {
      ...moved,
      script: `exec "$DEVSHELL_DIR/.devshell/self" ${call("--config", place.PRJ_ROOT, "run", "--", name)} "$@"`,
    };
  const exported = `export ${placeAssignments(place)};`;
  if (!script.startsWith("#!")) return { ...moved, script: `${exported} ${script}` };
  const path = `extended/${files.length}`;
  files.push({ path, text: script, executable: true });
  return { ...moved, script: `${exported} exec "$DEVSHELL_DIR/.devshell/${path}" "$@"` };
}

function lastStage({ env, dotenvFiles }: Config): number {
  return [...env, ...dotenvFiles.map(dotenvOptions)].reduce((last, { stage = 0 }) => Math.max(last, stage), 0);
}

/** The config of the project in `folder`, on top of that of the project at `root`. */
export function joinConfigs(earlier: Config, root: string, later: Config, folder: string): Config {
  const [place, path] = [placeOf(root, earlier.env), relative(folder, root)];
  const ofEarlier = (ref: PackageRef): PackageRef => ({ root, ...ref });
  const shift = lastStage(earlier) + Number(earlier.env.length > 0 && later.dotenvFiles.length > 0);
  const shifted = <T extends { stage?: number }>(item: T): T =>
    shift > 0 ? { ...item, stage: (item.stage ?? 0) + shift } : item;
  const own = new Set(later.files.map((file) => file.path));
  const files = earlier.files.filter((file) => !own.has(file.path) && !NOT_INHERITED_FILE.test(file.path));
  const commands = earlier.commands.map((command) => commandAt(place, command, files));
  const dotenvAtRoot = (file: DotenvFile): DotenvFile => ({
    root,
    ...dotenvOptions(file),
    file: dotenvPath(root, file),
  });
  const usesData = JSON.stringify([earlier.env, earlier.startup, earlier.leave, earlier.commands]).includes(
    "PRJ_DATA_DIR",
  );
  const dataFolder = usesData && place.PRJ_DATA_DIR;
  return {
    ...later,
    extendedDataFolders: [...(earlier.extendedDataFolders ?? []), ...(dataFolder ? [dataFolder] : [])],
    // The earlier package wins a collision.
    packages: [...later.packages, ...earlier.packages.map(ofEarlier)],
    bashPackage: later.bashPackage ?? (earlier.bashPackage && ofEarlier(earlier.bashPackage)),
    env: [...variablesAt(place, earlier.env).map((step) => ({ root, ...step })), ...later.env.map(shifted)],
    dotenv: [...earlier.dotenv, ...later.dotenv],
    dotenvFiles: [...earlier.dotenvFiles.map(dotenvAtRoot), ...later.dotenvFiles.map(dotenvOptions).map(shifted)],
    watch: [...new Set([...earlier.watch, ...later.watch])],
    commands: [...commands, ...later.commands],
    files: [...files, ...later.files],
    startup: joinSteps(earlier.startup, later.startup, place, path, true),
    interactive: joinSteps(earlier.interactive, later.interactive, place, path, false),
    leave: joinSteps(earlier.leave, later.leave, place, path, true),
    // On demand, as `check` joins the configs once for each named shell.
    get shells(): string[] {
      return [...new Set([...earlier.shells, ...later.shells])];
    },
    warnings: [...earlier.warnings, ...later.warnings],
  };
}
