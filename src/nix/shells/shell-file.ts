import { join } from "node:path";
import { statIfPresent } from "../../host/files.ts";

/** As for `nix-shell`, a folder means its shell.nix before its default.nix. */
export function shellFileIn(path: string, exists = (file: string): boolean => !!statIfPresent(file)): string {
  if (!statIfPresent(path)?.isDirectory()) return path;
  return exists(join(path, "shell.nix")) ? join(path, "shell.nix") : join(path, "default.nix");
}
