// Decides what an evaluation that nobody typed may read. Only Nix can tell which files an allowed config leads to,
// so it may come upon one that the version in force does not name.

import { dirname, join, relative, resolve } from "node:path";
import { CONFIG_NAME } from "../config/find.ts";
import { type FileContents, NotAllowedError, readFromDisk, sameContent } from "../config/inputs.ts";
import { contentHash } from "../host/hash.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { extendAllowed, wakeHooks } from "./decide.ts";
import { KnownContent, saveRefused } from "./known.ts";
import { AllowedFiles } from "./state.ts";

function hashOnDisk(path: string): string | undefined {
  return unlessFaulty(() => contentHash(readFromDisk(path)));
}

export class NixReadPolicy {
  private readonly folder: string;
  private known: KnownContent;
  private diskIsAllowed?: boolean;

  constructor(
    private readonly allowed: FileContents,
    private readonly configFile: string,
  ) {
    this.folder = dirname(configFile);
    this.known = new KnownContent(this.folder);
  }

  isDiskAllowed(): boolean {
    this.diskIsAllowed ??= [...this.allowed].every(([path, bytes]) =>
      unlessFaulty(() => sameContent(bytes, readFromDisk(path))),
    );
    return this.diskIsAllowed;
  }

  /** Whether the version in force has the file with this content, or may take it from the disk. */
  covers(path: string, hash: string): boolean {
    if (!this.allowed.has(path)) return hashOnDisk(path) === hash && this.known.has(path, hash);
    // The version in force takes any TOML file that parses the same, but Nix may use a file's very text.
    return contentHash(this.allowed.get(path)) === hash && (!path.endsWith(".toml") || this.known.has(path, hash));
  }

  /** Throws unless the user has allowed these files as the disk has them. */
  require(paths: readonly string[]): void {
    // Nix may just have written flake.lock, and that was recorded.
    this.known = new KnownContent(this.folder);
    this.refuse(paths.filter((path) => !this.covers(path, hashOnDisk(path) ?? "unreadable")));
  }

  /** Call before Nix starts. Allowed code can import a file by a name that it finds in a folder. */
  requireKnown(paths: readonly string[]): void {
    this.refuse(paths.filter((path) => !this.known.has(path, hashOnDisk(path) ?? "")));
  }

  /** Adds files that `covers` accepts to the version in force, so that a later change to one is seen without Nix. */
  include(paths: readonly string[]): void {
    const added: FileContents = new Map(
      paths.flatMap((path) => (this.allowed.has(path) ? [] : [[path, readFromDisk(path)]])),
    );
    if (added.size === 0) return;
    this.refuse([...added].flatMap(([path, bytes]) => (this.known.has(path, contentHash(bytes)) ? [] : [path])));
    for (const [path, bytes] of added) this.allowed.set(path, bytes);
    extendAllowed(this.configFile, added);
  }

  /** The hashes of all content that was allowed. Undefined where only a file's time can tell. */
  allowedHashes(): string[] | undefined {
    return this.known.hashes();
  }

  private refuse(paths: readonly string[]): void {
    const [first] = paths;
    if (!first) return;
    saveRefused(
      this.folder,
      paths.map((path) => relative(this.folder, resolve(path))),
    );
    wakeHooks(this.folder);
    throw new NotAllowedError(first);
  }
}

const policies = new WeakMap<FileContents, NixReadPolicy>();

/** `folder` is that of the config at hand, which under `extends` is not the one that was allowed. */
export function policyFor(allowed: FileContents, folder: string): NixReadPolicy {
  const configFile = allowed instanceof AllowedFiles ? allowed.configFile : join(folder, CONFIG_NAME);
  const policy = policies.get(allowed) ?? new NixReadPolicy(allowed, configFile);
  policies.set(allowed, policy);
  return policy;
}
