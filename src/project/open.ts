import { join } from "node:path";
import { type Documents, readDocuments } from "../config/documents.ts";
import { LOCK_NAME } from "../config/find.ts";
import { Inputs } from "../config/inputs.ts";
import { mergeDocuments } from "../config/merge.ts";
import type { Config } from "../config/model.ts";
import { EXTRAS } from "../extras/index.ts";
import { writeAtomically } from "../host/files.ts";
import { FLAKE_LOCK_NAME } from "../nix/flake/flake-lock.ts";
import type { LockStore, NixContext } from "../nix/run/context.ts";
import { makePlan, type Plan } from "../plan/plan.ts";
import { keepingAllowed } from "../trust/decide.ts";
import { type Problem, UserError } from "../ui/errors.ts";
import { withModules } from "./modules.ts";
import type { Selection } from "./selection.ts";
import { watchHash } from "./watched.ts";

/** A project whose config is valid. No package has been looked up yet. */
export interface Project {
  selection: Selection;
  inputs: Inputs;
  config: Config;
  plan: Plan;
  context: NixContext;
}

export interface OpenOptions {
  /** Where the files come from: the disk by default, or an allowed version. */
  inputs?: Inputs;
  mayStartNix?: boolean;
  /** False: leave Nix modules out, and warn about keys that they might declare. */
  evaluateModules?: boolean;
  /** Stands in for devshell.lock. */
  lock?: LockStore;
}

function projectLock({ configFile, folder }: Selection, inputs: Inputs): LockStore {
  const path = join(folder, LOCK_NAME);
  return {
    path,
    read: () => inputs.read(path),
    write(text) {
      const bytes = Buffer.from(text);
      if (inputs.read(path)?.equals(bytes)) return;
      keepingAllowed(configFile, new Map([[path, bytes]]), () => writeAtomically(path, bytes));
      for (const files of [inputs.seen, inputs.allowed]) files?.set(path, bytes);
    },
  };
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

/** Reads, validates and plans. Throws all config errors at once. */
export async function openProject(selection: Selection, options: OpenOptions = {}): Promise<Project> {
  const { inputs = new Inputs(), mayStartNix = false, evaluateModules = true } = options;
  const { configFile, folder, shell, flags } = selection;
  const contextFor = ({ nixpkgs, nix, watch, dotenv }: Config): NixContext => {
    let hash: string | undefined;
    const memoised = (): string => {
      hash ??= watchHash(watch);
      return hash;
    };
    return {
      ...flags,
      mayStartNix,
      nixpkgs,
      nix,
      folder,
      dotenv,
      inputs,
      lock: options.lock ?? projectLock(selection, inputs),
      watchHash: memoised,
    };
  };
  const read: Documents = readDocuments(configFile, inputs, EXTRAS, shell);
  // Needed or not, these are part of what the user allows.
  for (const name of [LOCK_NAME, FLAKE_LOCK_NAME]) inputs.read(join(folder, name));
  const documents =
    evaluateModules && read.modules.length > 0 && read.problems.length === 0
      ? await withModules(read, contextFor)
      : read;
  const config = mergeDocuments(documents, EXTRAS);
  const plan = makePlan(config, folder, documents.problems);
  if (documents.problems.length > 0) throw configError(documents.problems);
  return { selection, inputs, config, plan, context: { ...contextFor(config), modules: documents.evaluated } };
}

/** The project once with no named shell, then once with each. */
export async function openEveryShell(selection: Selection, options: OpenOptions): Promise<Project[]> {
  const plain = await openProject({ ...selection, shell: undefined }, options);
  const [projects, problems]: [Project[], Problem[]] = [[plain], []];
  for (const name of plain.config.shells) {
    try {
      projects.push(await openProject({ ...selection, shell: { name, required: true } }, options));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      problems.push(...error.problems);
    }
  }
  if (problems.length > 0) throw configError(problems);
  return projects;
}
