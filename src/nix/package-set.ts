import type { PackageRef } from "../config/model.ts";
import type { PlainTable } from "../config/tree.ts";
import { hashData } from "../host/hash.ts";
import type { NixContext } from "./context.ts";
import { chooseNixpkgs, nixpkgsSource, type Source } from "./nixpkgs-source.ts";

/** What `resolve.nix` imports to look packages up in. */
export interface PackageSet {
  source: Source;
  config: PlainTable;
}

export async function packageSet(refs: readonly PackageRef[], context: NixContext): Promise<PackageSet> {
  return { source: await nixpkgsSource(context, refs[0]?.origin), config: context.nixpkgs.config };
}

/** Whether resolving may evaluate Nix files of the project, which `allow` must then find and record. */
export function readsProjectFiles(refs: readonly PackageRef[], context: NixContext): boolean {
  if (refs.length === 0) return false;
  const choice = chooseNixpkgs(context);
  return "source" in choice && choice.source.kind === "folder" && choice.source.ofProject;
}

/** All that a result depends on, besides the request and the files that its evaluation read. */
export function setKey(set: PackageSet, context: NixContext): string {
  const ofProject = set.source.kind === "folder" && set.source.ofProject;
  return hashData([set, ofProject && [context.folder, context.watchHash()]]);
}
