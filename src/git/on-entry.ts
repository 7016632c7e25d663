import type { Built } from "../project/prepare.ts";

/**
 * Installs the git hooks where `git.hooks.enable` asks for it. Returns the files that the shell hook must watch, by
 * content or absence, to know that nothing needs doing again.
 */
export async function installHooksOnEntry(_built: Built): Promise<string[]> {
  return [];
}
