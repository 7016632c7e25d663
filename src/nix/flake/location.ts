import { realpathSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { isInside, statIfPresent, unlessMissing } from "../../host/files.ts";
import { workTreeAround } from "../../host/git.ts";
import { storeFolder } from "../run/process.ts";
import { parseFlakeReference } from "./reference.ts";

export interface LocalLocation {
  kind: "local";
  /** Holds flake.nix, if there is one. */
  folder: string;
  /** What Nix copies: the whole git work tree, or for a `path:` flake its folder. */
  tree: string;
  /** Nix sees only the files that git tracks. */
  isGit: boolean;
}

/** Where Nix takes a flake reference or installable from. */
export type FlakeLocation =
  | LocalLocation
  /** A store path, perhaps behind links, as a profile is. */
  | { kind: "store"; path: string }
  /** `locked`: names its revision or hash. `movable`: only Nix can tell what it means today. */
  | { kind: "locked" | "movable" };

function physical(path: string): string {
  return unlessMissing(() => realpathSync(path)) ?? path;
}

function nearestWith(start: string, ...names: string[]): string | undefined {
  for (let folder = start; ; folder = dirname(folder)) {
    if (names.some((name) => statIfPresent(join(folder, name)))) return folder;
    if (folder === "/") return undefined;
  }
}

/** For a bare path Nix looks upwards for flake.nix, as far as the top of a repository. */
function atBarePath(path: string): LocalLocation {
  const found = statIfPresent(path) && nearestWith(path, "flake.nix", ".git");
  const folder = found && statIfPresent(join(found, "flake.nix")) ? found : path;
  const repository = workTreeAround(folder);
  return { kind: "local", folder, tree: repository ?? folder, isGit: repository !== undefined };
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function locate(installable: string, cwd: string): FlakeLocation {
  if (installable.includes("/") && !installable.includes("#")) {
    const path = unlessMissing(() => realpathSync(resolve(cwd, installable)));
    if (path && isInside(storeFolder(), path)) return { kind: "store", path };
  }
  const { address, query: parameters } = parseFlakeReference(installable);
  if (
    parameters.has("rev") ||
    parameters.has("narHash") ||
    /^(github|gitlab|sourcehut):.*\/[0-9a-f]{40}$/.test(address)
  )
    return { kind: "locked" };
  if (parameters.has("ref")) return { kind: "movable" };
  const dir = parameters.get("dir") ?? "";
  if (/^[./]/.test(address)) return atBarePath(physical(resolve(cwd, address, dir)));
  const [, scheme, path] = /^(path|git\+file):(?:\/\/)?(.+)/s.exec(address) ?? [];
  if (!path) return { kind: "movable" };
  const tree = physical(resolve(cwd, decoded(path)));
  const isGit = scheme !== "path";
  // A bare repository has no work tree to look at.
  if (isGit && !statIfPresent(join(tree, ".git"))) return { kind: "movable" };
  return { kind: "local", folder: join(tree, dir), tree, isGit };
}
