{
  description = "devshell: virtualenv for every language";

  inputs.nixpkgs.url = "github:NixOS/nixpkgs/nixpkgs-unstable";

  outputs =
    { self, nixpkgs }:
    let
      release = builtins.fromJSON (builtins.readFile ./release.json);
    in
    {
      packages = builtins.mapAttrs (system: _: rec {
        devshell = import ./. { pkgs = nixpkgs.legacyPackages.${system}; };
        default = devshell;
      }) release.archives;
    };
}
