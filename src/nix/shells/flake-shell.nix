# The derivation that `nix develop` would take from a flake.
{ input, flakes, ... }:
let
  inherit (flakes.snapshot) outputs;
  at = builtins.foldl' (found: name: if found ? value.${name} then { value = found.value.${name}; } else { }) { value = outputs; };
  names = map (path: "'${builtins.concatStringsSep "." path}'") input.attributes;
  first =
    paths:
    if paths == [ ] then throw "the flake does not provide attribute ${builtins.concatStringsSep " or " names}"
    else (at (builtins.head paths)).value or (first (builtins.tail paths));
  shell = first input.attributes;
in
if shell.type or null == "derivation" then shell else throw "that output of the flake is not a derivation"
