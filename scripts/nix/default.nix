# Packages the executable of one release of devshell. scripts/release writes release.json beside this file.
let
  pin = (builtins.fromJSON (builtins.readFile ./flake.lock)).nodes.nixpkgs.locked;
  pinnedNixpkgs = builtins.fetchTarball {
    url = "https://github.com/${pin.owner}/${pin.repo}/archive/${pin.rev}.tar.gz";
    sha256 = pin.narHash;
  };
in
{
  # The machine's own nixpkgs needs no download.
  pkgs ? import (if (builtins.tryEval <nixpkgs>).success then <nixpkgs> else pinnedNixpkgs) { },
  # An executable that is at hand, as install.sh has one.
  executable ? null,
}:
let
  release = builtins.fromJSON (builtins.readFile ./release.json);
  inherit (pkgs.stdenv.hostPlatform) isLinux system;
  archive = release.archives.${system} or (throw "devshell ${release.version} has no download for ${system}");
in
pkgs.stdenvNoCC.mkDerivation {
  name = "devshell-${release.version}";
  inherit (release) version;
  nativeBuildInputs = [ pkgs.xz ] ++ (if isLinux then [ pkgs.patchelf ] else [ ]);
  dontUnpack = true;
  # The program is data inside the file, which strip would cut out.
  dontFixup = true;
  installPhase = ''
    mkdir -p "$out/bin"
    ${if executable == null then "xz --decompress --stdout ${pkgs.fetchurl archive}" else "cat ${executable}"} >"$out/bin/devshell"
    chmod +x "$out/bin/devshell"
    ${if isLinux then ''patchelf --set-interpreter ${pkgs.stdenv.cc.bintools.dynamicLinker} "$out/bin/devshell"'' else ""}
    # With a damaged payload, the file would answer as Bun.
    [[ $("$out/bin/devshell" --version) == "devshell $version" ]]
  '';
  meta = {
    description = "Virtualenv for every language";
    mainProgram = "devshell";
  };
}
