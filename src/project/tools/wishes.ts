// Finds the packages of a config that are not plain names in nixpkgs. It runs for every config, so it imports little.

import {
  booleanAt,
  entriesOf,
  itemsOf,
  type KeyPath,
  type Node,
  nodeAt,
  stringAt,
  type TableNode,
} from "../../config/tree.ts";

/** An optional package, or one for a language's installer. */
export interface ToolEntry {
  layer: number;
  /** Of the list that holds it, or of the key whose value it is. */
  path: KeyPath;
  node: Node;
  name: string;
  /** Something else may be taken for it. A `repo:` name says no more than where to look, and so is always one. */
  isOptional: boolean;
}

export function packageEntries(layers: readonly TableNode[]): ToolEntry[] {
  return layers.flatMap((table, layer) => {
    const lists = [["devshell", "packages"], ["packages"]].flatMap((path) =>
      itemsOf(nodeAt(table, ...path)).map((node) => ({ path, node })),
    );
    const single = ["language", "services"].flatMap((group) =>
      entriesOf(nodeAt(table, group)).flatMap(([key, options]) => {
        const node = nodeAt(options, "package");
        return node ? [{ path: [group, key, "package"], node }] : [];
      }),
    );
    return [...lists, ...single].flatMap(({ path, node }) => {
      const name = stringAt(node) ?? stringAt(node, "name");
      if (!name) return [];
      return [
        { layer, path, node, name, isOptional: booleanAt(node, "optional") === true || name.startsWith("repo:") },
      ];
    });
  });
}

export function isToolEntry({ name, isOptional, path }: ToolEntry): boolean {
  return isOptional || (path.at(-1) === "packages" && isInstallerName(name));
}

export function isInstallerName(written: string): boolean {
  return /^(npm|pipx|cargo|go):/.test(written);
}

/** Such a name says where a tool comes from, and not what nixpkgs calls it. */
export function namesUpstream(name: string): boolean {
  return name.startsWith("repo:") || isInstallerName(name);
}
