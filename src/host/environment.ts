import { foldersForRoot } from "./other-user.ts";
import { type Variables, withoutProject } from "./undo.ts";

export type { Variables };

const BOOKKEEPING_PREFIX = "_DEVSHELL";
/** A folder of `devshell bin`. Its git or bash would start devshell again. */
const LAUNCHER_FOLDER = /\/devshell\/launchers\/[^/]+\/?$/;

let base: Variables | undefined;

/**
 * The environment as it was before any project changed it. devshell finds its own folders with it and starts Nix and
 * git in it, so that a project's XDG_DATA_HOME or LD_LIBRARY_PATH reaches neither.
 */
export function baseEnvironment(): Variables {
  if (base) return base;
  const variables = Object.entries(withoutProject(process.env as Variables));
  base = Object.fromEntries(variables.filter(([name]) => !name.startsWith(BOOKKEEPING_PREFIX)));
  base.PATH &&= base.PATH.split(":")
    .filter((folder) => !LAUNCHER_FOLDER.test(folder))
    .join(":");
  return base;
}

/** Git sets these for a hook. They would send any other git to this repository, or to a commit's temporary index. */
export const GIT_LOCATION = [
  "GIT_DIR",
  "GIT_INDEX_FILE",
  "GIT_WORK_TREE",
  "GIT_PREFIX",
  "GIT_COMMON_DIR",
  "GIT_OBJECT_DIRECTORY",
];

/** The environment for git, and for Nix, which starts git. */
export function toolEnvironment(): Variables {
  const variables = Object.entries(baseEnvironment()).filter(([name]) => !GIT_LOCATION.includes(name));
  return { ...Object.fromEntries(variables), ...foldersForRoot() };
}

export function findHostProgram(name: string): string | undefined {
  const folders = (baseEnvironment().PATH ?? "").split(":").filter((folder) => folder.startsWith("/"));
  return (
    Bun.which(name, { PATH: [...folders, "/usr/bin", "/bin", "/run/current-system/sw/bin"].join(":") }) ?? undefined
  );
}

export function currentSystem(): string {
  return `${process.arch === "arm64" ? "aarch64" : "x86_64"}-${process.platform}`;
}
