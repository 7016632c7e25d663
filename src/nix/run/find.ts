// Finds the Nix program without starting it.

import { join } from "node:path";
import { baseEnvironment, findHostProgram } from "../../host/environment.ts";
import { statIfPresent } from "../../host/files.ts";
import { ownSetting } from "../../host/own-settings.ts";
import { UserError } from "../../ui/errors.ts";

function usualFolders(): string[] {
  const { HOME, XDG_STATE_HOME = `${HOME}/.local/state` } = baseEnvironment();
  return [
    `${HOME}/.nix-profile/bin`,
    `${XDG_STATE_HOME}/nix/profile/bin`,
    "/nix/var/nix/profiles/default/bin",
    "/run/current-system/sw/bin",
  ];
}

/** The path of `nix`: the one that DEVSHELL_NIX names (a program or its folder), on PATH, or where installers put it. */
export function findNix(): string | undefined {
  const named = ownSetting("DEVSHELL_NIX");
  const { PATH = "" } = baseEnvironment();
  const folders = [...PATH.split(":").filter((folder) => folder.startsWith("/")), ...usualFolders()];
  if (!named) return Bun.which("nix", { PATH: folders.join(":") }) ?? undefined;
  const found = named.includes("/")
    ? Bun.which(statIfPresent(named)?.isDirectory() ? join(named, "nix") : named)
    : findHostProgram(named);
  if (found) return found;
  throw new UserError({
    message: `DEVSHELL_NIX is ${named}, which is no program`,
    help: "set it to the path of `nix`, or unset it",
  });
}
