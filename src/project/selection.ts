// Works out from the flags, the variables and the current folder which project and named shell are meant.

import { realpathSync } from "node:fs";
import { dirname } from "node:path";
import { projectState } from "../cache/layout.ts";
import type { ShellChoice } from "../config/documents.ts";
import { CONFIG_NAME, findConfig, namedConfig } from "../config/find.ts";
import { DEVENV_FILE } from "../config/tool-files.ts";
import { baseEnvironment } from "../host/environment.ts";
import { statIfPresent, unlessMissing } from "../host/files.ts";
import { originalOf } from "../host/private-copy.ts";
import type { NixFlags } from "../nix/run/context.ts";
import { UserError } from "../ui/errors.ts";

/** The flags that every subcommand takes, but for -C, which is already applied. */
export interface ProjectOptions extends Omit<NixFlags, "mayStartNix"> {
  config?: string;
  use?: string;
  prjRoot?: string;
}

/** Which project is meant, before any of its files is read. */
export interface Selection {
  configFile: string;
  /** The config's physical folder. */
  folder: string;
  /** PRJ_ROOT. */
  root: string;
  shell?: ShellChoice;
  flags: Omit<NixFlags, "mayStartNix">;
}

function chosenShell(use: string | undefined, root: string): ShellChoice | undefined {
  if (use !== undefined) return use ? { name: use, required: true } : undefined;
  // Inside `devshell --use NAME` the choice holds for that project alone.
  const name = (process.env._DEVSHELL_ROOT === root ? process.env : baseEnvironment()).DEVSHELL_USE;
  return name ? { name, required: false } : undefined;
}

function givenRoot(path: string): string {
  if (statIfPresent(path)?.isDirectory()) return realpathSync(path);
  throw new UserError({ message: `--prj-root names ${path}, which is no folder`, help: "create it, or name another" });
}

export function selectionFor(found: string, { use, prjRoot, offline, locked, refresh }: ProjectOptions): Selection {
  const configFile = originalOf(found);
  const [folder, root] = [dirname(configFile), prjRoot === undefined ? dirname(found) : givenRoot(prjRoot)];
  return { configFile, folder, root, shell: chosenShell(use, root), flags: { offline, locked, refresh } };
}

function currentFolder(): string {
  const folder = unlessMissing(() => realpathSync(process.cwd()));
  if (folder) return folder;
  throw new UserError({ message: "the current folder no longer exists", help: "cd to one that does" });
}

/** For commands that also work without a project. Another user's flake above the current folder does not stop them. */
export function findSelection(options: ProjectOptions): Selection | undefined {
  const configFile = options.config === undefined ? findConfig(currentFolder(), "skip") : namedConfig(options.config);
  return configFile ? selectionFor(configFile, options) : undefined;
}

export function selectProject(options: ProjectOptions): Selection {
  const configFile = options.config === undefined ? findConfig(currentFolder()) : namedConfig(options.config);
  if (configFile) return selectionFor(configFile, options);
  throw new UserError({
    message: `there is no ${CONFIG_NAME} in ${process.cwd()} or above it`,
    help: statIfPresent(DEVENV_FILE)
      ? `${DEVENV_FILE} is code that only devenv can run; \`devshell init\` starts a config for its packages and variables`
      : "`devshell init` writes one",
  });
}

/** The chosen shell's name as part of a file name. The shell hook spells it the same way. */
export function shellSuffix({ shell }: Selection): string {
  return (shell?.name ?? "").replaceAll("/", "%2F");
}

/** The file that names the project's current environment, which `gc` keeps. */
export function currentPointer(selection: Selection): string {
  return projectState(selection.folder, `current-${shellSuffix(selection)}`);
}
