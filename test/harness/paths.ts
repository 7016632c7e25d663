import { dirname, join, resolve } from "node:path";

export const REPO = resolve(import.meta.dir, "../..");
export const PKGS = join(REPO, "test/pkgs");
export const BINARY = resolve(process.env.DEVSHELL_TEST_BINARY || join(REPO, "dist/devshell"));
/** The programs that scripts/test takes from npm, such as `mise` and `lefthook`. They are on no sandbox's PATH. */
export const NPM_TOOLS = process.env.DEVSHELL_TEST_NPM_TOOLS ?? "";
/** The same for conda-forge, such as `uv` and `ruff`. The folder is missing on a machine without micromamba. */
export const CONDA_TOOLS = process.env.DEVSHELL_TEST_CONDA_TOOLS ?? "";

const toolFolders = ["bash", "nix", "zsh", "fish", "git", "direnv"].flatMap((tool) => {
  const found = Bun.which(tool);
  return found ? [dirname(found)] : [];
});

/** The system's folders, after those of any tool that is installed elsewhere. */
export const HOST_PATH = [...new Set([...toolFolders, "/usr/bin", "/bin"])];
