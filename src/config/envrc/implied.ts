// The config of a project that has no TOML file.

import { join } from "node:path";
import type { Problem } from "../../ui/errors.ts";
import { decodeText } from "../decode.ts";
import { ENVRC_NAME, FLAKE_NAME, SHELL_NIX_NAME } from "../find.ts";
import { Inputs } from "../inputs.ts";
import { emptyTable, fromPlain, mergeTables, type TableNode } from "../tree.ts";
import { readEnvrc } from "./read.ts";

export interface ImpliedConfig {
  layer: TableNode;
  /** The lines of .envrc that were not taken. */
  skipped: Problem[];
  /** The name of the file that it comes from. Absent where the folder has none of them. */
  file?: string;
}

function nixShellIn(folder: string, inputs: Inputs): ImpliedConfig {
  const flake = inputs.read(join(folder, FLAKE_NAME))?.toString();
  // A flake that names no shell may still have one, in another file or as its default package.
  const prefersFile = !/devshell|mkShell/i.test(flake ?? "") && inputs.read(join(folder, SHELL_NIX_NAME));
  const file = prefersFile ? SHELL_NIX_NAME : FLAKE_NAME;
  const origin = { file: join(folder, file), line: 1, column: 1, text: "" };
  if (!prefersFile && flake === undefined) return { layer: emptyTable(origin), skipped: [] };
  return {
    layer: fromPlain({ from: prefersFile ? { file } : { flake: "." } }, origin) as TableNode,
    skipped: [],
    file,
  };
}

/** What the folder's .envrc says. Where that loads no shell, the folder's flake or shell.nix is the shell. */
export function impliedConfig(folder: string, inputs: Inputs = new Inputs()): ImpliedConfig {
  const path = join(folder, ENVRC_NAME);
  const bytes = inputs.read(path);
  if (!bytes) return nixShellIn(folder, inputs);
  const { layer, skipped, loadsSomething } = readEnvrc(path, decodeText(path, bytes), inputs);
  return {
    layer: loadsSomething ? layer : mergeTables(nixShellIn(folder, inputs).layer, layer),
    skipped,
    file: ENVRC_NAME,
  };
}
