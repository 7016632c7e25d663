/** A local folder that Nix copied as a whole: a flake, or the argument of `fetchGit`. */
export interface SourcePlace {
  top: string;
  inGit: boolean;
}

/** What `observer.nix` logs. Paths are as Nix saw them, so they can lie in the store's copy of a folder. */
export type Fact =
  /** The first of every evaluation. */
  | [kind: "start", nixVersion: string]
  | [kind: "import" | "file" | "listing" | "entry", path: string]
  /** A file or folder was copied into the store. */
  | [kind: "copy", from: string, copy: string, isFiltered: boolean]
  /** Nix's own word for such a copy, which it does not always give. */
  | [kind: "logged", from: string, copy: string]
  | [kind: "kept", from: string, path: string, type: string]
  | [kind: "source", copy: string, place: SourcePlace | { type: string; address: string }]
  /** An attribute of a source was used, such as `rev`. */
  | [kind: "asked", copy: string, name: string]
  /** A derivation or a text was written to the store. */
  | [kind: "text", path: string]
  /** The file that was read last, if it has this name, only gave way to a stand-in. */
  | [kind: "replaced", name: string]
  | [kind: "hashed", text: string]
  | [kind: "variable", name: string]
  | [kind: "lookup", name: string, entries: [prefix: string, path: string][]]
  | [kind: "archive", address: string]
  | [kind: "input", node: string, path: string]
  /** `download`: one without a hash. `unknown`: only Nix can check it. `unobserved`: Nix read local files by itself. */
  | [kind: "download" | "unknown" | "unobserved"];
