# Reads the files beside it in every way that devshell has to notice. `probe.ts` writes them, and knows what to expect.
let
  named = name: attributes: derivation ({ inherit name; system = "none"; builder = "none"; } // attributes);
in
(named "devshell-probe" {
  imported = import ./imported.nix;
  importedFromCopy = import "${./code}/inner.nix";
  read = builtins.readFile ./read;
  hashed = builtins.hashFile "sha256" ./hashed;
  listed = builtins.attrNames (builtins.readDir ./listed);
  tested = builtins.pathExists ./tested;
  copied = ./copied;
  folder = ./folder;
  filtered = builtins.path { path = ./filtered; filter = _: _: true; };
  nested = named "devshell-probe-input" { file = ./nested; };
  text = builtins.toFile "devshell-probe-text" "${./in-text}";
}).drvPath
