import { relative } from "node:path";
import { readFromDisk } from "../../config/inputs.ts";
import type { PackageRef } from "../../config/model.ts";
import { hashBytes, hashData } from "../../host/hash.ts";
import { asUserError } from "../../ui/errors.ts";
import { parsePackageName } from "../packages/package-name.ts";
import { type PackageSet, portableFingerprint } from "../packages/package-set.ts";
import type { NixContext } from "../run/context.ts";
import { namedFiles } from "./named-files.ts";

export interface Fingerprint {
  hash: string;
  /** The project's files that it covers. */
  files: string[];
}

/** Looks at a file without making it an input of the project. */
function peek({ inputs }: NixContext, path: string): Buffer | undefined {
  if (inputs.allowed) return inputs.allowed.get(path);
  try {
    return readFromDisk(path);
  } catch (error) {
    if (asUserError(error)) return undefined;
    throw error;
  }
}

/**
 * Stands for all that a package's store paths depend on: pins, config, overlays and the project's own Nix files.
 * It is the same on every machine, and undefined where that cannot be promised: for a local folder or flake, a module,
 * DEVSHELL_NIXPKGS, and the code that `namedFiles` refuses. Such a package gets no paths in the lock.
 */
export function fingerprintOf(ref: PackageRef, set: PackageSet, context: NixContext): Fingerprint | undefined {
  const name = parsePackageName(ref);
  const ownOverlays = name.kind === "remote" ? [] : set.overlays.map((one) => ("file" in one ? one.file : undefined));
  const entries = [...ownOverlays, name.kind === "file" ? name.file : undefined];
  const pinned = portableFingerprint(name.kind === "file" ? { name: "callPackage" } : ref, {
    ...set,
    overlays: set.overlays.filter((one) => !("file" in one)),
  });
  const ownFiles = entries.filter((file) => file !== undefined);
  if (!pinned || ownFiles.length === 0) return pinned ? { hash: pinned, files: [] } : undefined;
  const files = namedFiles(ownFiles, (path) => peek(context, path));
  if (!files) return undefined;
  const place = (path: string | undefined): string | undefined => path && relative(context.folder ?? "/", path);
  const contents = Array.from(files, ([path, bytes]) => [place(path), hashBytes(bytes)]);
  return { hash: hashData([pinned, entries.map(place), contents]), files: [...files.keys()] };
}
