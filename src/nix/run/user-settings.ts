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

/** Every assignment, in the order in which Nix applies them. */
function assignments(): [string, string][] {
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
  return [...files.flatMap((file) => settingsInFile(file, 0)), ...settingsIn(NIX_CONFIG, ".", 0)];
}

/** What nix.conf and NIX_CONFIG set, read without starting Nix. */
export function userSettings(): NixSettings {
  return Object.fromEntries(assignments());
}

/** A setting that holds a list, which `extra-NAME` adds to. */
export function listSetting(name: string, byDefault: string[] = []): string[] {
  let list = byDefault;
  for (const [key, value] of assignments()) {
    const words = value.split(" ").filter(Boolean);
    if (key === name) list = words;
    else if (key === `extra-${name}`) list = list.concat(words);
  }
  return list;
}
