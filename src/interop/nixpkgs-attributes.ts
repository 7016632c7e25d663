// devbox and flox name packages of nixpkgs, but often of an older one than today's.

import { LANGUAGE_TOOLS } from "../extras/languages/index.ts";
import { familyName } from "../nix/versions/numbering.ts";
import type { Part, Tool } from "./part.ts";

/** Attributes that name a series. Today's nixpkgs has dropped the old ones, which `NAME@SERIES` still finds. */
const SERIES_NAMES = [...LANGUAGE_TOOLS, { name: "postgresql", seriesAttribute: /^postgresql_(\d+)$/ }];

/** Today's nixpkgs lacks these, or has them for another interpreter than the project's. */
const COMES_WITH: [RegExp, string][] = [
  [/^python\d+Packages\.pip$/, "the virtualenv of [language.python]"],
  [/^npm$/, "Node.js"],
];

/** `python311` is `python` in version 3.11. */
export function seriesOf(attribute: string): Pick<Tool, "name" | "version"> {
  const series = SERIES_NAMES.find(({ seriesAttribute }) => seriesAttribute?.test(attribute));
  const version = series?.seriesAttribute?.exec(attribute)?.slice(1).filter(Boolean).join(".");
  return { name: series?.name ?? attribute, version: version || undefined };
}

interface LockedOutput {
  name: unknown;
  path: unknown;
  isInstalled: unknown;
}

/** What a lock says of a package. Undefined unless that is a commit and an attribute, so that it names no other source. */
export function lockedPackage(
  commit: unknown,
  attribute: unknown,
  outputs: readonly LockedOutput[] = [],
): Tool["locked"] {
  if (!/^[0-9a-f]{40}$/.test(String(commit)) || typeof attribute !== "string" || !/^[\w.+-]+$/.test(attribute))
    return undefined;
  // A language, a library and pkg-config are known by their names, and need more than their paths.
  const isProgram =
    !/\.|^pkg-?conf/.test(attribute) &&
    !LANGUAGE_TOOLS.some(({ name }) => name === familyName(seriesOf(attribute).name)) &&
    !outputs.some(({ name }) => name === "dev");
  const paths = outputs.flatMap(({ path, isInstalled }) => (isProgram && isInstalled ? String(path) : []));
  return { lockedAs: `github:NixOS/nixpkgs/${commit}#${attribute}`, paths };
}

export function addAttribute(part: Part, written: string, details: Omit<Tool, "name" | "file">): Tool | undefined {
  // nixpkgs has moved what was in `nodePackages` to the top level.
  const attribute = written.replace(/^nodePackages(_latest)?\./, "");
  const bringer = COMES_WITH.find(([pattern]) => pattern.test(attribute))?.[1];
  if (bringer) {
    part.left.push(`the package \`${written}\`, which comes with ${bringer}`);
    return undefined;
  }
  const { name, version } = seriesOf(attribute);
  const tool = { ...details, name, version: details.version?.replace(/^latest$/, "") || version, file: part.file };
  part.tools.push(tool);
  return tool;
}
