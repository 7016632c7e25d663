import { join } from "node:path";
import { UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { type LockedRef, parseLockJson } from "../lock/lock-file.ts";
import type { NixContext } from "../run/context.ts";

export const FLAKE_LOCK_NAME = "flake.lock";

/** Locks the flake in the working folder, and prints that as `locks`. Lix cannot write the lock of a relative path. */
export const PRINT_LOCK: string[] = ["flake", "metadata", "--json", "--no-write-lock-file", "path:."];

interface LockNode {
  /** A node's name, or for `follows` a path of input names from the root. */
  inputs?: Record<string, string | string[]>;
  locked?: LockedRef;
  flake?: boolean;
  /** For a relative path: the input names that lead to the flake at which it starts. */
  parent?: string[];
}

export interface LockGraph {
  root: string;
  nodes: Record<string, LockNode | undefined>;
}

export interface FlakeLock extends LockGraph {
  path: string;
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

function follow(lock: FlakeLock, path: readonly string[], depth: number): string | undefined {
  if (depth > MAX_FOLLOWS) {
    throw new UserError({
      message: `the \`follows\` in ${displayPath(lock.path)} form a cycle`,
      help: "delete it and run `nix flake lock`",
    });
  }
  return path.reduce<string | undefined>((node, name) => {
    const target = node === undefined ? undefined : lock.nodes[node]?.inputs?.[name];
    return Array.isArray(target) ? follow(lock, target, depth + 1) : target;
  }, lock.root);
}

export function flakeInputNames(lock: FlakeLock): string[] {
  return Object.keys(lock.nodes[lock.root]?.inputs ?? {});
}

/** Node names are arbitrary: the one called `nixpkgs` often belongs to some other input. */
export function lockedInput(lock: FlakeLock, name: string): LockedRef | undefined {
  return lock.nodes[follow(lock, [name], 0) ?? ""]?.locked;
}

/** The nodes that one input needs, with every `follows` resolved. Another input's update leaves it as it is. */
export function lockForInput(lock: FlakeLock, name: string): { graph: LockGraph; reachesRoot: boolean } {
  const nodes: LockGraph["nodes"] = {};
  let reachesRoot = false;
  const add = (target: string | string[] | undefined): string => {
    const key = Array.isArray(target) ? follow(lock, target, 0) : target;
    const node = lock.nodes[key ?? ""];
    if (key === undefined || !node || (key !== lock.root && !node.locked)) {
      const message = `${displayPath(lock.path)} lacks something that its input \`${name}\` needs`;
      throw new UserError({ message, help: "delete it and run `nix flake lock`" });
    }
    if (key === lock.root) reachesRoot = true;
    if (key === lock.root || key in nodes) return key;
    const copy: LockNode = { locked: node.locked, flake: node.flake, parent: node.parent };
    nodes[key] = copy;
    copy.inputs = Object.fromEntries(Object.entries(node.inputs ?? {}).map(([input, next]) => [input, add(next)]));
    return key;
  };
  nodes[lock.root] = { inputs: { [name]: add([name]) } };
  return { graph: { root: lock.root, nodes }, reachesRoot };
}
