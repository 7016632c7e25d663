// Finds out which of the store's copies of local files had a part in a result. Nix also makes copies that have none:
// of every flake, of a folder from which one file is imported, and of the source of a package in `inputsFrom`.
// A copy that has a part shows by its hash: in the result, or in a derivation or text that the result names.

import { basename } from "node:path";
import { storeFolder } from "../run/process.ts";
import type { Fact } from "./fact.ts";

const STORE_HASH = /(?<![0-9a-z])[0-9a-df-np-sv-z]{32}(?![0-9a-z])/g;

/** The store path that holds `path`. */
export function storeRoot(path: string): string | undefined {
  const store = `${storeFolder()}/`;
  if (!path.startsWith(store)) return undefined;
  const end = path.indexOf("/", store.length);
  return end < 0 ? path : path.slice(0, end);
}

function hashOf(storePath: string): string {
  return basename(storePath).slice(0, 32);
}

/** `read` gives the text of a derivation, or of another file that the evaluation wrote. */
export function influencers(
  copies: readonly string[],
  facts: readonly Fact[],
  result: string,
  read: (path: string) => string | undefined,
): Set<string> {
  if (copies.length === 0) return new Set();
  const ofCopies = new Map(copies.map((copy) => [hashOf(copy), [copy]]));
  const ofDerived = new Map<string, string[]>();
  const behind = (text: string): string[] => [
    ...new Set((text.match(STORE_HASH) ?? []).flatMap((hash) => ofCopies.get(hash) ?? ofDerived.get(hash) ?? [])),
  ];
  const used = new Set<string>();
  // Nix writes a derivation after those that it names, so one pass in the log's order is enough.
  for (const [kind, subject = ""] of facts) {
    if (kind === "text") {
      const text = read(subject);
      // One that cannot be read, as with another evaluation store, may name any of them.
      const found = text === undefined ? [...copies] : behind(text);
      const outputs = /^Derive\(\[(.*?)\]/.exec(text ?? "")?.[1]?.match(STORE_HASH) ?? [];
      if (found.length > 0) for (const hash of [hashOf(subject), ...outputs]) ofDerived.set(hash, found);
    } else if (kind === "hashed") {
      for (const copy of behind(subject)) used.add(copy);
    } else if (kind !== "kept" && ofDerived.size > 0) {
      // The evaluation read what a derivation built.
      for (const copy of ofDerived.get(hashOf(storeRoot(subject) ?? "")) ?? []) used.add(copy);
    }
  }
  return new Set([...used, ...behind(result)]);
}
