import { cachePath } from "../cache/layout.ts";
import { baseEnvironment, currentSystem } from "../host/environment.ts";
import { writeAtomically } from "../host/files.ts";
import { hashBytes, hashData } from "../host/hash.ts";
import { locate } from "../nix/flake/location.ts";
import { parseFlakeReference } from "../nix/flake/reference.ts";
import { storeFolder } from "../nix/run/process.ts";
import type { NixSettings } from "../nix/run/user-settings.ts";
import { shellFileIn } from "../nix/shells/shell-file.ts";
import { isUnattended } from "../trust/unattended.ts";
import { BUILD_ID } from "../version.ts";
import { type DevelopRequest, namesFlake, usesOf } from "./request.ts";

const ONLY_CHANGE_OUTPUT = new Set(["print-build-logs", "no-warn-dirty"]);

/** Writes a file of the "shells" area under the hash of its text. */
export function storeShellFile(text: string, extension: "bash" | "json"): string {
  const file = cachePath("shells", `${hashBytes(text)}.${extension}`);
  writeAtomically(file, text);
  return file;
}

function identity(request: DevelopRequest): unknown {
  const { installable = "." } = request;
  const flags = request.flags.filter(([name]) => !ONLY_CHANGE_OUTPUT.has(name));
  const cwd = process.cwd();
  if (!namesFlake(request)) {
    const files = usesOf(request, "file").map(([path = ""]) => shellFileIn(path));
    return [installable, flags, files, cwd, baseEnvironment().NIX_PATH];
  }
  const location = locate(installable, cwd);
  const searched = usesOf(request, "impure").length > 0 && baseEnvironment().NIX_PATH;
  const { source: reference, fragment: attribute = "" } = parseFlakeReference(installable);
  // The same flake is the same shell from any folder, unless a flag may hold a relative path.
  const isPlace = location.kind === "local" || location.kind === "store";
  return [
    isPlace ? [location, reference.split("?")[1], attribute] : installable,
    flags,
    flags.length > 0 && cwd,
    searched,
  ];
}

/** The file that holds the shells which this command line has given. */
export function developCacheFile(request: DevelopRequest, settings: NixSettings): string {
  // What a typed command has built need not be allowed.
  const key = [BUILD_ID, storeFolder(), currentSystem(), settings, identity(request), isUnattended()];
  return cachePath("shells", `${hashData(key)}.json`);
}
