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

/** The lines of an .envrc that only load another tool, and the files in which that tool has its config. */
const LOADERS: [line: RegExp, file: RegExp][] = [
  [/^(eval "\$\(devbox generate direnv --print-envrc\)"|use devbox)$/, /devbox/],
  [/^use (mise|rtx|asdf)$/, /mise|^\.tool-versions$/],
];

/** Such a line is no loss where the tool's own file is among `taken`. */
export function loadsTakenFile({ origin }: Problem, taken: readonly Part[]): boolean {
  const text = origin?.text.trim() ?? "";
  return LOADERS.some(([line, file]) => line.test(text) && taken.some((part) => file.test(part.file)));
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
