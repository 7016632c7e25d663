import { dirname, join, resolve } from "node:path";
import {
  type Documents,
  type EvaluatedModules,
  readDocuments,
  unknownShell,
  withLayerAt,
  withoutShellTables,
  withShell,
} from "../config/documents.ts";
import { LOCK_NAME } from "../config/find.ts";
import { Inputs } from "../config/inputs.ts";
import { mergeDocuments } from "../config/merge.ts";
import type { Config } from "../config/model.ts";
import { EXTRAS } from "../extras/index.ts";
import { withListedPackages } from "../extras/languages/listed-packages.ts";
import { FOREIGN_READERS } from "../interop/index.ts";
import { mayLoadToml, withCachedFlake, withFlake } from "../interop/numtide/flake-layers.ts";
import { FLAKE_LOCK_NAME } from "../nix/flake/flake-lock.ts";
import type { LockStore, NixContext } from "../nix/run/context.ts";
import { makePlan, type Plan } from "../plan/plan.ts";
import { restrictToAllowedDisk } from "../trust/in-force.ts";
import { isUnattended } from "../trust/unattended.ts";
import { type Problem, UserError } from "../ui/errors.ts";
import { extendedConfig, inheritedSettings, joinConfigs } from "./extends.ts";
import { type ProjectLock, projectLock } from "./lock-store.ts";
import { withModules } from "./modules.ts";
import type { Selection } from "./selection.ts";
import type * as Tools from "./tools/apply.ts";
import { isToolEntry, packageEntries } from "./tools/wishes.ts";
import { watchesAllOf, watchHash } from "./watched.ts";

/** A project whose config is valid. No package has been looked up yet. */
export interface Project {
  selection: Selection;
  inputs: Inputs;
  /** This project's own files, without those of a project that it extends. */
  documents: Documents;
  config: Config;
  plan: Plan;
  context: NixContext;
  /** The files on the disk. `context.lock` may be a draft instead. */
  lock: ProjectLock;
  /** The project that `extends` names. `config` and `plan` already hold what it sets. */
  extended?: Project;
}

export interface OpenOptions {
  /** Where the files come from: the disk by default, or an allowed version. */
  inputs?: Inputs;
  mayStartNix?: boolean;
  /** False: leave Nix modules out, and warn about keys that they might declare. The flake counts only if it is cached. */
  evaluateModules?: boolean;
  /** Stands in for devshell.lock. */
  lock?: LockStore;
  /** Optional packages that have just failed to build, and are left out. */
  failedBuilds?: readonly Problem[];
  /** Where a project's folder will be when its environment is entered, if that is elsewhere, as in a container. */
  placeOf?: (folder: string) => string;
}

function inReadingOrder(problems: Problem[]): Problem[] {
  const distinct = [
    ...new Map(problems.map((problem) => [JSON.stringify([problem.message, problem.origin]), problem])).values(),
  ];
  const files = [...new Set(distinct.map(({ origin }) => origin?.file))];
  const place = ({ origin }: Problem): number[] => [
    files.indexOf(origin?.file),
    origin?.line ?? 0,
    origin?.column ?? 0,
  ];
  return distinct.sort(
    (a, b) =>
      place(a)
        .map((value, index) => value - (place(b)[index] ?? 0))
        .find(Boolean) ?? 0,
  );
}

function configError(problems: Problem[]): UserError {
  return new UserError(inReadingOrder(problems));
}

/** Undefined unless the config sets PRJ_DATA_DIR to a path that is known before entering. */
function ownDataFolder(env: Config["env"], root: string): string | undefined {
  const step = env.findLast(({ name }) => name === "PRJ_DATA_DIR");
  const pieces = (step?.kind === "set" ? step.value : []).map((part) => {
    if (part.kind === "text") return part.text;
    return part.kind === "root" || (part.kind === "variable" && part.name === "PRJ_ROOT") ? root : undefined;
  });
  return pieces.length > 0 && !pieces.includes(undefined) ? resolve(root, pieces.join("")) : undefined;
}

function contextMaker(
  selection: Selection,
  options: OpenOptions,
  inputs: Inputs,
  lock: LockStore,
  extended?: Project,
): (config: Config) => NixContext {
  return ({ nixpkgs, nix, watch, dotenv, env }: Config): NixContext => {
    let hash: string | undefined;
    const memoised = (): string => {
      hash ??= watchHash(watch);
      return hash;
    };
    const { flags, folder } = selection;
    const { mayStartNix = false } = options;
    return {
      ...flags,
      mayStartNix,
      nixpkgs,
      nix,
      folder,
      dotenv,
      dataFolder: ownDataFolder(env, selection.root),
      inputs,
      lock,
      watchHash: memoised,
      watchesAllOf: (subject) => watchesAllOf(watch, subject),
      extended: extended?.context,
    };
  };
}

/** Opens one project any number of times, and reads its files only once. */
class Opener {
  private readonly inputs: Inputs;
  private readonly read = new Map<string, Documents>();
  /** Set once the whole of every file has been validated. */
  knowsShellsAreValid = false;

