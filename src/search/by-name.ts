// Most programs of nixpkgs have a file like pkgs/by-name/jq/jq/package.nix. Reading the descriptions out of those takes a
// second, where evaluating them takes minutes. It only proposes names: Nix then says what each really is.

import { readdirSync, readFileSync } from "node:fs";
import { unlessFaulty } from "../ui/errors.ts";

/** The last one, since `meta` comes after such things as a desktop entry. */
const DESCRIPTION = /^.*\bdescription\s*=\s*(?:"([^"]*)"|''(.*?)'')/s;

function namesIn(folder: string): string[] {
  return unlessFaulty(() => readdirSync(folder)) ?? [];
}

function descriptionIn(file: string): string {
  const [, quoted, indented] = DESCRIPTION.exec(unlessFaulty(() => readFileSync(file, "utf8")) ?? "") ?? [];
  return quoted ?? indented ?? "";
}

/** By name. Empty for a package set with another layout. */
export function writtenDescriptions(nixpkgs: string): Map<string, string> {
  const top = `${nixpkgs}/pkgs/by-name`;
  return new Map(
    namesIn(top).flatMap((shard) =>
      namesIn(`${top}/${shard}`).map((name) => [name, descriptionIn(`${top}/${shard}/${name}/package.nix`)] as const),
    ),
  );
}
