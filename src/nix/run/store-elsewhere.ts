import { existsSync } from "node:fs";
import { baseEnvironment } from "../../host/environment.ts";
import { statIfPresent } from "../../host/files.ts";
import { UserError, unlessFaulty } from "../../ui/errors.ts";
import { publicAddress } from "./binary-caches.ts";
import { userSettings } from "./user-settings.ts";

/** Whether the chroot store below `root` is mounted at the usual place, where its packages work. */
function isMounted(root: string, folder: string): boolean {
  const [real, seen] = [`${root}/nix/store`, folder].map((path) => unlessFaulty(() => statIfPresent(path)));
  return root.startsWith("/") && !!real && real.dev === seen?.dev && real.ino === seen.ino;
}

/** In a chroot store or a remote one, a package is not at the path by which its programs find their own files. */
export function refuseStoreElsewhere(folder: string): void {
  const store = userSettings().store ?? baseEnvironment().NIX_REMOTE ?? "";
  const isChosen = /^(\/|ssh)|[?&](root|real)=/.test(store);
  // Where it cannot create /nix, Nix makes a chroot store by itself.
  if (isChosen ? isMounted(store, folder) : existsSync(folder)) return;
  const kind = store.startsWith("ssh") ? "remote" : "chroot";
  throw new UserError({
    message: `Nix uses a ${kind} store${isChosen ? ` (${publicAddress(store)})` : ""}, and devshell can only run packages that are really in ${folder}`,
    help: isChosen
      ? "remove `store` from nix.conf and unset NIX_REMOTE; devshell mounts such a store only on a machine without /nix/store"
      : "install Nix again from https://nixos.org/download, which creates that folder",
  });
}
