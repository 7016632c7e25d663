# A small stdenv: inputs, setup hooks and phases, with the host's bash and tools.
final: _prev:
let
  inherit (final) mkPackage;
  setup = ''
    runHook() {
      if declare -F "$1" >/dev/null && [[ -z ''${!1-} ]]; then "$1"; else eval "''${!1-}"; fi
    }
    addToSearchPath() {
      if [[ -d $2 ]]; then export "$1=''${!1:+''${!1}:}$2"; fi
    }
    addEnvHooks() { envHooks+=("$2"); }
    findInputs() {
      local input
      for input; do
        [[ " ''${allInputs[*]} " != *" $input "* ]] || continue
        allInputs+=("$input")
        if [[ -f $input/nix-support/propagated-build-inputs ]]; then
          findInputs $(<"$input/nix-support/propagated-build-inputs")
        fi
      done
    }
    # New versions of Nix add -env to the name.
    unpackPhase() { cp -R "$src" source && chmod -R u+w source; }
    configurePhase() { echo "configuring for $prefix"; }
    buildPhase() { runHook preBuild; echo "building ''${name%-env}"; }
    checkPhase() { echo "checking ''${name%-env}"; }
    installPhase() { mkdir -p "$out" && echo "installed ''${name%-env}" >"$out/result"; }
    installCheckPhase() { cat "$out/result"; }

    if [[ $(declare -p outputs) == 'declare -A'* ]]; then
      for output in "''${!outputs[@]}"; do export "$output=''${outputs[$output]}"; done
    fi
    PATH= allInputs=() envHooks=() prefix=$out
    declare -A phaseTitles=([build]="it's building" [check]=checking)
    findInputs ''${nativeBuildInputs[@]} ''${buildInputs[@]} ''${propagatedBuildInputs[@]}
    for input in "''${allInputs[@]}"; do
      addToSearchPath PATH "$input/bin"
      addToSearchPath XDG_DATA_DIRS "$input/share"
      if [[ -f $input/nix-support/setup-hook ]]; then source "$input/nix-support/setup-hook"; fi
    done
    for hook in "''${envHooks[@]}"; do
      for input in "''${allInputs[@]}"; do "$hook" "$input"; done
    done
    unset input hook
    addToSearchPath PATH ${baseTools}/bin
    export NIX_LDFLAGS="-rpath $out/lib" SHELL=/bin/bash TZ=UTC SOURCE_DATE_EPOCH=315532800
  '';
  baseTools = mkPackage {
    pname = "base-tools";
    hostPrograms = [ "cat" "chmod" "cp" "env" "mkdir" "mktemp" "rm" "true" ];
  };
  stdenvFiles = mkPackage { pname = "stdenv"; files.setup = setup; };
  devOutput = input: if builtins.isAttrs input && !(input.outputSpecified or false) then input.dev or input else input;
in
{
  stdenv = stdenvFiles // {
    mkDerivation = attributes: derivation ({
      inherit (final) system;
      builder = "/bin/bash";
      args = [ "-ec" "source $stdenv/setup; runHook buildPhase; runHook installPhase" ];
      stdenv = stdenvFiles;
      outputs = [ "out" ];
    } // attributes // {
      buildInputs = map devOutput attributes.buildInputs or [ ];
      nativeBuildInputs = map devOutput attributes.nativeBuildInputs or [ ];
    });
  };

  mkShell = { packages ? [ ], nativeBuildInputs ? [ ], ... }@attributes:
    final.stdenv.mkDerivation ({ name = "nix-shell"; shellHook = ""; } // removeAttrs attributes [ "packages" ] // {
      nativeBuildInputs = packages ++ nativeBuildInputs;
    });

  # Finds libraries only through its setup hook, as pkg-config does.
  lib-finder = mkPackage {
    pname = "lib-finder";
    scripts.lib-finder = ''IFS=:; for folder in $FINDER_PATH; do cat "$folder/$1" 2>/dev/null && exit; done; exit 1'';
    files."nix-support/setup-hook" = ''
      addFinderPath() { addToSearchPath FINDER_PATH "$1/lib/finder"; }
      addEnvHooks 0 addFinderPath
    '';
  };
  findable = mkPackage {
    pname = "findable";
    outputs = [ "out" "dev" ];
    files."$dev/lib/finder/findable" = "found it\n";
  };
}
