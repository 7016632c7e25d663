// Finds the project that a folder belongs to. The shell hooks follow the same rules.
//
// A project is known by the path FOLDER/devshell.toml, also where no such file exists: its config may be
// nix/devshell.toml, or it may be "bare", with only a Nix shell, an .envrc or the files of a tool such as mise.

import { lstatSync, readdirSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { statIfPresent, unlessMissing } from "../host/files.ts";
import { UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { MISE_FRAGMENT_FOLDERS, TOOL_FILES } from "./tool-files.ts";

export const CONFIG_NAME = "devshell.toml";
export const LOCAL_CONFIG_NAME = "devshell.local.toml";
export const LOCK_NAME = "devshell.lock";
export const NESTED_CONFIG_NAME = `nix/${CONFIG_NAME}`;
export const FLAKE_NAME = "flake.nix";
export const SHELL_NIX_NAME = "shell.nix";
export const ENVRC_NAME = ".envrc";

/** These and the files of other tools make a folder a bare project. The first one present stands for it. */
const BARE_NAMES = [ENVRC_NAME, FLAKE_NAME, SHELL_NIX_NAME];

function fileIn(folder: string, name: string): string | undefined {
  const path = join(folder, name);
  return statIfPresent(path)?.isFile() ? path : undefined;
}

/** A folder `nix` with a flake or a lock file of its own is a project by itself. */
function nestedTomlIn(folder: string): string | undefined {
  const file = fileIn(folder, NESTED_CONFIG_NAME);
  if (!file || !fileIn(folder, FLAKE_NAME)) return undefined;
  return [FLAKE_NAME, LOCK_NAME].some((name) => fileIn(dirname(file), name)) ? undefined : file;
}

function tomlIn(folder: string): string | undefined {
  return fileIn(folder, CONFIG_NAME) ?? nestedTomlIn(folder);
}

/** mise and asdf keep the user's own defaults in the home folder, and a project's `.config` belongs to that project. */
function holdsNoProject(folder: string): boolean {
  return /\/\.config(\/mise)?$/.test(folder) || folder === unlessMissing(() => realpathSync(homedir()));
}

function toolFilesIn(folder: string): string[] {
  const fragments = MISE_FRAGMENT_FOLDERS.filter((name) => statIfPresent(join(folder, name))?.isDirectory()).flatMap(
    (name) => readdirSync(join(folder, name)).map((file) => `${name}/${file}`),
  );
  const files = [...TOOL_FILES, ...fragments].flatMap((name) => fileIn(folder, name) ?? []);
  return files.length > 0 && holdsNoProject(folder) ? [] : files;
}

export function bareFilesIn(folder: string): string[] {
  return [...BARE_NAMES.flatMap((name) => fileIn(folder, name) ?? []), ...toolFilesIn(folder)];
}

/** The existing file that stands for a project, to show to the user. Undefined if the project is gone. */
export function mainFile(configFile: string): string | undefined {
  const folder = dirname(configFile);
  if (basename(configFile) !== CONFIG_NAME) return statIfPresent(configFile) && configFile;
  return tomlIn(folder) ?? bareFilesIn(folder)[0];
}

/** Whether the project has no TOML file of its own. */
export function isBare(configFile: string): boolean {
  return basename(configFile) === CONFIG_NAME && !tomlIn(dirname(configFile));
}

/** The TOML file that `add` and `remove` change. */
export function editableConfig(configFile: string): string {
  if (!isBare(configFile)) return mainFile(configFile) ?? configFile;
  throw new UserError({
    message: `this project has ${displayPath(mainFile(configFile) ?? FLAKE_NAME)}, but no ${CONFIG_NAME} to change`,
    help: `\`devshell init\` writes one that builds on it; for yourself alone, list packages in ${LOCAL_CONFIG_NAME}`,
  });
}

/** The nix/devshell.toml beside a flake belongs to the flake's folder. */
function projectOf(file: string): string {
  const top = dirname(dirname(file));
  return file === join(top, NESTED_CONFIG_NAME) && tomlIn(top) === file ? join(top, CONFIG_NAME) : file;
}

function foreignOwner(path: string): number | undefined {
  return [lstatSync(path).uid, statIfPresent(path)?.uid].find((uid) => uid !== process.geteuid?.());
}

export function refuseForeignFile(path: string, folder: string): void {
  const owner = foreignOwner(path);
  if (owner === undefined) return;
  throw new UserError({
    message: `${path} belongs to another user (uid ${owner}), who could make it run anything as you`,
    help: `if you trust it, name it: devshell --config ${basename(path) === CONFIG_NAME ? path : folder}`,
  });
}

/** The folder and those above it, nearest first. */
export function foldersUpFrom(folder: string): string[] {
  return folder === "/" ? [folder] : [folder, ...foldersUpFrom(dirname(folder))];
}

/** The folders above this one, up to the top of its git repository. Empty outside a repository. */
export function foldersAboveInRepository(folder: string): string[] {
  const folders = foldersUpFrom(folder);
  return folders.slice(1, folders.findIndex((each) => statIfPresent(join(each, ".git"))) + 1);
}

/** The nearest project at or above `start`, in a physical folder. One with a TOML file wins over any bare one. */
export function findConfig(start: string, foreignBare: "refuse" | "skip" = "refuse"): string | undefined {
  const folders = foldersUpFrom(realpathSync(start));
  const folder = folders.find(tomlIn) ?? folders.find((each) => bareFilesIn(each).length > 0);
  if (folder === undefined) return undefined;
  const toml = tomlIn(folder);
  const unseen = folder === folders[0] ? [] : toml ? [toml] : bareFilesIn(folder);
  if (!toml && foreignBare === "skip" && unseen.some((file) => foreignOwner(file) !== undefined)) return undefined;
  for (const file of unseen) refuseForeignFile(file, folder);
  return projectOf(join(folder, CONFIG_NAME));
}

/** The project that a file or a folder is, by the physical path of its folder. Undefined if it is none. */
export function projectAt(given: string): string | undefined {
  const path = statIfPresent(given)?.isDirectory() ? resolve(given, CONFIG_NAME) : resolve(given);
  return mainFile(path) && projectOf(join(realpathSync(dirname(path)), basename(path)));
}

/** The project that `--config` names. */
export function namedConfig(given: string): string {
  const found = projectAt(given);
  if (found) return found;
  const path = statIfPresent(given)?.isDirectory() ? resolve(given, CONFIG_NAME) : resolve(given);
  throw new UserError({ message: `there is no config file at ${path}`, help: "check the path after --config" });
}
