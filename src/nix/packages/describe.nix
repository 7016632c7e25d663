# What devshell needs to know of a derivation: its name, and the store paths that a request means.
{ fail, ... }:
let
  inherit (builtins) concatMap elem filter isAttrs isString;

  isDerivation = value: isAttrs value && value.type or null == "derivation";
  text = value: if isString value then builtins.unsafeDiscardStringContext value else "";
  flatten = value: if builtins.isList value then concatMap flatten value else [ value ];
  inputsOf = names: package: filter isDerivation (concatMap (name: flatten (package.${name} or [ ])) names);

  storePath = package: output: {
    path =
      # Such a derivation has only a placeholder until it is built.
      if builtins.match "/[0-9a-z]{52}" (text output.outPath) == null then
        text output.outPath
      else
        fail "it is content-addressed, or depends on a package that is, and devshell must know a package's path before it is built"
          "remove `__contentAddressed` from it, or `contentAddressedByDefault` from the config of nixpkgs";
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
      named = if request.outputs == [ "*" ] then package.outputs or [ ] else request.outputs;
      output =
        name:
        if has name then
          package.${name}
        else
          fail "it has no output `${name}`" "its outputs are ${toString (package.outputs or "out")}";
    in
    if named != [ ] && request.mode == null then
      map output named
    # mkDerivation swaps each propagated input for its `dev` output, which holds nothing that runs.
    else if namesOutput || package.outputSpecified or false && request.mode != "dependencies" then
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
in
{
  inherit isDerivation;
  package = describe;
}
