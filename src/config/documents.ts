import { dirname, join, resolve } from "node:path";
import { asUserError, type Origin, type Problem, UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { didYouMean, listed } from "../ui/suggest.ts";
import { decodeText } from "./decode.ts";
import { type Extra, extraName } from "./extra.ts";
import { LOCAL_CONFIG_NAME } from "./find.ts";
import { type Inputs, NotAllowedError } from "./inputs.ts";
import type { Located } from "./model.ts";
import { MAX_DEPTH, parseToml } from "./toml.ts";
import { emptyTable, entriesOf, itemsOf, nested, nodeAt, stringAt, type TableNode } from "./tree.ts";

/** What remains of a project's Nix modules once they are plain layers. */
export interface EvaluatedModules {
  /** What they were evaluated with, for asking more about their derivations. */
  input: { files: string[]; extras: (readonly string[])[] };
  /** Stands for all of `input` that they read. */
  key: string;
  /** The store paths inside their strings. */
  storePaths: { path: string; drv?: string; output?: string; origin: Origin }[];
}

/** A project's files, parsed but not yet validated or merged. */
export interface Documents {
  /** The config file's folder. */
  folder: string;
  /** In the order in which they apply. An imported extra is a layer that holds its empty table. */
  layers: TableNode[];
  /** The Nix modules imported, by absolute path, each with the index in `layers` at which it applies. */
  modules: (Located<string> & { layer: number })[];
  evaluated?: EvaluatedModules;
  shells: string[];
  /** The shell that was asked for, with the index in `layers` at which named shells begin. */
  choice?: ShellChoice & { layer: number };
  problems: Problem[];
}

export interface ShellChoice {
  name: string;
  /** False for DEVSHELL_USE, which stays set when the user walks into a project that has no named shells. */
  required: boolean;
}

class ImportWalker {
  readonly layers: TableNode[] = [];
  readonly modules: Documents["modules"] = [];
  readonly problems: Problem[] = [];
  private readonly visited = new Set<string>();

  constructor(
    private readonly inputs: Inputs,
    private readonly extras: readonly Extra[],
  ) {}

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
      const bytes = this.inputs.read(path);
      if (!bytes && importedAt) {
        const help = "an import's path starts at the file that imports it";
        throw new UserError({ message: `cannot import ${displayPath(path)}: there is no such file`, help });
      }
      if (!bytes) return;
      if (path.endsWith(".nix") && importedAt)
        this.modules.push({ value: path, origin: importedAt, layer: this.layers.length });
      else this.addLayer(parseToml(path, decodeText(path, bytes)), [...chain, path]);
    } catch (error) {
      const failure = asUserError(error);
      if (!failure || failure instanceof NotAllowedError) throw error;
      this.problems.push(...failure.problems.map((problem) => ({ ...problem, origin: problem.origin ?? importedAt })));
    }
  }

  addLayer(layer: TableNode, chain: string[]): void {
    for (const item of itemsOf(nodeAt(layer, "imports"))) {
      const name = stringAt(item);
      if (name === undefined) continue;
      if (!/^\.{0,2}\/|\.(toml|nix)$/.test(name)) this.addExtra(name, item.origin);
      else this.addFile(resolve(dirname(item.origin.file), name), chain, item.origin);
    }
    this.layers.push(layer);
  }

  private addExtra(name: string, origin: Origin): void {
    const wanted = name.replaceAll("/", ".");
    const extra = this.extras.find(({ path, oldPaths = [] }) =>
      [path, ...oldPaths].some((at) => at.join(".") === wanted),
    );
    if (extra) {
      this.layers.push(nested(extra.path, emptyTable(origin)));
      return;
    }
    const names = this.extras.map(extraName);
    const help = didYouMean(wanted, names) ?? `a file's name ends in .toml or .nix; the extras are ${listed(names)}`;
    this.problems.push({ message: `unknown extra \`${name}\``, origin, help });
  }
}

export function unknownShell(shell: ShellChoice | undefined, shells: string[]): Problem[] {
  if (!shell || shells.includes(shell.name) || (!shell.required && shells.length === 0)) return [];
  const help =
    shells.length > 0 ? `the shells are ${listed(shells)}` : `this project has none; add [shells.${shell.name}]`;
  return [{ message: `unknown shell \`${shell.name}\` (from --use or DEVSHELL_USE)`, help }];
}

export function readDocuments(
  configFile: string,
  inputs: Inputs,
  extras: readonly Extra[],
  shell?: ShellChoice,
): Documents {
  const use = shell?.name;
  const folder = dirname(configFile);
  const walker = new ImportWalker(inputs, extras);
  walker.addFile(configFile, []);
  walker.addFile(join(folder, LOCAL_CONFIG_NAME), []);
  const named = walker.layers.flatMap((layer) => entriesOf(nodeAt(layer, "shells")));
  const shells = [...new Set(named.map(([name]) => name))];
  // A module may add shells, so there the question waits until it is evaluated.
  if (walker.problems.length === 0 && walker.modules.length === 0) walker.problems.push(...unknownShell(shell, shells));
  const choice = shell && { ...shell, layer: walker.layers.length };
  for (const [name, layer] of named) {
    if (name === use && layer.kind === "table") walker.addLayer(layer, []);
  }
  return { folder, layers: walker.layers, modules: walker.modules, shells, choice, problems: walker.problems };
}
