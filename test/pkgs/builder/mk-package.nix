# A real derivation, shaped like one from nixpkgs' mkDerivation and built with the host's tools.
{ system, config }:
{ pname
, version ? "1.0"
, outputs ? [ "out" ]
, meta ? { }
, passthru ? { }
, scripts ? { } # NAME = sh code, installed as $out/bin/NAME
, hostPrograms ? [ ] # linked into $out/bin
, files ? { } # "share/x" (under $out) or "$dev/include/x.h" = text
, build ? "" # bash, run last
, ... # anything else, such as buildInputs, is passed to the derivation
}@args:
let
  inherit (builtins) attrNames concatStringsSep elem head listToAttrs match;
  name = "${pname}-${version}";
  quote = text: "'${builtins.replaceStrings [ "'" ] [ "'\\''" ] text}'";
  each = items: line: concatStringsSep "\n" (map line items);
  target = path: if match "\\$.*" path == null then "$out/${path}" else path;

  inputs = {
    buildInputs = [ ];
    nativeBuildInputs = [ ];
    propagatedBuildInputs = [ ];
    propagatedNativeBuildInputs = [ ];
  };
  attributes = inputs // removeAttrs args [ "meta" "passthru" "scripts" "hostPrograms" "files" "build" ];

  plain = derivation (attributes // {
    inherit name version system outputs;
    builder = "/bin/bash";
    args = [ "-euc" ''
      PATH=/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin
      put() { mkdir -p "''${1%/*}"; printf %s "$2" > "$1"; }
      ${each outputs (output: "mkdir -p \"\$${output}\"")}
      ${each (attrNames files) (path: ''put "${target path}" ${quote files.${path}}'')}
      ${each (attrNames scripts) (script: ''
        put "$out/bin/${script}" ${quote "#!/bin/sh\n${scripts.${script}}\n"}
        chmod +x "$out/bin/${script}"
      '')}
      ${each hostPrograms (program: ''
        found=$(type -P ${quote program}) || { echo ${quote "${program} is not installed"} >&2; exit 1; }
        mkdir -p "$out/bin"
        ln -s "$found" "$out/bin/"
      '')}
      ${build}
      # Else bash execs the last command, and Nix kills one that closes its output before it exits.
      exit 0
    '' ];
  });

  fullMeta = {
    outputsToInstall = [ (if elem "bin" outputs then "bin" else "out") ] ++ builtins.filter (o: o == "man") outputs;
  } // meta;

  # As in nixpkgs, only the paths of a refused package throw; its name and meta can be read.
  checked = path:
    if (meta.license.free or true) || (config.allowUnfree or false) || builtins.getEnv "NIXPKGS_ALLOW_UNFREE" == "1"
    then path
    else throw "Package ‘${name}’ in ${toString ./.}/mk-package.nix:1 has an unfree license (‘${meta.license.shortName}’), refusing to evaluate.";

  withOutput = output: plain.${output} // byOutput // passthru // {
    inherit passthru;
    meta = fullMeta;
    drvPath = checked plain.drvPath;
    outPath = checked plain.${output}.outPath;
  };
  byOutput = listToAttrs (map (output: { name = output; value = withOutput output // { outputSpecified = true; }; }) outputs);
in
withOutput (head outputs)
