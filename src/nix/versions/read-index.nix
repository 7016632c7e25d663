# Gives the text of a version index's two files. None of the index's own Nix code is evaluated.
{ input, flakes, ... }:
let
  root = flakes.pathOf input.set.source.locked;
  textOf = name: if builtins.pathExists "${root}/${name}" then builtins.readFile "${root}/${name}" else null;
in
map textOf input.names
