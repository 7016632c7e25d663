import { decodeText } from "../config/decode.ts";
import { parseToml } from "../config/toml.ts";
import type { Node } from "../config/tree.ts";
import { unlessFaulty } from "../ui/errors.ts";

/** The order of keys counts in `env` and in steps, but not at the top of a file or of its `[devshell]`. */
function meaning(node: Node, isUnordered: boolean): unknown {
  if (node.kind === "scalar") return [node.value, node.spelling];
  if (node.kind === "list") return { items: node.items.map((item) => meaning(item, false)) };
  const entries = [...node.entries];
  if (isUnordered) entries.sort(([a], [b]) => (a < b ? -1 : 1));
  return { entries: entries.map(([key, child]) => [key, meaning(child, isUnordered && key === "devshell")]) };
}

/** Whether two versions of a TOML file differ only in comments and layout. */
export function isSameConfig(path: string, a: Buffer, b: Buffer): boolean {
  const textOf = (bytes: Buffer): string => JSON.stringify(meaning(parseToml(path, decodeText(path, bytes)), true));
  return unlessFaulty(() => textOf(a) === textOf(b)) === true;
}
