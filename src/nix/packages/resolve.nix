# Answers a list of package requests. It needs nothing from the package set but the attributes asked for.
{ input, describe, find, packageSet, ... }:
let
  usesSet = request: request.name.kind != "flake";

  answer =
    request:
    let
      found = find request;
      # It keeps its context, without which newer versions of Nix would not put it in the store.
      source = packageSet.pathFor request.system;
    in
    (
      if found ? value && describe.isDerivation found.value then
        { package = describe.package request found.value; fromFallback = found ? fromFallback; }
      else if request.optional then
        { absent = true; }
      else if found ? value then
        { notPackage = if builtins.isAttrs found.value then builtins.attrNames found.value else [ ]; }
      else
        found
    )
    // (if usesSet request then { inherit source; } else { });

  # The last marker in the log tells what an error belongs to.
  marked =
    request:
    let
      mark = builtins.trace "devshell-request ${toString request.index}";
      result = answer request;
      set = if usesSet request then packageSet.pkgsFor request.system else null;
      whole = mark (builtins.seq set (mark (builtins.deepSeq result result)));
    in
    if input.lenient && !(builtins.tryEval whole).success then null else whole;
in
map marked input.requests
