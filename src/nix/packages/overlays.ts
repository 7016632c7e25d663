import { dirname } from "node:path";
import type { Located } from "../../config/model.ts";
import { statIfPresent } from "../../host/files.ts";
import { UserError } from "../../ui/errors.ts";
import { suggestOrList } from "../../ui/suggest.ts";
import { flakeInputNames, type LockGraph, lockForInput, readFlakeLock } from "../flake/flake-lock.ts";
import { parseFlakeReference } from "../flake/reference.ts";
import type { NixContext } from "../run/context.ts";
import { localPath, locationOf, type PackageSource } from "./package-name.ts";

/** An input of the flake.lock in `folder`; `lock` is the part of that file which it needs. */
export interface FlakeInput {
  kind: "input";
  name: string;
  lock: LockGraph;
  /** Only where the input lies in the project's own files. */
  folder?: string;
}

export interface OverlayChoice {
  from: PackageSource | FlakeInput;
  /** Which of a flake's `overlays`. */
  name: string;
}

function inProject({ nodes }: LockGraph, reachesRoot: boolean): boolean {
  const isRelative = ({ type, path }: Record<string, unknown> = {}): boolean =>
    type === "path" && !String(path).startsWith("/");
  return reachesRoot || Object.values(nodes).some((node) => isRelative(node?.locked));
}

/** Reads one item of `[nixpkgs] overlays`, without starting Nix. */
export function chooseOverlay({ value, origin }: Located<string>, context: NixContext): OverlayChoice {
  const { source, fragment } = parseFlakeReference(value);
  const name = fragment?.replace(/^overlays\.|^overlay$/, "") || "default";
  const location = locationOf(value, origin);
  if (location) return { from: location, name };
  const lock = readFlakeLock(context);
  const inputs = lock ? flakeInputNames(lock) : [];
  if (lock && inputs.includes(source)) {
    const { graph, reachesRoot } = lockForInput(lock, source);
    const folder = inProject(graph, reachesRoot) ? dirname(lock.path) : undefined;
    return { from: { kind: "input", name: source, lock: graph, folder }, name };
  }
  if (source.endsWith(".nix") || statIfPresent(localPath(source, origin)))
    return chooseOverlay({ value: `./${value}`, origin }, context);
  throw new UserError({
    message: `the overlay \`${source}\` is no file, flake reference or input of flake.lock`,
    origin,
    help: lock
      ? suggestOrList(source, inputs, "inputs")
      : "there is no flake.lock here; write a path like ./overlay.nix, or a reference like github:owner/repo",
  });
}
