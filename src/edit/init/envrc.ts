// The part of a first config that the folder had without one: its .envrc, or else its flake.nix or shell.nix.

import { impliedConfig } from "../../config/envrc/implied.ts";
import { ENVRC_NAME } from "../../config/find.ts";
import { type PlainTable, toPlain } from "../../config/tree.ts";
import { gitOutput } from "../../host/git.ts";
import type { Problem } from "../../ui/errors.ts";
import { emptyPart, type Part } from "./part.ts";

export interface Implied {
  parts: Part[];
  /** Config that must stay out of git. */
  personal?: PlainTable;
  skipped: Problem[];
}

function isIgnored(folder: string, name: string): boolean {
  return !!gitOutput(folder, "ls-files", "--others", "--ignored", "--exclude-standard", "--", name)?.length;
}

export function fromImplied(folder: string): Implied {
  const { layer, skipped, file } = impliedConfig(folder);
  if (!file) return { parts: [], skipped };
  const config = toPlain(layer) as PlainTable;
  const { env, ...withoutEnv } = config;
  // People keep secrets in an .envrc that git ignores, and devshell.toml is committed.
  if (!env || file !== ENVRC_NAME || !isIgnored(folder, file))
    return { parts: [{ ...emptyPart(file), config }], skipped };
  return { parts: [{ ...emptyPart(file), config: withoutEnv }], personal: { env }, skipped };
}
