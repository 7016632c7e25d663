final: _prev:
let
  inherit (final) mkPackage;
  # A package with one program, which prints its own name.
  tool = pname: extra: mkPackage ({ inherit pname; scripts.${pname} = "echo ${pname}"; } // extra);
  clashing = pname: extra: mkPackage ({ inherit pname; scripts.clash = "echo ${pname}"; } // extra);
in
{
  hello = mkPackage {
    pname = "hello";
    version = "2.12";
    meta.description = "A program that greets the world";
    scripts.hello = "echo 'Hello, world!'";
  };
  jq = mkPackage {
    pname = "jq";
    version = "1.7";
    meta.description = "A command-line JSON processor";
    scripts.jq = "echo jq-1.7";
  };
  cowsay = mkPackage {
    pname = "cowsay";
    version = "3.7";
    meta.description = "A cow that repeats what it is told";
    scripts.cowsay = ''printf '< %s >\n' "$*"'';
  };
  bashInteractive = mkPackage {
    pname = "bash-interactive";
    meta.description = "The host's bash";
    hostPrograms = [ "bash" ];
  };

  multi = tool "multi" {
    outputs = [ "out" "dev" "lib" "man" ];
    meta.outputsToInstall = [ "out" "man" ];
    files = {
      "$dev/include/multi.h" = "int multi(void);\n";
      "$lib/lib/libmulti.so" = "not a real library\n";
      "$man/share/man/man1/multi.1" = ".TH MULTI 1\n.SH NAME\nmulti \\- has four outputs\n";
    };
  };

  clash-a = clashing "clash-a" { };
  clash-b = clashing "clash-b" { };
  clash-preferred = clashing "clash-preferred" { meta.priority = -10; };

  propagator = tool "propagator" { files."nix-support/propagated-user-env-packages" = "${final.hello}\n"; };

  with-inputs = tool "with-inputs" {
    buildInputs = [ final.tool1 null ];
    nativeBuildInputs = [ final.tool2 "not-a-derivation" ];
    propagatedBuildInputs = [ final.tool3 (builtins.toFile "setup-hook.sh" "") ];
    propagatedNativeBuildInputs = [ final.tool4 ];
  };

  with-profile = tool "with-profile" { files."etc/profile.d/with-profile.sh" = "export FROM_PROFILE=loaded\n"; };

  completer = tool "completer" {
    files = {
      "share/bash-completion/completions/completer" = "complete -W 'apricot blueberry' completer\n";
      "share/zsh/site-functions/_completer" = "#compdef completer\ncompadd apricot blueberry\n";
      "share/fish/vendor_completions.d/completer.fish" = "complete -c completer -f -a 'apricot blueberry'\n";
      "share/man/man1/completer.1" = ".TH COMPLETER 1\n.SH NAME\ncompleter \\- completes fruit\n";
    };
  };

  python3 = mkPackage {
    pname = "python3";
    meta.description = "The host's Python";
    hostPrograms = [ "python3" ];
    passthru.pkgs.black = tool "black" { meta.description = "A Python code formatter"; };
  };

  unfree = tool "unfree" { meta.license = { shortName = "unfree"; free = false; }; };

  failing = mkPackage {
    pname = "failing";
    build = ''
      for step in $(seq 40); do echo "compiling part $step"; done
      echo "fatal: the frobnicator is missing" >&2
      exit 1
    '';
  };

  slow = tool "slow" { build = "echo 'building slowly'; sleep 3"; };
}
// builtins.listToAttrs (builtins.genList (n: rec { name = "tool${toString n}"; value = tool name { }; }) 100)
