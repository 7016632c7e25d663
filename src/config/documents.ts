// Reads a project's config files and follows their imports. The result is a list of layers, which `merge.ts` joins.

import { basename, dirname, join, resolve } from "node:path";
import { statIfPresent } from "../host/files.ts";
import { asUserError, type Origin, type Problem, UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { didYouMean, listed } from "../ui/suggest.ts";
import { decodeText } from "./decode.ts";
import { type Extra, extraName } from "./extra.ts";
import type { Fallback } from "./fallback.ts";
import { CONFIG_NAME, LOCAL_CONFIG_NAME, mainFile, NESTED_CONFIG_NAME } from "./find.ts";
import { type Inputs, NotAllowedError } from "./inputs.ts";
import type { Located } from "./model.ts";
import { parseToml } from "./toml.ts";
import { toolFileName } from "./tool-files.ts";
import { emptyTable, entriesOf, itemsOf, MAX_DEPTH, nested, nodeAt, stringAt, type TableNode } from "./tree.ts";

/** Where a flake's shell of numtide/devshell is, and how to evaluate it without the project's TOML file. */
export interface FlakeShell {
  folder: string;
  /** Relative to `folder`. */
  toml: string;
  /** Its name in `devShells`, unless it is the default. */
  name?: string;
  /** What `builtins.fromTOML` makes of the file is needed as it is, and cannot be replaced. */
  needsData?: boolean;
  /** Takes the place of a flake.lock that the flake lacks. */
  lock?: unknown;
}

/** A flake that loads the project's TOML file with numtide/devshell. */
export interface SharedFlake extends FlakeShell {
  /** The extras that the file imports and the flake configures. numtide/devshell loads these itself. */
  extras: string[];
}

/** What remains of a project's Nix modules, and of what its flake adds, once they are plain layers. */
export interface EvaluatedModules {
  /** What they were evaluated with, for asking more about their derivations. */
  input: { files: string[]; extras: (readonly string[])[]; flake?: SharedFlake };
  /** A hash of the parts of `input` that they read, for cache keys. */
  key: string;
  /** The store paths inside their strings. */
  storePaths: { path: string; drv?: string; output?: string; origin: Origin }[];
}

/** A project's files, parsed but not yet validated or merged. */
export interface Documents {
  /** The config file's folder. */
  folder: string;
  /** The main TOML file. A bare project has none. */
  toml?: string;
  /** The main file, the personal one, and all that they import. */
  files: string[];
  /** In the order in which they apply. An imported extra is a layer that holds its empty table. */
  layers: TableNode[];
  /** The index in `layers` at which devshell.local.toml and its imports begin. */
  personalAt: number;
  /** The Nix modules imported, by absolute path, each with the index in `layers` at which it applies. */
  modules: (Located<string> & { layer: number })[];
  evaluated?: EvaluatedModules;
  /** What to fall back on for optional packages, by their names as they are written. */
  fallbacks?: Record<string, Fallback>;
  /** The optional packages and installers' tools as they are written, which `layers` no longer show. */
  toolNames?: string[];
  /** The packages that were taken for the optional ones. */
  optionalNames?: string[];
  /** The locked version of each tool that comes from an installer or a release, by its key in the lock. */
  toolVersions?: Record<string, string>;
  /** The optional packages that a passing fault, such as of the network, has left out or replaced. */
  toolFaults?: Problem[];
  /** Absent where the flake was not asked. */
  flakeLoadsToml?: boolean;
  /** The shell that does. */
  flakeShell?: FlakeShell;
  shells: string[];
  /** The shell that was asked for, with the index in `layers` at which named shells begin. */
  choice?: ShellChoice & { layer: number };
  problems: Problem[];
  warnings: Problem[];
}

/** What other tools' files come to. `warnings` name all that could not be taken from them. */
export interface ForeignConfig {
  layers: TableNode[];
  fallbacks: Documents["fallbacks"];
  warnings: Problem[];
}

export interface ForeignReaders {
  /** For a folder with no TOML file. */
  implied(folder: string, inputs: Inputs): ForeignConfig;
  /** For a file that `imports` names. `root` is the importing project's folder. */
  imported(path: string, root: string, inputs: Inputs): ForeignConfig;
}

/** What reading a project's files takes. */
export interface Readers {
  inputs: Inputs;
  extras: readonly Extra[];
  foreign: ForeignReaders;
}

export interface ShellChoice {
  name: string;
  /** False for DEVSHELL_USE, which stays set when the user walks into a project that has no named shells. */
  required: boolean;
}

/** Any other item of `imports` names an extra. */
export function isFileImport(name: string): boolean {
  return /^\.{0,2}\/|\.(toml|nix)$/.test(name) || toolFileName(name) !== undefined;
}

class ImportWalker {
  readonly layers: TableNode[];
  readonly modules: Documents["modules"];
  readonly problems: Problem[];
  readonly warnings: Problem[];
  readonly fallbacks: Record<string, Fallback> = {};
  readonly visited: Set<string>;

  constructor(
    private readonly readers: Readers,
    private readonly earlier: Pick<Documents, "folder" | "layers" | "modules" | "problems" | "warnings" | "files">,
  ) {
    this.warnings = [...earlier.warnings];
    this.layers = [...earlier.layers];
    this.modules = [...earlier.modules];
    this.problems = [...earlier.problems];
    this.visited = new Set(earlier.files);
  }

  /** `importedAt` is absent for a file that need not exist. */
  addFile(path: string, chain: string[], importedAt?: Origin): void {
    try {
      if (chain.includes(path)) {
        const cycle = [...chain.slice(chain.indexOf(path)), path].map(displayPath).join(" → ");
        throw new UserError({ message: `the imports form a cycle: ${cycle}`, help: "remove one of these imports" });
      }
      if (chain.length > MAX_DEPTH) {
        throw new UserError({
          message: `imports are nested over ${MAX_DEPTH} deep`,
          help: "import the files side by side",
        });
      }
      if (this.visited.has(path)) return;
      this.visited.add(path);
      const bytes = this.readers.inputs.read(path);
      if (!bytes && importedAt) {
        const help = "an import's path starts at the file that imports it";
        throw new UserError({ message: `cannot import ${displayPath(path)}: there is no such file`, help });
      }
      if (!bytes) return;
      if (path.endsWith(".nix") && importedAt)
        this.modules.push({ value: path, origin: importedAt, layer: this.layers.length });
      else if (toolFileName(path) && importedAt)
        this.addForeign(this.readers.foreign.imported(path, this.earlier.folder, this.readers.inputs));
      else this.addLayer(parseToml(path, decodeText(path, bytes)), [...chain, path]);
    } catch (error) {
      const failure = asUserError(error);
      if (!failure || failure instanceof NotAllowedError) throw error;
      this.problems.push(...failure.problems.map((problem) => ({ ...problem, origin: problem.origin ?? importedAt })));
    }
  }

  /** Several files of one tool are read together, so importing a second one adds nothing. */
  addForeign({ layers, warnings, fallbacks }: ForeignConfig): void {
    if (layers.some((layer) => this.layers.some(({ origin }) => origin.file === layer.origin.file))) return;
    this.layers.push(...layers);
    this.warnings.push(...warnings);
    Object.assign(this.fallbacks, fallbacks);
  }

  addLayer(layer: TableNode, chain: string[]): void {
    for (const item of itemsOf(nodeAt(layer, "imports"))) {
      const name = stringAt(item);
      if (name === undefined) continue;
      if (!isFileImport(name)) this.addExtra(name, item.origin);
      else this.addFile(resolve(dirname(item.origin.file), name), chain, item.origin);
    }
    this.layers.push(layer);
  }

  private addExtra(name: string, origin: Origin): void {
    const wanted = name.replaceAll("/", ".");
    const extra = this.readers.extras.find(({ path, oldPaths = [] }) =>
      [path, ...oldPaths].some((at) => at.join(".") === wanted),
    );
    if (extra) {
      this.layers.push(nested(extra.path, emptyTable(origin)));
      return;
    }
    const names = this.readers.extras.map(extraName);
    const help = didYouMean(wanted, names) ?? `a file's name ends in .toml or .nix; the extras are ${listed(names)}`;
    this.problems.push({ message: `unknown extra \`${name}\``, origin, help });
  }
}

export function unknownShell(shell: ShellChoice | undefined, shells: readonly string[]): Problem[] {
  if (!shell || shells.includes(shell.name) || (!shell.required && shells.length === 0)) return [];
  const help =
    shells.length > 0 ? `the shells are ${listed([...shells])}` : `this project has none; add [shells.${shell.name}]`;
  return [{ message: `unknown shell \`${shell.name}\` (from --use or DEVSHELL_USE)`, help }];
}

/** Adds the main TOML file, or else the config that the folder's other files imply. */
function addMainFile(walker: ImportWalker, configFile: string, { inputs, foreign }: Readers): Pick<Documents, "toml"> {
  const folder = dirname(configFile);
  // Read even if absent, so that the hook and trust notice when someone creates it.
  const isAbsent = basename(configFile) === CONFIG_NAME && !inputs.read(configFile);
  const nested = join(folder, NESTED_CONFIG_NAME);
  const isNested = isAbsent && (inputs.allowed ? inputs.allowed.get(nested) : mainFile(configFile) === nested);
  if (!isAbsent || isNested) {
    const toml = isNested ? nested : configFile;
    walker.addFile(toml, []);
    return { toml };
  }
  if (!statIfPresent(nested) || inputs.allowed?.has(nested)) inputs.read(nested);
  walker.addForeign(foreign.implied(folder, inputs));
  return {};
}

/** A personal file that names another Nix shell replaces the implied one. */
function dropImpliedShell(implied: TableNode[], personal: TableNode[]): void {
  if (personal.some((layer) => nodeAt(layer, "from", "flake") ?? nodeAt(layer, "from", "file")))
    for (const layer of implied) layer.entries.delete("from");
}

/** The project's files, without any named shell applied. */
export function readDocuments(configFile: string, readers: Readers): Documents {
  const folder = dirname(configFile);
  const walker = new ImportWalker(readers, { folder, layers: [], modules: [], problems: [], warnings: [], files: [] });
  const main = addMainFile(walker, configFile, readers);
  const personalAt = walker.layers.length;
  walker.addFile(join(folder, LOCAL_CONFIG_NAME), []);
  const { layers, modules, problems, warnings, fallbacks, visited } = walker;
  if (!main.toml) dropImpliedShell(layers.slice(0, personalAt), layers.slice(personalAt));
  const shells = [...new Set(layers.flatMap((layer) => entriesOf(nodeAt(layer, "shells")).map(([name]) => name)))];
  return { ...main, folder, files: [...visited], layers, personalAt, modules, shells, problems, warnings, fallbacks };
}

/** A copy of the documents, with the named shell's tables as their last layers. */
export function withShell(documents: Documents, readers: Readers, shell?: ShellChoice): Documents {
  const walker = new ImportWalker(readers, documents);
  for (const layer of documents.layers) {
    const table = shell && nodeAt(layer, "shells", shell.name);
    if (table?.kind === "table") walker.addLayer(table, []);
  }
  const { layers, modules, problems, warnings } = walker;
  const choice = shell && { ...shell, layer: documents.layers.length };
  return {
    ...documents,
    layers,
    modules,
    problems,
    warnings,
    fallbacks: { ...documents.fallbacks, ...walker.fallbacks },
    choice,
  };
}

/** Drops `[shells]`, so that `check` does not validate every named shell again for each of them. */
export function withoutShellTables(documents: Documents): Documents {
  const layers = documents.layers.map((layer) => ({
    ...layer,
    entries: new Map([...layer.entries].filter(([key]) => key !== "shells")),
  }));
  return { ...documents, layers };
}

/** The documents with one more layer, before the one at `index` and the modules imported there. */
export function withLayerAt(documents: Documents, index: number, layer: TableNode): Documents {
  const { layers, modules, personalAt, choice } = documents;
  const moved = (at: number): number => (at >= index ? at + 1 : at);
  return {
    ...documents,
    layers: layers.toSpliced(index, 0, layer),
    modules: modules.map((module) => ({ ...module, layer: moved(module.layer) })),
    personalAt: moved(personalAt),
    choice: choice && { ...choice, layer: moved(choice.layer) },
  };
}
