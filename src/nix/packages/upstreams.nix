# For each name, where its package says that it comes from, and which language's builder made it. Null if there is none.
{ input, packageSet, ... }:
let
  inherit (builtins) filter isString tryEval;
  pkgs = packageSet.pkgsFor (builtins.head input.systems);
  orElse =
    fallback: value:
    let
      tried = tryEval (builtins.deepSeq value value);
    in
    if tried.success then tried.value else fallback;
  builderAttributes = {
    cargo = [ "cargoDeps" ];
    go = [ "goModules" ];
    npm = [ "npmDeps" "pnpmDeps" "offlineCache" "yarnOfflineCache" ];
    pipx = [ "pythonModule" "dist" ];
  };
  describe = package: {
    addresses = filter isString (map (orElse null) [
      package.meta.homepage or null
      package.meta.changelog or null
      package.meta.downloadPage or null
      package.src.url or null
      package.src.meta.homepage or null
    ]);
    installers = filter (name: builtins.any (attribute: package ? ${attribute}) builderAttributes.${name}) (
      builtins.attrNames builderAttributes
    );
  };
in
map (name: orElse null (if pkgs.${name}.type or null == "derivation" then describe pkgs.${name} else null)) input.names
