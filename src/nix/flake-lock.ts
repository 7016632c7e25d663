import { join } from "node:path";
import { UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import type { NixContext } from "./context.ts";
import { type LockedRef, parseLockJson } from "./lock-file.ts";

export const FLAKE_LOCK_NAME = "flake.lock";

interface LockNode {
  /** A node's name, or for `follows` a path of input names from the root. */
  inputs?: Record<string, string | string[]>;
  locked?: LockedRef;
}

export interface FlakeLock {
  path: string;
  root: string;
  nodes: Record<string, LockNode | undefined>;
}

const MAX_FOLLOWS = 100;

export function readFlakeLock({ folder, inputs }: Pick<NixContext, "folder" | "inputs">): FlakeLock | undefined {
  const path = folder && join(folder, FLAKE_LOCK_NAME);
  const bytes = path ? inputs.read(path) : undefined;
  if (!path || !bytes) return undefined;
  const { root, nodes } = parseLockJson(path, bytes, "delete it and run `nix flake lock`");
  if (typeof root === "string" && typeof nodes === "object" && nodes)
    return { path, root, nodes: nodes as FlakeLock["nodes"] };
  throw new UserError({
    message: `${displayPath(path)} has no \`root\` and \`nodes\``,
    help: "delete it and run `nix flake lock`",
  });
}

function follow(lock: FlakeLock, path: readonly string[], depth: number): LockNode | undefined {
  if (depth > MAX_FOLLOWS) {
    throw new UserError({
      message: `the \`follows\` in ${displayPath(lock.path)} form a cycle`,
      help: "delete it and run `nix flake lock`",
    });
  }
  return path.reduce<LockNode | undefined>((node, name) => {
    const target = node?.inputs?.[name];
    return Array.isArray(target)
      ? follow(lock, target, depth + 1)
      : typeof target === "string"
        ? lock.nodes[target]
        : undefined;
  }, lock.nodes[lock.root]);
}

export function flakeInputNames(lock: FlakeLock): string[] {
  return Object.keys(lock.nodes[lock.root]?.inputs ?? {});
}

/** Node names are arbitrary: the one called `nixpkgs` often belongs to some other input. */
export function lockedInput(lock: FlakeLock, name: string): LockedRef | undefined {
  return follow(lock, [name], 0)?.locked;
}
