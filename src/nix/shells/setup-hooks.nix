# The derivation of a mkShell that has the given store paths as its packages.
{ input, packageSet, fail, ... }:
let
  pkgs = packageSet.pkgsFor (builtins.head input.systems);
  mkShell = pkgs.mkShell or (fail "it has no `mkShell`, which `setup_hooks` needs" "take the packages from nixpkgs, or remove `setup_hooks`");
in
# The same as `packages`, which older releases of nixpkgs do not know.
(mkShell { nativeBuildInputs = map builtins.storePath input.paths; }).drvPath
