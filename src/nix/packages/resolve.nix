# Answers a list of package requests. It needs nothing from the package set but the attributes asked for.
{ input, describe, fail, find, flakes, packageSet, ... }:
let
  usesSet = request: request.name.kind != "flake" && request.name.kind != "revision";

  importRevision =
    locked: system:
    let
      pkgs = builtins.trace "devshell-revision" (packageSet.importSet (flakes.pathOf locked) system [ ]);
    in
    # An old nixpkgs does not refuse a system that it has never heard of, such as Apple silicon in 2020. It plans to
    # build everything with the machine's own compiler, which no binary cache has and which does not work.
    if builtins.match ".*-(linux|darwin)" system != null && pkgs.stdenv.cc.nativeTools or false then
      fail "it does not support ${system}" "choose a later version"
    else
      pkgs;

  # Packages that share a revision share its import.
  revisions = builtins.mapAttrs (
    _: locked: builtins.listToAttrs (map (name: { inherit name; value = importRevision locked name; }) input.systems)
  ) input.revisions;

  pkgsOf =
    request:
    if request.name.kind == "revision" then
      revisions.${request.name.rev}.${request.system}
    else if usesSet request then
      packageSet.pkgsFor request.system
    else
      null;

  answer =
    request:
    let
      named = find (request // { pkgs = pkgsOf request; });
      # `{ pick = NAMES; }` stands for the function that `withPackages` takes.
      picked = set: map (name: set.${name}) (builtins.filter (name: set ? ${name}) request.argument.pick);
      argument = if request.argument ? pick then picked else request.argument;
      found = if named ? value && request.argument != null then named // { value = named.value argument; } else named;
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
      loaded = mark (builtins.seq (pkgsOf request) true);
      whole = builtins.seq loaded (mark (builtins.deepSeq result result));
      works = value: (builtins.tryEval value).success;
    in
    if !input.lenient then whole else if !works loaded then "refused" else if works whole then whole else "failed";
in
map marked input.requests
