// A system like NixOS, in a mount namespace: no loader in /lib64, and nothing in /bin and /usr/bin but `sh` and `env`.

import { copyFileSync, realpathSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Sandbox } from "../harness/index.ts";
import { HAS_USER_NAMESPACES } from "../harness/tiers.ts";

const USUAL_LOADER = "/lib64/ld-linux-x86-64.so.2";
const PROGRAMS =
  `bash dash env git nix curl xz gzip tar patchelf sha256sum uname mktemp dirname mkdir rm mv ln cat chmod
  cut sed grep cmp sleep cp ps`.split(/\s+/);

export const canMakeNixosRoot = process.arch === "x64" && HAS_USER_NAMESPACES;

/** The same loader under a path that stays, as nixpkgs has it in the store. */
export function otherLoader(): string {
  return realpathSync(USUAL_LOADER);
}

/** Gives the words that start a command in that system. Its programs are copies of the host's, with the other loader. */
export function nixosRoot(box: Sandbox): string[] {
  const profile = box.mkdir("../profile");
  for (const name of PROGRAMS) {
    const copy = join(profile, name);
    copyFileSync(Bun.which(name, { PATH: process.env.PATH }), copy);
    if (box.must(["patchelf", "--print-interpreter", copy]) === USUAL_LOADER)
      box.must(["patchelf", "--set-interpreter", otherLoader(), copy]);
  }
  for (const name of ["nix-build", "nix-store", "nix-instantiate", "nix-env", "build-remote"])
    symlinkSync("nix", join(profile, name));
  box.append("../nix/etc/nix.conf", `build-hook = ${profile}/build-remote\n`);
  symlinkSync("dash", join(profile, "sh"));
  const bin = box.mkdir("../usr-bin");
  for (const name of ["sh", "env"]) symlinkSync(join(profile, name), join(bin, name));
  box.write({
    "../enter-root": `#!/bin/sh -e
mount -t tmpfs none ${realpathSync(dirname(USUAL_LOADER))}
${otherLoader()} /usr/bin/mount --bind ${bin} /usr/bin
export PATH=$HOME/.local/bin:${profile} SHELL=${profile}/bash
exec "$@"`,
  });
  return ["unshare", "-rm", box.path("../enter-root")];
}

/** What scripts/nix needs of nixpkgs, with no use of /bin/bash. */
export function nixpkgsFor(profile: string): Record<string, string> {
  return {
    "default.nix": `_: rec {
  xz = "";
  patchelf = "";
  fetchurl = import <nix/fetchurl.nix>;
  stdenv.hostPlatform = { isLinux = true; system = "x86_64-linux"; };
  stdenv.cc.bintools.dynamicLinker = "${otherLoader()}";
  stdenvNoCC.mkDerivation = attributes: { inherit (attributes) meta; } // derivation (removeAttrs attributes [ "meta" ] // {
    inherit (stdenv.hostPlatform) system;
    PATH = "${profile}";
    builder = "${profile}/bash";
    args = [ "-ec" ''eval "$installPhase"; exit'' ];
  });
}`,
    "flake.nix": `{ outputs = _: { legacyPackages.x86_64-linux = import ./. { }; }; }`,
  };
}
