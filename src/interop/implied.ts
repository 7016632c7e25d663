// The config of a project that has no TOML file, and that of another tool's file which a config imports.

import { join, relative } from "node:path";
import type { ForeignConfig } from "../config/documents.ts";
import type { Fallback } from "../config/fallback.ts";
import { bareFilesIn, ENVRC_NAME, FLAKE_NAME, foldersAboveInRepository, SHELL_NIX_NAME } from "../config/find.ts";
import type { Inputs } from "../config/inputs.ts";
import { DEVENV_FILE, toolFileName } from "../config/tool-files.ts";
import { fromPlain, nodeAt, type PlainTable, type TableNode } from "../config/tree.ts";
import type { Problem } from "../ui/errors.ts";
import { type Envrc, readEnvrc } from "./direnv/read.ts";
import { ProjectFolder } from "./folder.ts";
import { MANAGERS } from "./managers.ts";
import { emptyPart, mergedConfig, type Part } from "./part.ts";
import { packageOption, partWarnings, toolsConfig, toolsOf } from "./tool-config.ts";
import { theirVariables } from "./variables.ts";
import { fromVersionFile } from "./version-files/read.ts";

/** Words that only a flake with a dev shell has, and ways in which it could have one in another file. */
const MAY_HAVE_SHELL = /devshell|mkShell|devenv|\bimports\s*=|outputs\s*=[^;]*\bimport\s+\.|blueprint|flakelight/i;

/**
 * The folder's flake or shell.nix. `nix develop` takes the default package of a flake that has no dev shell, and so do
 * we, unless `hasOther` says that other files describe the project.
 */
export function nixShellIn(folder: ProjectFolder, hasOther: boolean): Part | undefined {
  const flake = (hasOther && !folder.has(FLAKE_NAME) ? undefined : folder.bytes(FLAKE_NAME))?.toString();
  const part = (file: string, from: PlainTable): Part => ({ ...emptyPart(file), config: { from } });
  const namesShell = /devshell|mkShell/i.test(flake ?? "");
  if (!namesShell && folder.bytes(SHELL_NIX_NAME)) return part(SHELL_NIX_NAME, { file: SHELL_NIX_NAME });
  if (flake === undefined) return undefined;
  if (!hasOther || MAY_HAVE_SHELL.test(flake.replace(/(^|\s)#.*/g, ""))) return part(FLAKE_NAME, { flake: "." });
  return {
    ...emptyPart(FLAKE_NAME),
    left: ['everything, as it has no dev shell; from.flake = "." takes its package\'s'],
  };
}

export function envrcIn(folder: ProjectFolder, inputs: Inputs): Envrc | undefined {
  const text = folder.text(ENVRC_NAME);
  return text === undefined ? undefined : readEnvrc(join(folder.path, ENVRC_NAME), text, inputs);
}

/** A flake can load devenv.nix, and then its shell has all that the file says. */
export function devenvWarnings(folder: ProjectFolder): Problem[] {
  if (folder.peek(DEVENV_FILE) === undefined || /devenv/.test(folder.peek(FLAKE_NAME) ?? "")) return [];
  return [
    {
      message: `${folder.shown(DEVENV_FILE)} is not used, as it is code that only devenv can run`,
      help: "go on with `devenv shell` or direnv, or write its packages, languages, env and services in devshell.toml",
    },
  ];
}

function layerOf(folder: ProjectFolder, file: string, config: PlainTable): TableNode {
  return fromPlain(config, { file: join(folder.path, file), line: 1, column: 1, text: "" }) as TableNode;
}

/** The earlier part counts more, so it gives the later layer. */
function asConfig(folder: ProjectFolder, parts: readonly Part[]): ForeignConfig {
  const tools = toolsOf(parts);
  const layers = parts.toReversed().map((part) => {
    const own = tools.filter((tool) => part.tools.includes(tool));
    return layerOf(folder, part.file, mergedConfig([toolsConfig(own, tools), theirVariables(part.file), part.config]));
  });
  const fallbacks: Record<string, Fallback> = {};
  for (const tool of tools.filter(({ release, locked }) => release || locked)) {
    const name = String(packageOption(tool).name);
    const releases = [fallbacks[name]?.releases ?? [], tool.release ?? []].flat();
    fallbacks[name] = { releases, ...tool.locked };
  }
  return { layers, fallbacks, warnings: parts.flatMap((part) => partWarnings(folder, part, "taken")) };
}

/** mise and asdf also apply the files of the folders above, and a repository's top has the tools for all its parts. */
function projectAbove({ path }: ProjectFolder, inputs: Inputs): string | undefined {
  return foldersAboveInRepository(path).find((above) =>
    bareFilesIn(above).some((file) => new ProjectFolder(above, inputs).bytes(relative(above, file))),
  );
}

/** All of the folder's files apply: its Nix shell, then the files of other tools, then what its .envrc sets. */
export function impliedConfig(path: string, inputs: Inputs): ForeignConfig {
  const folder = new ProjectFolder(path, inputs);
  const envrc = envrcIn(folder, inputs);
  for (const { usualFile } of MANAGERS) folder.bytes(usualFile);
  const parts = MANAGERS.flatMap(({ read }) => read(folder) ?? []);
  const shell = envrc?.loadsSomething ? undefined : nixShellIn(folder, parts.length > 0);
  const { layers, fallbacks, warnings } = asConfig(folder, [...parts, ...(shell ? [shell] : [])]);
  const standsAlone =
    parts.length === 0 || shell?.config.from || ["from", "extends"].some((key) => nodeAt(envrc?.layer, key));
  const above = standsAlone ? undefined : projectAbove(folder, inputs);
  const extending = above ? [layerOf(folder, parts[0]?.file ?? "", { extends: relative(path, above) })] : [];
  const losses = warnings.map(
    (problem): Problem => (envrc?.loadsTool && !problem.code ? { ...problem, code: "direnv-gives-more" } : problem),
  );
  return {
    layers: [...extending, ...layers, ...(envrc ? [envrc.layer] : [])],
    fallbacks,
    warnings: [...losses, ...(envrc?.skipped ?? []), ...devenvWarnings(folder)],
  };
}

/** Importing one of mise's files takes all that mise would read with it. */
export function importedConfig(path: string, root: string, inputs: Inputs): ForeignConfig {
  const name = toolFileName(path) ?? "";
  const folder = new ProjectFolder(path.slice(0, -name.length - 1) || "/", inputs);
  const manager = MANAGERS.find(({ files }) => files.includes(name));
  const part = manager?.read(folder) ?? fromVersionFile(folder, name);
  if (folder.path !== root && Object.keys(part.config).some((key) => key !== "nixpkgs"))
    part.remarks.push("its paths start in this project's folder; `extends` would keep them at their own");
  return asConfig(folder, [part]);
}