  constructor(private readonly options: OpenOptions) {
    this.inputs = options.inputs ?? new Inputs();
  }

  private documentsOf({ configFile, folder, shell }: Selection): Documents {
    const readers = { inputs: this.inputs, extras: EXTRAS, foreign: FOREIGN_READERS };
    const plain = this.read.get(configFile) ?? readDocuments(configFile, readers);
    this.read.set(configFile, plain);
    // Needed or not, these are part of what the user allows.
    for (const name of [LOCK_NAME, FLAKE_LOCK_NAME]) this.inputs.read(join(folder, name));
    const documents = withShell(plain, readers, shell);
    return this.knowsShellsAreValid && documents.modules.length === 0 ? withoutShellTables(documents) : documents;
  }

  /** `extending` lists the projects that led here through `extends`, the first of which the user means. */
  async open(selection: Selection, extending: string[] = []): Promise<Project> {
    const { inputs, options } = this;
    const { configFile, folder } = selection;
    // Every subcommand comes through here. One that only parses the files, as `check` does, runs nothing of them.
    const onlyParses = options.evaluateModules === false && !options.mayStartNix;
    if (!onlyParses && !inputs.isUnattended && isUnattended()) restrictToAllowedDisk(inputs, configFile);
    const chain = [...extending, configFile];
    let documents = this.documentsOf(selection);
    const named = extendedConfig(documents, chain);
    const root = named && dirname(named.file);
    const extended = root
      ? await this.open({ ...selection, configFile: named.file, folder: root, root }, chain)
      : undefined;
    if (named && extended)
      documents = withLayerAt(documents, 0, inheritedSettings(extended.documents.layers, named.origin));
    const lock = projectLock(chain, inputs);
    const pins = (extending.length === 0 && options.lock) || lock;
    const plainContext = contextMaker(selection, options, inputs, pins, extended);
    const contextFor = (config: Config): NixContext => ({ ...plainContext(config), flakeShell: documents.flakeShell });
    const mayEvaluate = (): boolean => options.evaluateModules !== false && documents.problems.length === 0;
    if (mayLoadToml(documents, inputs) && documents.problems.length === 0)
      documents = await (mayEvaluate() ? withFlake : withCachedFlake)(documents, inputs, contextFor);
    if (documents.modules.length > 0 && mayEvaluate()) documents = await withModules(documents, contextFor);
    if (packageEntries(documents.layers).some(isToolEntry)) {
      const { withTools }: typeof Tools = require("./tools/apply.ts");
      documents = await withTools(documents, inputs, contextFor, mayEvaluate(), options.failedBuilds);
    }
    const own = mergeDocuments(documents, EXTRAS, inputs);
    const place = options.placeOf?.(folder);
    const config = extended ? joinConfigs(extended.config, extended.selection.root, own, place ?? folder) : own;
    const { problems, modules } = documents;
    const plan = withListedPackages(makePlan(config, folder, problems), config.setupHooks);
    // A module that is not evaluated may have more shells.
    const checksShell = extending.length === 0 && modules.length === 0 && !this.knowsShellsAreValid;
    if (checksShell && problems.length === 0) problems.push(...unknownShell(selection.shell, config.shells));
    if (problems.length > 0) throw configError(problems);
    const placed = { ...selection, root: place ?? selection.root };
    const context = {
      ...contextFor(config),
      root: placed.root,
      modules: withStorePathsOf(extended, documents.evaluated),
    };
    return { selection: placed, inputs, documents, config, plan, context, lock, extended };
  }
}

/** The store paths in an extended project's text have to be there for this one too. */
function withStorePathsOf(
  extended: Project | undefined,
  own: EvaluatedModules | undefined,
): EvaluatedModules | undefined {
  const inherited = extended?.context.modules?.storePaths ?? [];
  if (inherited.length === 0) return own;
  return { input: { files: [], extras: [] }, key: "", ...own, storePaths: [...inherited, ...(own?.storePaths ?? [])] };
}

/** Reads, validates and plans. Throws all config errors at once. */
export function openProject(selection: Selection, options: OpenOptions = {}): Promise<Project> {
  return new Opener(options).open(selection);
}

/** The project, and then those that it extends. */
export function withExtended(project: Project): Project[] {
  return project.extended ? [project, ...withExtended(project.extended)] : [project];
}

/** The project once with no named shell, then once with each. */
export async function openEveryShell(selection: Selection, options: OpenOptions): Promise<Project[]> {
  const opener = new Opener(options);
  const plain = await opener.open({ ...selection, shell: undefined });
  opener.knowsShellsAreValid = true;
  const [projects, problems]: [Project[], Problem[]] = [[plain], []];
  for (const name of plain.config.shells) {
    try {
      projects.push(await opener.open({ ...selection, shell: { name, required: true } }));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      problems.push(...error.problems);
    }
  }
  if (problems.length > 0) throw configError(problems);
  return projects;
}
