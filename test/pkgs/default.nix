# The stand-in for nixpkgs. Every other .nix file in this folder is an overlay.
{ system ? builtins.currentSystem, config ? { }, overlays ? [ ], ... }:
let
  isOverlay = file: builtins.match ".*\\.nix" file != null && file != "default.nix" && file != "flake.nix";
  ownOverlays = map (file: import (./. + "/${file}"))
    (builtins.filter isOverlay (builtins.attrNames (builtins.readDir ./.)));

  base = {
    inherit pkgs system config overlays;
    path = ./.;
    mkPackage = import ./builder/mk-package.nix { inherit system config; };
    callPackage = source: args:
      let function = if builtins.isFunction source then source else import source;
      in function (builtins.intersectAttrs (builtins.functionArgs function) pkgs // args);
  };

  pkgs = builtins.foldl' (prev: overlay: prev // overlay pkgs prev) base (ownOverlays ++ overlays);
in
pkgs
