// `extends`: another project applies first, with its paths, steps and pins at its own root.

import { dirname, relative, resolve } from "node:path";
import type { Documents } from "../config/documents.ts";
import { type DotenvFile, dotenvOptions, dotenvPath } from "../config/dotenv/files.ts";
import { CONFIG_NAME, projectAt } from "../config/find.ts";
import {
  type Command,
  type Config,
  type GeneratedFile,
  isTracked,
  type PackageRef,
  type Step,
} from "../config/model.ts";
import { codeAt, type Place, placeAssignments, placeOf, variablesAt } from "../config/rebase.ts";
import type { Settings } from "../config/schema/settings.ts";
import { emptyTable, mergeTables, nested, nodeAt, stringAt, type TableNode } from "../config/tree.ts";
import { expandHome } from "../host/folders.ts";
import { call } from "../shell/quote.ts";
import { type Origin, UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";

/** `inherited` holds no path, and so merges as it does between files. `joinConfigs` sees to what is `joined`. */
type Passing = "inherited" | "joined" | "own";

/** How each setting reaches a project that extends this one. The type checker asks for a new key here. */
const PASSING: { [Table in keyof Required<Settings>]: Passing | Record<keyof Settings[Table], Passing> } = {
  devshell: {
    name: "inherited",
    motd: "inherited",
    meta: "inherited",
    menu: "inherited",
    reload: "inherited",
    load_profiles: "inherited",
    packages: "joined",
    packagesFrom: "joined",
    bashPackage: "joined",
    startup: "joined",
    interactive: "joined",
    leave: "joined",
    watch: "joined",
    dotenv: "joined",
    prj_root_fallback: "own",
    setup_hooks: "own",
  },
  nixpkgs: {
    config: "inherited",
    systems: "inherited",
    version_index: "inherited",
    url: "own",
    overlays: "own",
    flake: "own",
  },
  nix: "inherited",
  aliases: "inherited",
  from: "own",
};

const INHERITED = Object.entries(PASSING).flatMap(([table, passing]) => {
  if (typeof passing === "string") return passing === "inherited" ? [[table]] : [];
  return Object.entries(passing).flatMap(([key, each]) => (each === "inherited" ? [[table, key]] : []));
});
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

interface Extended {
  place: Place;
  /** From the extending project. */
  path: string;
  /** Its own root, and those of the projects that it extends in turn. */
  roots: string[];
}

/** The extended project's steps all run, and run first. One whose name is taken gets the project's path before it. */
function joinSteps(earlier: Step[], later: Step[], { place, path, roots }: Extended, changesFolder: boolean): Step[] {
  const isTaken = (name: string): boolean => !BUILT_IN_STEPS.includes(name) && later.some((step) => step.name === name);
  const renamed = (name: string): string => (isTaken(name) ? `${path}/${name}` : name);
  const known = new Set([...BUILT_IN_STEPS, ...earlier.map(({ name }) => name)]);
  const { PRJ_ROOT: root, PRJ_DATA_DIR: dataFolder } = place;
  const first = earlier.map(
    (step): Step => ({
      ...step,
      name: renamed(step.name),
      deps: step.deps.filter(({ value }) => known.has(value)).map((dep) => ({ ...dep, value: renamed(dep.value) })),
      ...(isTracked(step)
        ? { inherited: step.inherited ?? { name: step.name, root, dataFolder, roots } }
        : { text: codeAt(place, step.text, changesFolder) }),
    }),
  );
  const needs = first.flatMap(({ name, origin }) =>
    origin && !BUILT_IN_STEPS.includes(name) ? [{ value: name, origin, isImplied: true }] : [],
  );
  const withNeeds = (step: Step): Step =>
    BUILT_IN_STEPS.includes(step.name) ? step : { ...step, deps: [...needs, ...step.deps] };
  return [...first, ...later.map(withNeeds)];
}

const NO_GRAPH = { inputs: [], outputs: [], dependsOn: [], services: [] };

/** A script sees the extended project as PRJ_ROOT. One that needs that project's services or graph is run by it. */
function commandAt(place: Place, command: Command, files: GeneratedFile[]): Command {
  const { name = "", script, graph, env, cwd, package: ref } = command;
  const moved = {
    ...command,
    inherited: command.inherited ?? { root: place.PRJ_ROOT, command },
    cwd: cwd && resolve(place.PRJ_ROOT, cwd),
    env: env && variablesAt(place, env),
    package: ref && { root: place.PRJ_ROOT, ...ref },
  };
  if (script === undefined) return moved;
  // The binary finds the rest in that project's own environment.
  if (graph) return { ...moved, env: undefined, cwd: undefined, script: "", graph: NO_GRAPH };
  if (script.includes("$DEVSHELL_DIR/.devshell/services"))
    return {
      ...moved,
      env: undefined,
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

/** The extending project's value holds for these, as they are inherited or its own. Any other key must be joined. */
type Unjoined =
  | "name"
  | "motd"
  | "meta"
  | "menu"
  | "reload"
  | "loadProfiles"
  | "aliases"
  | "nix"
  | "nixpkgs"
  | "rootFallback"
  | "setupHooks"
  | "from"
  | "extras";

/** The config of the project in `folder`, on top of that of the project at `root`. */
export function joinConfigs(earlier: Config, root: string, later: Config, folder: string): Config {
  const [place, path] = [placeOf(root, earlier.env), relative(folder, root)];
  const further = [
    ...earlier.packages,
    ...earlier.env,
    ...[...earlier.commands, ...earlier.startup].map((each) => each.inherited),
  ];
  const extended = { place, path, roots: [...new Set([root, ...further.flatMap((each) => each?.root ?? [])])] };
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
  const joined: Required<Omit<Config, Unjoined | "shells" | "bashPackage">> & Pick<Config, "bashPackage"> = {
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
    services: [...later.services, ...earlier.services.map((group) => ({ root, ...group }))],
    startup: joinSteps(earlier.startup, later.startup, extended, true),
    interactive: joinSteps(earlier.interactive, later.interactive, extended, false),
    leave: joinSteps(earlier.leave, later.leave, extended, true),
    warnings: [...earlier.warnings, ...later.warnings],
  };
  return {
    ...later,
    ...joined,
    // On demand, as `check` joins the configs once for each named shell.
    get shells(): string[] {
      return [...new Set([...earlier.shells, ...later.shells])];
    },
  };
}
