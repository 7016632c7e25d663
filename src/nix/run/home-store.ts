// Where it may not create /nix, Nix on Linux keeps its store in the home folder. Packages still name their files by
// /nix/store, so devshell gives itself, and all that it starts, a view of the disk in which the store is there.

import { existsSync, mkdirSync } from "node:fs";
import { baseEnvironment } from "../../host/environment.ts";
import { homeFolder } from "../../host/folders.ts";
import { isRoot } from "../../host/other-user.ts";
import { mountAtTop } from "../../host/process/mount-view.ts";
import { UserError, unlessFaulty } from "../../ui/errors.ts";
import { findNix } from "./find.ts";
import { userSettings } from "./user-settings.ts";

/** These answer an open shell or a launcher, whose view of the disk no other process can change. */
const FOR_THE_SHELL_HOOK = ["hook", "hook-script", "bin"];

/** Why the store is not at /nix/store for this process. */
let unmounted: { root: string; cause: "shell hook" | "forbidden" } | undefined;

/** The folder that stands for `/` in such a store: the one in nix.conf, or the one that Nix chooses by itself. */
function homeStoreRoot(): string | undefined {
  const { NIX_REMOTE, NIX_STATE_DIR, NIX_DATA_HOME, XDG_DATA_HOME } = baseEnvironment();
  const chosen = userSettings().store || NIX_REMOTE || "auto";
  if (chosen !== "auto") return /^(?:local\?root=)?(\/[^?&]*)$/.exec(chosen)?.[1];
  if (isRoot() || NIX_STATE_DIR || existsSync("/nix/var/nix")) return undefined;
  return `${NIX_DATA_HOME || `${XDG_DATA_HOME || `${homeFolder()}/.local/share`}/nix`}/root`;
}

/** For a machine without /nix/store. Call it before any asynchronous work, which would start a second thread. */
export function mountHomeStore(subcommand: string): void {
  const root = unlessFaulty(() => findNix() && homeStoreRoot());
  if (!root) return;
  if (FOR_THE_SHELL_HOOK.includes(subcommand)) {
    unmounted = { root, cause: "shell hook" };
    return;
  }
  const [store, scratch] = [`${root}/nix/store`, `${root}/.devshell-view`];
  for (const folder of [store, scratch]) mkdirSync(folder, { recursive: true });
  if (!mountAtTop(store, "/nix/store", scratch)) unmounted = { root, cause: "forbidden" };
}

export function refuseUnmountedHomeStore(): void {
  if (!unmounted) return;
  const where = `Nix keeps its packages in ${unmounted.root}`;
  throw new UserError(
    unmounted.cause === "shell hook"
      ? {
          message: `${where}, so \`cd\` cannot enter this project, and launchers cannot either`,
          help: "run `devshell` for a shell that has them, or `devshell run COMMAND`",
        }
      : {
          message: `${where}, and this system forbids the user namespaces that running them from there needs`,
          help: "ask the administrator to allow unprivileged user namespaces, or to install Nix in /nix",
        },
  );
}
