// Other tools that change the variables of the user's shell.
import { symlinkSync } from "node:fs";
import { NPM_TOOLS, type Sandbox, type Shell } from "../harness/index.ts";

function hookLines(command: string): Record<Shell, string> {
  return { bash: `eval "$(${command} bash)"`, zsh: `eval "$(${command} zsh)"`, fish: `${command} fish | source` };
}

export const DIRENV_HOOK = hookLines("direnv hook");
export const MISE_HOOK = hookLines("mise activate");
export const RC_FILE: Record<Shell, string> = {
  bash: "~/.bashrc",
  zsh: "~/.zshrc",
  fish: "~/.config/fish/config.fish",
};

/** Puts mise on PATH, and a virtualenv beside the project. */
export function withNeighbours(box: Sandbox): Sandbox {
  symlinkSync(`${NPM_TOOLS}/mise`, `${box.bin}/mise`);
  Object.assign(box.env, { MISE_OFFLINE: "1", MISE_DISABLE_UPDATE_WARNING: "1", MISE_TRUSTED_CONFIG_PATHS: box.root });
  box.must(["virtualenv", "--no-seed", box.path("../venv")]);
  return box;
}

export function activate(box: Sandbox, shell: Shell): string {
  return `source ${box.path("../venv/bin/activate")}${shell === "fish" ? ".fish" : ""}`;
}
