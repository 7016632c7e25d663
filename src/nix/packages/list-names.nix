# The names of the set's attributes, and of those in `input.sets`. It evaluates no package, and so is quick.
{ input, packageSet, ... }:
let
  inherit (builtins) attrNames concatMap isAttrs tryEval;
  pkgs = packageSet.pkgsFor (builtins.head input.systems);
  namesIn =
    set:
    let
      tried = tryEval (pkgs.${set} or null);
    in
    if tried.success && isAttrs tried.value then map (name: [ set name ]) (attrNames tried.value) else [ ];
in
{
  paths = map (name: [ name ]) (attrNames pkgs) ++ concatMap namesIn input.sets;
  source = packageSet.pathFor (builtins.head input.systems);
}
