# Evaluates the project's modules. The TOML files define the options that modules declare. They do not define
# devshell's own options but only show in them, so that a result depends on no more of them than a module reads.
{ input, describe, fail, moduleValues, numtide, packageSet, ... }:
let
  inherit (builtins) any concatMap filter isAttrs isList isString length;
  inherit (input.modules) layers support;

  flakePackages = system: builtins.listToAttrs ((numtide.additionsFor system).packages or [ ]);

  evaluate =
    system:
    let
      pkgs = packageSet.pkgsFor system;
      lib = pkgs.lib or (fail "the package set has no `lib`" "Nix modules need nixpkgs itself as the package set");
      values = moduleValues lib;
      files = map (file: /. + file) input.modules.files;
      specialArgs = { inherit pkgs; devshell = support; extraModulesPath = "${support}/extra"; };
      evalModules = modules: lib.evalModules { inherit modules specialArgs; };

      optionsIn =
        path: set:
        if lib.isOption set then
          [ { inherit path; inherit (set) type; } ]
        else
          concatMap (key: optionsIn (path ++ [ key ]) set.${key}) (builtins.attrNames (removeAttrs set [ "_module" "_definedNames" ]));
      declared = optionsIn [ ] (evalModules (files ++ [ { _module.check = false; } ])).options;

      # A module may declare what is also an extra of devshell's, and then the option is the module's.
      overlap = a: b: lib.take (length b) a == lib.take (length a) b;
      own = filter (option: !any (other: overlap option.path other.path) declared) input.modules.options;

      named = name: lib.attrByPath (lib.splitString "." (lib.removePrefix "pkgs." name));
      packagesIn = value: if isList value then map packagesIn value else if isString value then (flakePackages system).${value} or (named value value pkgs) else value;

      # TOML can only name a package.
      adapt =
        path: type: value:
        let
          inner = type.nestedTypes.elemType or type.functor.wrapped or null;
          options = type.getSubOptions [ ];
          adaptIn = options: lib.mapAttrs (key: item:
            if lib.isOption (options.${key} or null) then adapt path options.${key}.type item
            else if options ? ${key} && isAttrs item then adaptIn options.${key} item
            else item);
        in
        if type.name == "package" && isString value && !lib.hasPrefix "/" value then
          named value (fail "the option `${lib.showOption path}' names the unknown package `${value}`" "`devshell search` finds packages") pkgs
        else if type.name == "nullOr" then adapt path inner value
        else if type.name == "listOf" && isList value then map (adapt path inner) value
        else if builtins.elem type.name [ "attrsOf" "lazyAttrsOf" ] && isAttrs value then lib.mapAttrs (_: adapt path inner) value
        else if type.name == "submodule" && isAttrs value then adaptIn options value
        else value;

      setInToml = filter ({ path, ... }: lib.hasAttrByPath path input.modules.merged) declared;
      tomlAt = path: lib.getAttrFromPath path input.modules.merged;
      tomlModule = { path, type }: { _file = "devshell.toml"; config = lib.setAttrByPath path (adapt path type (tomlAt path)); };

      ownModule =
        { path, default, takesPackages }:
        let
          toml = concatMap (layer: lib.optional (lib.hasAttrByPath path layer.value) (layer // { value = lib.getAttrFromPath path layer.value; })) layers;
          seen = builtins.trace "devshell-read ${builtins.toJSON path}" (values.view rankOf path toml (definitionsAt path));
          value = if seen == null then default else seen;
        in
        {
          _file = "devshell";
          options = lib.setAttrByPath path (lib.mkOption { apply = _: if takesPackages then packagesIn value else value; });
        };

      result = evalModules (files ++ map ownModule own ++ map tomlModule setInToml);
      definitionsAt = path: values.definitionsOf (lib.getAttrFromPath path result.options);

      # Each file after those that it imports, with the index of the TOML's import that led to it.
      visit =
        top: done: module:
        let
          isFile = !isAttrs module && !lib.isFunction module;
          code = if isFile then import module else module;
          arguments = lib.mapAttrs (name: _: result._module.args.${name}) (lib.functionArgs code) // specialArgs // { inherit lib; inherit (result) config options; };
          imports = (if lib.isFunction code then code arguments else code).imports or [ ];
          inner = builtins.foldl' (visit top) (done // { seen = done.seen ++ lib.optional isFile (toString module); }) imports;
        in
        if isFile && builtins.elem (toString module) done.seen then done
        else inner // { order = inner.order ++ lib.optional isFile { inherit top; file = toString module; }; };
      inherit (builtins.foldl' (done: top: visit top done (builtins.elemAt files top)) { seen = [ ]; order = [ ]; } (lib.range 0 (length files - 1))) order;

      # A TOML layer's rank is the number of modules before it; a module's files lie between two of those.
      ranks = builtins.listToAttrs (lib.imap1 (index: { top, file }: { name = builtins.unsafeDiscardStringContext file; value = top + index / (length order + 1.0); }) order);
      rankOf = definition: definition.rank or ranks.${builtins.unsafeDiscardStringContext (toString definition.file)} or 0;

      # Checks the types of what the TOML set, whether a module reads it or not.
      force =
        written: value:
        if isList written && isList value then lib.all lib.id (lib.zipListsWith force written value)
        else if isAttrs written && isAttrs value then lib.all (key: force written.${key} (value.${key} or null)) (builtins.attrNames written)
        else builtins.seq value true;
      checked =
        lib.all ({ path, ... }: builtins.seq (lib.getAttrFromPath (lib.init path) result.config) true) own
        && lib.all ({ path, ... }: force (tomlAt path) (lib.getAttrFromPath path result.config)) setInToml;

      piecesOf = concatMap ({ path, ... }: values.pieces path [ ] (definitionsAt path));
      nixpkgsPieces = piecesOf (filter ({ path, ... }: builtins.head path == "nixpkgs") own);
      # Modules that configure the package set are evaluated again, with that set.
      isFinal = input.modules.setIsFinal || nixpkgsPieces == [ ];
      pieces = if isFinal then assert checked; piecesOf own else nixpkgsPieces;
    in
    {
      inherit isFinal order pieces;
      declared = map ({ path, ... }: path) declared;
      packages = concatMap (piece: piece.packages or [ ]) pieces;
    };

  evaluated = builtins.listToAttrs (map (name: { inherit name; value = evaluate name; }) input.systems);

  # The answer to the usual request for a derivation, which saves evaluating the modules again.
  answer =
    { id, value, mode }:
    let
      package = describe.package { inherit mode; path = [ ]; outputs = [ ]; output = null; describeOnly = false; } value;
    in
    if describe.isDerivation value && (builtins.tryEval (builtins.deepSeq package true)).success then [ { inherit id mode package; } ] else [ ];
in
{
  inherit answer;

  packages =
    system:
    flakePackages system
    // builtins.listToAttrs (map ({ id, value, ... }: { name = id; inherit value; }) (if input.modules.files == [ ] then [ ] else evaluated.${system}.packages));

  report =
    let
      system = builtins.head input.systems;
      all = evaluated.${system};
    in
    builtins.seq (packageSet.pkgsFor system) (
      builtins.trace "devshell-modules" {
        inherit (all) declared isFinal order;
        pieces = map (piece: removeAttrs piece [ "packages" ]) all.pieces;
        answers = concatMap answer all.packages;
        source = packageSet.pathFor system;
      }
    );
}
