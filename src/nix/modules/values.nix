# Turns what modules define for devshell's own options into plain config. A definition is `{ file, value, priority? }`,
# where `priority` is that of mkBefore or mkAfter.
{ input, describe, fail, ... }:
lib:
let
  inherit (builtins) all any attrNames concatLists concatMap elem filter isAttrs isList isString;
  inherit (describe) isDerivation;

  isTable = value: isAttrs value && !isDerivation value && !value ? outPath && !value ? __toString && !value ? __functor;
  plainPriority = 100;
  orderOf = definition: definition.priority or 1000;

  # Applies mkIf, mkMerge, mkOverride and mkOrder.
  settle = path: definitions: (lib.modules.mergeDefinitions (map toString path) lib.types.unspecified definitions).defsFinal';
  keysOf = definitions: attrNames (builtins.foldl' (keys: one: keys // one.value) { } definitions);
  below = key: concatMap (one: lib.optional (one.value ? ${key}) (one // { value = one.value.${key}; }));
  itemsOf = path: definition: concatMap (value: (settle path [ (definition // { inherit value; }) ]).values) definition.value;

  # Elsewhere a derivation stands for its path, as it does in a string.
  takesPackage =
    path:
    let
      all = filter isString path;
      keys = if builtins.head all == "shells" then lib.drop 2 all else all;
      inScript = any (key: elem key [ "command" "commands" "help" "helps" ]) (builtins.tail keys);
    in
    lib.last keys == "package"
    || builtins.head keys == "commands" && !inScript
    || any (option: option.takesPackages && lib.take (builtins.length option.path) keys == option.path) input.modules.options;

  # Such as `language.rust.packageSet`, which stays whole like a package.
  takesSet = path: lib.last (filter isString path) == "packageSet";

  # These options expand `$VAR`, so a `$` in a path has to be escaped.
  expands = path: elem (lib.last (filter isString path)) [ "prefix" "suffix" "libraryPaths" "cwd" ];

  # Gives the value as data, and the derivations that became names in it. Null stands for "not set".
  convert =
    path: definition:
    let
      inherit (definition) value;
      text = text: { value = text; packages = [ ]; };
      place = lib.concatMapStringsSep "." toString path;
      id = builtins.unsafeDiscardStringContext "module:${value.pname or value.name or "packageSet"}#${place}";
      isSet = one: one.value != null;
      items = filter isSet (lib.imap0 (index: convert (path ++ [ index ])) (itemsOf path definition));
      entry = key: map (one: convert (path ++ [ key ]) one // { name = key; }) (settle path (below key [ definition ])).values;
      entries = filter isSet (concatMap entry (attrNames value));
    in
    if isDerivation value && takesPackage path || isAttrs value && takesSet path then
      { value = id; packages = [ { inherit id value; mode = if elem "packagesFrom" path then "inputs" else null; } ]; }
    else if isList value then
      { value = map (one: one.value) items; packages = concatMap (one: one.packages) items; }
    else if isTable value then
      { value = builtins.listToAttrs (lib.reverseList entries); packages = concatMap (one: one.packages) entries; }
    else if builtins.isPath value then
      text (lib.escape (lib.optionals (expands path) [ "\\" "$" "`" ]) (toString value))
    else if isAttrs value && (value ? outPath || value ? __toString) then
      text "${value}"
    else if lib.isFunction value then
      fail "`${lib.concatStringsSep "." (filter isString path)}` holds a function" "devshell's options take data; an overlay goes in a file of its own, whose path the option takes"
    else
      text value;

  storePathsIn =
    value:
    concatLists (
      lib.mapAttrsToList (
        path: use:
        lib.optional (use.path or use.allOutputs or false) { inherit path; }
        ++ map (output: { inherit output; drv = path; path = (import path).${output}.outPath; }) (use.outputs or [ ])
      ) (builtins.getContext (builtins.toJSON value))
    );

  # The pieces of one option. A TOML file's value at a path in `yieldsTo` wins, and one at `replaces` is dropped.
  pieces =
    path: yieldsAbove: { values, highestPrio }:
    let
      yieldsTo = yieldsAbove ++ lib.optional (highestPrio > plainPriority) path;
      piece =
        index: definition:
        let
          # Null is how numtide/devshell says that there is no fallback.
          isNoFallback = definition.value == null && lib.last path == "prj_root_fallback";
          converted = convert (path ++ [ index ]) (definition // lib.optionalAttrs isNoFallback { value.unset = true; });
        in
        lib.optional (converted.value != null) (converted // {
          inherit path yieldsTo;
          file = toString definition.file;
          order = orderOf definition;
          storePaths = storePathsIn converted.value;
        });
      deeper = key: pieces (path ++ [ key ]) yieldsTo (settle (path ++ [ key ]) (below key values));
    in
    lib.optional (values != [ ] && highestPrio < plainPriority) { replaces = path; }
    ++ (if !takesSet path && all (one: isTable one.value) values then concatMap deeper (keysOf values) else concatLists (lib.imap0 piece values));

  # What `config` shows: the TOML files and the modules together, merged as the pipeline will merge them.
  view =
    rankOf: path: toml: { values, highestPrio }:
    let
      chosen =
        if toml == [ ] || values != [ ] && highestPrio < plainPriority then values
        else if highestPrio > plainPriority then toml
        else toml ++ values;
      before = a: b: if orderOf a != orderOf b then orderOf a < orderOf b else rankOf a < rankOf b;
      sorted = builtins.sort before chosen;
      sides = builtins.partition (one: one ? rank) chosen;
      deeper = key: view rankOf (path ++ [ key ]) (below key sides.right) (settle path (below key sides.wrong));
      itemsIn = one: if isList one.value then map (item: item.value) (itemsOf path one) else [ one.value ];
    in
    if chosen == [ ] then null
    else if all (one: isTable one.value) chosen then lib.genAttrs (keysOf chosen) deeper
    else if any (one: isList one.value) chosen then concatMap itemsIn sorted
    else (lib.last sorted).value;
in
{
  inherit pieces view;

  # Old versions of `lib` do not keep the order's priority.
  definitionsOf = option: {
    inherit (option) highestPrio;
    values = option.definitionsWithLocations or (lib.zipListsWith (file: value: { inherit file value; }) option.files option.definitions);
  };
}
