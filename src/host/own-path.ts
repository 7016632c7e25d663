import { realpathSync } from "node:fs";
import { baseEnvironment } from "./environment.ts";
import { isInside } from "./files.ts";

/** A path that starts this program after an upgrade too: its link on PATH, such as that of a Nix profile. */
export function lastingPath(): string {
  const { PATH = "", NIX_STORE_DIR = "/nix/store" } = baseEnvironment();
  const isInStore = (path: string): boolean => isInside(NIX_STORE_DIR, path);
  const folders = PATH.split(":").filter((folder) => folder.startsWith("/") && !isInStore(folder));
  const onPath = Bun.which("devshell", { PATH: folders.join(":") });
  if (!onPath) return process.execPath;
  const target = realpathSync(onPath);
  // A Nix package may start the program through a wrapper script.
  return target === process.execPath || [target, process.execPath].every(isInStore) ? onPath : process.execPath;
}
