# What the project's flake adds to its TOML file, as JSON, with the answers about the packages among it.
{ input, modules, numtide, packageSet, ... }:
let
  inherit (builtins) attrNames concatMap;
  system = builtins.head input.systems;
  added = numtide.additionsFor system;
  uses = builtins.getContext (builtins.toJSON added.config);
  storePathsOf =
    path:
    (if uses.${path}.path or uses.${path}.allOutputs or false then [ { inherit path; } ] else [ ])
    ++ map (output: { inherit output; drv = path; path = (import path).${output}.outPath; }) (uses.${path}.outputs or [ ]);
in
if added == null then
  { additions = null; others = numtide.otherShellsFor system; answers = [ ]; source = ""; }
else
  {
    additions = { inherit (added) config; storePaths = concatMap storePathsOf (attrNames uses); };
    answers = concatMap ({ name, value }: modules.answer { inherit value; id = name; mode = null; }) added.packages;
    source = builtins.seq (packageSet.pkgsFor system) (builtins.trace "devshell-shell" (packageSet.pathFor system));
  }
