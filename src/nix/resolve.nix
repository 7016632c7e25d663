# Answers a list of package requests. It needs nothing from the package set but the attributes asked for.
{ json }:
let
  inherit (builtins) attrNames concatMap elem filter head isAttrs isFunction isString map tail;
  input = builtins.fromJSON json;
  inherit (input.set) source;

  sourcePath =
    if source.kind == "folder" then
      source.path
    else
      (builtins.fetchTree (removeAttrs source.locked [ "dir" ])).outPath
      + (if source.locked ? dir then "/${source.locked.dir}" else "");

  importFor =
    system:
    let
      nixpkgs = import sourcePath;
      # Both are always given, so that the user's ~/.config/nixpkgs has no say.
      arguments = {
        inherit system;
        inherit (input.set) config;
        overlays = [ ];
      };
      accepted = builtins.functionArgs nixpkgs;
      # The real nixpkgs takes `...` and names no `system` in some releases.
      takesAnything = accepted == { } || accepted ? localSystem;
    in
    if !isFunction nixpkgs then
      nixpkgs
    else
      nixpkgs (if takesAnything then arguments else builtins.intersectAttrs accepted arguments);

  sets = builtins.listToAttrs (
    map (request: {
      name = request.system;
      value = importFor request.system;
    }) input.requests
  );

  isDerivation = value: isAttrs value && value.type or null == "derivation";
  text = value: if isString value then builtins.unsafeDiscardStringContext value else "";
  flatten = value: if builtins.isList value then concatMap flatten value else [ value ];
  inputsOf = names: package: filter isDerivation (concatMap (name: flatten (package.${name} or [ ])) names);

  lookUp =
    value: path: depth:
    if path == [ ] then
      { inherit value; }
    else if isAttrs value && value ? ${head path} then
      lookUp value.${head path} (tail path) (depth + 1)
    else
      {
        missingAt = depth;
        siblings = if isAttrs value then attrNames value else [ ];
      };

  storePath = package: output: {
    path = text output.outPath;
    drv = text (output.drvPath or "");
    output = output.outputName or "out";
    priority = package.meta.priority or null;
  };

  outputsOf =
    request: namesOutput: package:
    let
      has = name: elem name (package.outputs or [ ]);
      wanted = filter has (package.meta.outputsToInstall or [ ]);
      # The output that `"${package}"` gives stands first.
      main = filter (name: name == package.outputName or "out") wanted;
    in
    if namesOutput || package.outputSpecified or false then
      [ package ]
    else if request.output != null then
      [ (if has request.output then package.${request.output} else if has "out" then package.out else package) ]
    else if wanted == [ ] then
      [ package ]
    else
      map (name: package.${name}) (main ++ filter (name: !elem name main) wanted);

  withDependencies =
    package:
    let
      item = dependency: {
        key = text dependency.outPath;
        inherit dependency;
      };
    in
    map (found: found.dependency) (
      builtins.genericClosure {
        startSet = [ (item package) ];
        operator = found: map item (inputsOf [ "propagatedBuildInputs" ] found.dependency);
      }
    );

  describe =
    request: package:
    let
      parsed = builtins.parseDrvName (package.name or "");
      last = builtins.elemAt request.path (builtins.length request.path - 1);
      namesOutput = builtins.length request.path > 1 && last == package.outputName or null;
      members =
        if request.describeOnly then
          [ ]
        else if request.mode == "inputs" then
          inputsOf [ "buildInputs" "nativeBuildInputs" "propagatedBuildInputs" "propagatedNativeBuildInputs" ] package
        else if request.mode == "dependencies" then
          withDependencies package
        else
          [ package ];
      pathsOf = member: map (storePath member) (outputsOf request (namesOutput && request.mode == null) member);
    in
    {
      name = text (package.pname or parsed.name);
      version = text (toString (package.version or parsed.version));
      description = text (package.meta.description or "");
      paths = concatMap pathsOf members;
    };

  answer =
    request:
    let
      found = lookUp sets.${request.system} request.path 0;
    in
    if !found ? value then
      (if request.optional then { absent = true; } else found)
    else if isDerivation found.value then
      { package = describe request found.value; }
    else if request.optional then
      { absent = true; }
    else
      { notPackage = if isAttrs found.value then attrNames found.value else [ ]; };

  # The last marker in the log tells which request an error belongs to.
  marked =
    request:
    let
      result = answer request;
    in
    builtins.seq sets.${request.system} (
      builtins.trace "devshell-request ${toString request.index}" (builtins.deepSeq result result)
    );
in
{
  answers = map marked input.requests;
  source = text sourcePath;
}
