// The Nix code that evaluates a project's modules, and the data that it takes.

import type { SharedFlake } from "../../config/documents.ts";
import type { PlainTable } from "../../config/tree.ts";
import modules from "./modules.nix" with { type: "text" };
import { extrasFolder, type ModuleOption } from "./options.ts";
import moduleValues from "./values.nix" with { type: "text" };

/** What `modules.nix` works from. */
export interface ModuleInput {
  files: string[];
  flake?: SharedFlake;
  options: ModuleOption[];
  /** The paths of the extras' tables. */
  extras: (readonly string[])[];
  /** The TOML files, each with the number of modules that apply before it. */
  layers: { rank: number; value: PlainTable }[];
  merged: PlainTable;
  /** The package set already has the settings that the modules give it. */
  setIsFinal: boolean;
}

export const MODULE_PARTS = { modules, moduleValues };

/** The `modules` of a program's data. */
export function moduleData(input: Pick<ModuleInput, "extras">): unknown {
  return { ...input, support: extrasFolder(input.extras) };
}
