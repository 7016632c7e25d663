// Where other tools keep a project's environment. The readers of these files are in src/interop.

/** A later file overrides an earlier one, as in mise. */
export const MISE_FILES = [
  ".config/mise/config.toml",
  ".config/mise/mise.toml",
  ".config/mise.toml",
  ".mise/config.toml",
  "mise/config.toml",
  ".rtx.toml",
  "mise.toml",
  ".mise.toml",
];
export const MISE_PERSONAL_FILES = MISE_FILES.map((name) => name.replace(/toml$/, "local.toml"));
/** The first of these with an `env` chooses further files, such as mise.dev.toml. */
export const MISERC_FILES = [".miserc.toml", ".config/miserc.toml"];
export const MISE_FRAGMENT_FOLDERS = [".config/mise/conf.d", ".mise/conf.d"];

export const TOOL_VERSIONS_FILE = ".tool-versions";
export const DEVBOX_FILES = ["devbox.json", "devbox.jsonc"];
export const FLOX_FILE = ".flox/env/manifest.toml";
export const DEVENV_FILE = "devenv.nix";

/** Each of these makes its folder a project. */
export const TOOL_FILES = [
  ...MISE_FILES,
  ...MISE_PERSONAL_FILES,
  ...MISERC_FILES,
  TOOL_VERSIONS_FILE,
  ...DEVBOX_FILES,
  FLOX_FILE,
];

/** A file with just a language's version. `imports` knows one by its name alone, so another form needs a place in both. */
export type VersionFile = ".nvmrc" | `.${string}version`;
const VERSION_FILE = /(?:^|\/)(\.nvmrc|\.[\w-]*version)$/;

export function isVersionFile(path: string): boolean {
  return VERSION_FILE.test(path);
}

/** The name in `TOOL_FILES` that a path ends with, or that of a language's version file such as `.nvmrc`. */
export function toolFileName(path: string): string | undefined {
  const endsWith = (name: string): boolean => `/${path}`.endsWith(`/${name}`);
  return TOOL_FILES.find(endsWith) ?? VERSION_FILE.exec(path)?.[1];
}
