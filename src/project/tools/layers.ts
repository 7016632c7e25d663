// Changes a package where it stands in a config's layer.

import { fromPlain, type KeyPath, type Node, nodeAt, type TableNode } from "../../config/tree.ts";
import type { ToolEntry } from "./wishes.ts";

/** A copy of the table, in which `change` has replaced or removed the value at `path`. */
export function changedAt(
  table: TableNode,
  [key, ...rest]: KeyPath,
  change: (node: Node) => Node | undefined,
): TableNode {
  const old = table.entries.get(String(key));
  const next = old && (rest.length === 0 ? change(old) : changedAt(old as TableNode, rest, change));
  const entries = new Map(table.entries);
  if (next) entries.set(String(key), next);
  else entries.delete(String(key));
  return { ...table, entries };
}

/** Without a name, the package goes. So does the table of a language whose package it is, while a service gets its usual one. */
export function renamed(layer: TableNode, { path, node }: ToolEntry, name: string | undefined): TableNode {
  const others = node.kind === "table" ? [...node.entries].filter(([key]) => key !== "optional") : [];
  const entries = new Map([...others, ["name", fromPlain(name ?? "", node.origin)]]);
  const next: Node[] = name ? [{ kind: "table", origin: node.origin, entries }] : [];
  if (path.at(-1) === "package")
    return changedAt(layer, name || path[0] === "services" ? path : path.slice(0, -1), () => next[0]);
  return changedAt(layer, path, (list) =>
    list.kind === "list" ? { ...list, items: list.items.flatMap((item) => (item === node ? next : item)) } : list,
  );
}

/** A service stays when its package goes, and so does a language that another file turns on too. */
export function keepsTable(layers: readonly TableNode[], { path, layer }: ToolEntry): boolean {
  const isElsewhere = layers.some((other, at) => at !== layer && nodeAt(other, ...path.slice(0, -1)));
  return path.at(-1) === "package" && (path[0] === "services" || isElsewhere);
}
