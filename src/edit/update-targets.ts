// Works out what the words after `devshell update` name.

import { flakeInputNames, readFlakeLock } from "../nix/flake/flake-lock.ts";
import { parseFlakeReference } from "../nix/flake/reference.ts";
import { chooseNixpkgs } from "../nix/lock/nixpkgs-source.ts";
import type { SourceRef } from "../nix/lock/pins.ts";
import type { NixContext } from "../nix/run/context.ts";
import { familyName } from "../nix/versions/numbering.ts";
import type { Wish } from "../nix/versions/pinned.ts";
import { UserError } from "../ui/errors.ts";
import { listed, suggestOrList } from "../ui/suggest.ts";

const NIXPKGS = "nixpkgs";

export interface Targets {
  sources: SourceRef[];
  /** The packages that were named. Absent where nothing was named, and so everything moves. */
  packages?: Wish[];
  /** Whether nixpkgs itself is meant, wherever it is pinned. */
  nixpkgs: boolean;
}

/** All that can move. */
export interface Movable {
  sources: SourceRef[];
  packages: Wish[];
  contexts: NixContext[];
}

export function nixpkgsOf(context: NixContext): SourceRef[] {
  const choice = chooseNixpkgs(context);
  return "movable" in choice ? [choice.movable] : [];
}

/** `nodejs` means `nodejs@20` too, and `python` means `python3` unless a package has that very name. */
function packagesNamed(word: string, packages: readonly Wish[]): Wish[] {
  const exact = packages.filter(({ key, name }) => word === key || word === name);
  return exact.length > 0
    ? exact
    : packages.filter(
        ({ name }) => familyName(name) === word || name.endsWith(`/${word}`) || name.endsWith(`:${word}`),
      );
}

/** In order: `nixpkgs`, a source's whole address, a package, and a part of one source's address. */
function targetOf(word: string, { sources, packages, contexts }: Movable): Partial<Targets> {
  const nixpkgsUrls = contexts.flatMap(nixpkgsOf).map(({ url }) => url);
  const urls = word === NIXPKGS ? nixpkgsUrls : [parseFlakeReference(word).source];
  const exact = sources.filter(({ url }) => urls.includes(url));
  if (exact.length > 0 || word === NIXPKGS) return { sources: exact };
  const named = packagesNamed(word, packages);
  if (named.length > 0) return { packages: named };
  const partial = sources.filter(({ url }) => word && url.includes(word));
  if (partial.length > 1) {
    const choices = partial.map(({ url }) => url);
    throw new UserError({ message: `\`${word}\` could be ${listed(choices, "or")}`, help: "name one in full" });
  }
  const flakeLock = contexts[0] && readFlakeLock(contexts[0]);
  if (partial.length === 1 || (flakeLock && flakeInputNames(flakeLock).includes(word))) return { sources: partial };
  const others = sources.map(({ url }) => url).filter((url) => !nixpkgsUrls.includes(url));
  const [sibling] = packages.filter(({ name }) => word.startsWith(`${name}@`));
  throw new UserError({
    message: `\`${word}\` is not a source or a package that can be updated here`,
    help: sibling
      ? `\`devshell update ${sibling.name}\` stays within \`${sibling.key}\`; for another version, run \`devshell add ${word}\``
      : suggestOrList(word, [NIXPKGS, ...others, ...packages.map(({ key }) => key)], "choices"),
  });
}

export function chooseTargets(words: readonly string[], movable: Movable): Targets {
  if (words.length === 0) return { sources: movable.sources, nixpkgs: true };
  const each = words.map((word) => targetOf(word, movable));
  return {
    sources: [...new Set(each.flatMap(({ sources = [] }) => sources))],
    packages: [...new Set(each.flatMap(({ packages = [] }) => packages))],
    nixpkgs: words.includes(NIXPKGS),
  };
}
