# Finds what a request names. Gives `{ value }`, or what there is instead.
{ input, flakes, packageSet, versions, ... }@parts:
let
  inherit (builtins) filter head isAttrs isFunction length tail;

  lookUp =
    value: path: depth:
    if path == [ ] then
      { inherit value; }
    else if isAttrs value && value ? ${head path} then
      lookUp value.${head path} (tail path) (depth + 1)
    else
      {
        missingAt = depth;
        siblings = if isAttrs value then builtins.attrNames value else [ ];
      };

  andThen = found: next: if found ? value then next found.value else found;

  inSet =
    { system, path, optional, ... }:
    let
      found = lookUp (packageSet.pkgsFor system) path 0;
      pkgs = builtins.trace "devshell-flake" (packageSet.shellPkgs flakes.local.${input.fallback} system);
      inFlake = if pkgs == null then found else builtins.trace "devshell-fallback" (lookUp pkgs path 0);
    in
    if found ? value || optional || input.fallback or null == null then
      found
    else if inFlake ? value then
      inFlake // { fromFallback = true; }
    else if inFlake.missingAt >= found.missingAt then
      inFlake
    else
      found;

  byVersion =
    { system, path, name, ... }:
    let
      depth = length name.path - 1;
      parent = lookUp (packageSet.pkgsFor system) (builtins.genList (builtins.elemAt path) depth) 0;
      choose =
        set:
        let
          wanted = builtins.elemAt path depth;
          # nixpkgs keeps the newer releases of these only in sets of their own.
          homes = {
            elixir = [ "beamPackages" ];
            erlang = filter (one: builtins.match "beam[0-9]+Packages" one != null) (builtins.attrNames set);
          };
          open = home: if (builtins.tryEval (set.${home} or null)).success then set.${home} or { } else { };
          tries = map (one: versions one wanted name.version) ([ set ] ++ map open (homes.${wanted} or [ ]));
          better = best: next: if best ? value then best else next // { versions = best.versions ++ next.versions or [ ]; };
          chosen = builtins.foldl' better { versions = [ ]; } tries;
        in
        if !chosen ? value && chosen.versions == [ ] then { missingAt = depth; siblings = builtins.attrNames set; } else chosen;
    in
    andThen parent (set: if isAttrs set then choose set else lookUp set [ "" ] depth);

  inFile =
    { system, name, ... }:
    let
      file = /. + name.file;
    in
    if isFunction (import file) then (packageSet.pkgsFor system).callPackage file { } else import file;

  # Another revision of nixpkgs is imported, since its flake would not take `[nixpkgs] config`.
  isPackageSet =
    flake:
    let
      function = import flake.outPath;
    in
    builtins.pathExists "${flake.outPath}/default.nix"
    && (!flake ? outputs || flake.inputs == { } && flake ? legacyPackages && !flake ? packages
      && isFunction function && builtins.functionArgs function ? overlays);

  # `#NAME` is looked up in `packages`, then in `legacyPackages`, then as a full attribute path.
  inFlake =
    { system, path, name, ... }:
    let
      # nixpkgs itself need not be opened as a flake, which would copy it into the store.
      isNixpkgs = builtins.match "[Nn]ix[Oo][Ss]/nixpkgs/" "${locked.owner or ""}/${locked.repo or ""}/${locked.dir or ""}" != null;
      locked = name.flake.locked or { };
      flake = if isNixpkgs && !builtins.elem (head path) [ "legacyPackages" "packages" ] then { outPath = flakes.pathOf locked; } else flakes.open name.flake;
      outputs = flake.outputs or { };
      default = if outputs ? defaultPackage.${system} then { default = outputs.defaultPackage.${system}; } else { };
      places =
        if isPackageSet flake then
          [ (packageSet.importSet flake.outPath system [ ]) ]
        else
          [ (default // outputs.packages.${system} or { }) (outputs.legacyPackages.${system} or { }) ];
      inPlaces = map (place: lookUp place path 0) places;
      tries = inPlaces ++ [ (lookUp outputs path 0) ];
      missing = { missingAt = 0; siblings = builtins.concatMap (one: one.siblings) inPlaces; };
      firstFound = rest: if rest == [ ] then nearest else if head rest ? value then head rest else firstFound (tail rest);
      nearest = head (filter (one: one.missingAt > 0) tries ++ [ missing ]);
    in
    firstFound tries;

  within = request: value: lookUp value request.within (length request.path - length request.within);
in
request:
{
  attribute = inSet request;
  version = andThen (byVersion request) (within request);
  file = lookUp (inFile request) request.path 0;
  revision = lookUp request.pkgs request.path 0;
  flake = inFlake request;
  module = andThen (lookUp (parts.modules.packages request.system) [ request.name.id ] 0) (within request);
}
.${request.name.kind}
