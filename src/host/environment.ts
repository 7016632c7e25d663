export type Variables = Record<string, string>;

/** Names under this prefix are devshell's bookkeeping; `src/shell/bash/runtime.bash` describes them. */
const BOOKKEEPING_PREFIX = "_DEVSHELL";

function recorded(name: string, field: "OLD" | "NEW" | "SEP"): string | undefined {
  const record = process.env[`${BOOKKEEPING_PREFIX}_${name}_${field}`];
  return record?.startsWith("=") ? record.slice(1) : undefined;
}

function withoutProjectEntries(current: string, before: string, applied: string): string {
  const [old, ours] = [before.split(":"), applied.split(":")];
  const kept = current.split(":").filter((entry) => old.includes(entry) || !ours.includes(entry));
  const dropped = old.filter((entry) => entry && !ours.includes(entry) && !kept.includes(entry));
  return [...kept, ...dropped].join(":");
}

function valueBeforeProject(name: string): string | undefined {
  const [current, before, applied] = [process.env[name], recorded(name, "OLD"), recorded(name, "NEW")];
  if (current === applied) return before;
  if (current === undefined || applied === undefined || !/PATH$|_DIRS$/.test(name)) return current;
  return withoutProjectEntries(current, before ?? "", applied) || before;
}

let base: Variables | undefined;

/**
 * The environment as it was before any project changed it. devshell finds its own folders with it and starts Nix and
 * git in it, so that a project's XDG_DATA_HOME or LD_LIBRARY_PATH reaches neither.
 */
export function baseEnvironment(): Variables {
  if (base) return base;
  base = {};
  const changed = new Set((process.env._DEVSHELL_VARS ?? "").split(" ").filter(Boolean));
  for (const name of new Set([...Object.keys(process.env), ...changed])) {
    const value = changed.has(name) ? valueBeforeProject(name) : process.env[name];
    if (value !== undefined && !name.startsWith(BOOKKEEPING_PREFIX)) base[name] = value;
  }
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
  return Object.fromEntries(Object.entries(baseEnvironment()).filter(([name]) => !GIT_LOCATION.includes(name)));
}

export function findHostProgram(name: string): string | undefined {
  const folders = (baseEnvironment().PATH ?? "").split(":").filter((folder) => folder.startsWith("/"));
  return Bun.which(name, { PATH: [...folders, "/usr/bin", "/bin"].join(":") }) ?? undefined;
}

export function currentSystem(): string {
  return `${process.arch === "arm64" ? "aarch64" : "x86_64"}-${process.platform}`;
}
