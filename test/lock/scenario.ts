import { renameSync } from "node:fs";
import { type Files, type Sandbox, type SandboxOptions, sandbox } from "../harness/index.ts";

export const SYSTEMS = ["aarch64-darwin", "aarch64-linux", "x86_64-darwin", "x86_64-linux"];
export const HERE = `${process.arch === "arm64" ? "aarch64" : "x86_64"}-${process.platform}`;

export const packages = (...names: string[]) => `devshell.packages = ${JSON.stringify(names)}\n`;

/** A sandbox whose package set is a git repository, which `configure` names in the config. */
export function pinnedProject(config: string, overlays: Files = {}, options: SandboxOptions = {}) {
  const box = sandbox({}, options);
  delete box.env.DEVSHELL_NIXPKGS;
  const repo = box.pkgsRepo("../nixpkgs", overlays);
  const configure = (text: string) => box.write("devshell.toml", `nixpkgs.url = "${repo.url}"\n${text}`);
  configure(config);
  return { box, repo, configure };
}

export const readLock = (box: Sandbox) => JSON.parse(box.read("devshell.lock"));

export function editLock(box: Sandbox, edit) {
  const lock = readLock(box);
  edit(lock);
  box.write("devshell.lock", JSON.stringify(lock));
}

/** The Nix calls since the last look that evaluate or fetch a source. */
export const evaluations = (box: Sandbox) => box.nixCalls().filter((call) => !call.startsWith("nix-store "));

/** A key pair, and a binary cache that is signed with it. */
export function signedCache(box: Sandbox) {
  const [folder, secret] = [box.path("../cache"), box.path("../team.key")];
  box.must(["nix-store", "--generate-binary-cache-key", "team-1", secret, `${secret}.pub`]);
  const [url, key] = [`file://${folder}`, box.read(`${secret}.pub`).trim()];
  const config = `nix.substituters = ["${url}"]\nnix.trusted-public-keys = ["${key}"]\n`;
  return { url, key, secret, config, pushUrl: `${url}?secret-key=${secret}` };
}

/** Empties the Nix store and every cache. */
export function newMachine(box: Sandbox) {
  for (const path of [box.store, "../nix/var", "~/.cache/nix", "~/.cache/devshell", "~/.local/share/devshell"])
    box.delete(path);
  box.nixCalls();
}

export function putOutOfReach(box: Sandbox, folder = "../nixpkgs") {
  renameSync(box.path(folder), box.path(`${folder}-away`));
}
