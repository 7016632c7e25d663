import { dirname, join, resolve } from "node:path";

export const REPO = resolve(import.meta.dir, "../..");
export const PKGS = join(REPO, "test/pkgs");
export const BINARY = resolve(process.env.DEVSHELL_TEST_BINARY || join(REPO, "dist/devshell"));

const toolFolders = ["bash", "nix", "zsh", "fish", "git", "direnv"].flatMap((tool) => {
  const found = Bun.which(tool);
  return found ? [dirname(found)] : [];
});

/** The system's folders, after those of any tool that is installed elsewhere. */
export const HOST_PATH = [...new Set([...toolFolders, "/usr/bin", "/bin"])];
