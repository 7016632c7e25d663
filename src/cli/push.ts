import { resolve } from "node:path";
import { prepareShipment } from "../edit/push.ts";
import { publicAddress } from "../nix/run/binary-caches.ts";
import { copyToStore, unsignedIn } from "../nix/run/copy.ts";
import { openProject } from "../project/open.ts";
import { selectProject } from "../project/selection.ts";
import { counted } from "../ui/count.ts";
import { usageError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import type { Subcommand } from "./command.ts";

function requireStoreUrl(url: string, offline: boolean): void {
  // Nix takes a bare path too, but makes a whole store there, which is no binary cache.
  if (!/^[a-z][a-z0-9+-]*:\/\/./.test(url))
    throw usageError(
      `\`${url}\` is not the address of a store`,
      `write s3://BUCKET, ssh://HOST, https://HOST, or for a folder file://${resolve(url)}`,
    );
  if (offline && !url.startsWith("file://"))
    throw usageError(`--offline forbids pushing to ${publicAddress(url)}`, "leave it out");
}

export const command: Subcommand = {
  usage: "STORE-URL",
  details:
    "Builds every shell, or the one that --use names, and copies its packages and their dependencies with `nix copy`.",
  example: "devshell push 'file:///mnt/cache?secret-key=/etc/nix/team.key'\ndevshell push ssh://cache-host",
  flags: [{ name: "nixpkgs", description: "copy the pinned nixpkgs too, so that `add` needs no GitHub" }],
  arity: [1, 1],
  async run({ options, has, args: [url = ""] }) {
    requireStoreUrl(url, options.offline);
    const selection = selectProject(options);
    const own = await openProject(selection, { mayStartNix: true });
    const { paths, lockIsBehind } = await prepareShipment(selection, own.config, has("nixpkgs"));
    if (paths.length === 0) return inform("this project has no packages to push");
    const copied = await copyToStore(url, paths, own.context);
    const address = escapeControls(publicAddress(url));
    inform(copied > 0 ? `pushed ${counted(copied, "store path")} to ${address}` : `${address} has everything already`);
    const unsigned = await unsignedIn(url, paths, own.context);
    // Only the newer of Nix's two protocols over SSH can add a signature.
    const signable = address.replace(/^ssh:/, "ssh-ng:");
    if (unsigned.length > 0)
      warn({
        message: `other machines will refuse ${counted(unsigned.length, "store path")} in ${address}, which no key has signed`,
        help: `sign what is there: nix --extra-experimental-features nix-command store sign --recursive --store ${signable} ${paths.join(" ")} --key-file KEY\nto sign while pushing to a binary cache, end its address with ?secret-key=KEY`,
      });
    if (lockIsBehind) inform("run `devshell lock` and commit the result, so that others need no evaluation");
  },
};
