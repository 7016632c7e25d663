// A version of Rust comes from an overlay, and so is no optional package. In another tool's file it is treated like one.

import { projectState } from "../../cache/layout.ts";
import type { Documents } from "../../config/documents.ts";
import { NotAllowedError } from "../../config/inputs.ts";
import type { Config } from "../../config/model.ts";
import { toolFileName } from "../../config/tool-files.ts";
import { emptyTable, nodeAt } from "../../config/tree.ts";
import { currentSystem } from "../../host/environment.ts";
import { readCachedJson, writeAtomically } from "../../host/files.ts";
import { resolvePackages } from "../../nix/packages/resolve.ts";
import type { NixContext } from "../../nix/run/context.ts";
import { UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { changedAt } from "./layers.ts";

const TABLE = ["language", "rust"];

export function toolchainFaultFile(folder: string): string {
  return projectState(folder, "toolchain-fault.json");
}

/** Why the config's toolchain cannot be had. A fault is kept, so that it does not start Nix at every entry. */
async function faultOf(
  config: Config,
  file: string,
  context: NixContext,
  mayLookUp: boolean,
): Promise<string | undefined> {
  const ref = config.packages.find(({ name, call }) => call && name.startsWith("rust-bin."));
  const label = ref?.call?.label;
  if (!ref || !label || context.locked) return undefined;
  const kept = readCachedJson<Record<string, string>>(file)?.[label];
  if (!mayLookUp || (kept && !context.refresh)) return kept;
  try {
    await resolvePackages([{ ref, system: currentSystem(), describeOnly: false }], context);
    if (kept) writeAtomically(file, "{}");
    return undefined;
  } catch (error) {
    if (!(error instanceof UserError) || error instanceof NotAllowedError) throw error;
    const fault = `- ${label}: taking the Rust of nixpkgs\n${error.message}`;
    writeAtomically(file, JSON.stringify({ [label]: fault }));
    return fault;
  }
}

/** The documents with nixpkgs' own Rust. Undefined where they need no change. */
export async function withUsualRust(
  documents: Documents,
  config: Config,
  context: NixContext,
  mayLookUp: boolean,
): Promise<Documents | undefined> {
  const layer = documents.layers.findLast((one) => nodeAt(one, ...TABLE, "toolchain"));
  const detail =
    layer &&
    toolFileName(layer.origin.file) &&
    (await faultOf(config, toolchainFaultFile(documents.folder), context, mayLookUp));
  if (!detail) return undefined;
  const message = `${displayPath(layer.origin.file)} asks for a version that cannot be had:`;
  return {
    ...documents,
    layers: documents.layers.map((one) =>
      nodeAt(one, ...TABLE) ? changedAt(one, TABLE, ({ origin }) => emptyTable(origin)) : one,
    ),
    warnings: [...documents.warnings, { message, detail, help: "`devshell reload` tries again" }],
  };
}
