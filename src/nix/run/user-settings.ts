import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { baseEnvironment } from "../../host/environment.ts";

export type NixSettings = Record<string, string>;

const MAX_INCLUDE_DEPTH = 8;

function settingsInFile(path: string, depth: number): [string, string][] {
  try {
    return settingsIn(readFileSync(path, "utf8"), dirname(path), depth);
  } catch {
    // Nix says so itself if it misses the file.
    return [];
  }
}

function settingsIn(text: string, folder: string, depth: number): [string, string][] {
  return text.split("\n").flatMap((line): [string, string][] => {
    const [name = "", second = "", ...words] = line.replace(/#.*/, "").trim().split(/\s+/);
    if (second === "=") return [[name, words.join(" ")]];
    return /^!?include$/.test(name) && depth < MAX_INCLUDE_DEPTH
      ? settingsInFile(resolve(folder, second), depth + 1)
      : [];
  });
}

/** What nix.conf and NIX_CONFIG set, read without starting Nix. */
export function userSettings(): NixSettings {
  const {
    NIX_CONF_DIR,
    NIX_USER_CONF_FILES,
    NIX_CONFIG = "",
    HOME,
    XDG_CONFIG_HOME,
    XDG_CONFIG_DIRS,
  } = baseEnvironment();
  const folders = [XDG_CONFIG_HOME || `${HOME}/.config`, ...(XDG_CONFIG_DIRS || "/etc/xdg").split(":")];
  const own = NIX_USER_CONF_FILES?.split(":") ?? folders.map((folder) => `${folder}/nix/nix.conf`);
  const files = [`${NIX_CONF_DIR || "/etc/nix"}/nix.conf`, ...own.reverse()];
  return Object.fromEntries([...files.flatMap((file) => settingsInFile(file, 0)), ...settingsIn(NIX_CONFIG, ".", 0)]);
}
