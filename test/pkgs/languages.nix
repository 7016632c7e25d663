# What the language extras ask for. Compilers and interpreters are the host's where the suite needs them to work.
final: prev:
let
  inherit (final) mkPackage;
  tool = pname: extra: mkPackage ({ inherit pname; scripts.${pname} = "echo ${pname}"; } // extra);
  # nixpkgs gives its compilers this priority.
  compiler = pname: mkPackage {
    inherit pname;
    meta.priority = 10;
    scripts.${pname} = ''exec /usr/bin/cc "$@"'';
    scripts.cc = ''exec /usr/bin/cc "$@"'';
    scripts.ranlib = "echo ${pname}";
  };
  rustTools = version: builtins.listToAttrs (map
    (name: { inherit name; value = mkPackage { pname = name; inherit version; scripts.${name} = "echo ${name} ${version}"; }; })
    [ "rustc" "cargo" "clippy" "rustfmt" ]);
  # nixpkgs ties such a script to its default Node.js.
  nodeScript = pname: program: version: mkPackage {
    inherit pname version;
    files."bin/${program}" = "#!${final.nodejs}/bin/node\nconsole.log('${program} ${version} on Node.js', process.argv[2])\n";
    build = "chmod +x $out/bin/${program}";
  };
  library = pname: path: text: needs: mkPackage { inherit pname; files.${path} = text; propagatedBuildInputs = needs; };

  # The loader tells a program by where it lies, so a link to the host's would not do.
  copied = pname: program: mkPackage { inherit pname; build = ''install -D -t "$out/bin" "$(type -P ${program})"''; };

  # What the sitecustomize of nixpkgs does with this variable.
  nixSite = builtins.toFile "sitecustomize.py" ''
    import os, site
    for folder in filter(None, os.environ.pop("NIX_PYTHONPATH", "").split(":")): site.addsitedir(folder)
  '';

  # The host's Python without ensurepip, as in nixpkgs' python3Minimal. Its virtualenvs take no time to make.
  pythonWithoutPip = version: let self = mkPackage {
    pname = "python3-minimal";
    inherit version;
    passthru.pkgs = pythonLibraries self version;
    build = ''
      stdlib=$(python3 -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')
      mkdir -p "$out/bin" "$out/lib/''${stdlib##*/}"
      cp "$(python3 -c 'import sys; print(sys.executable)')" "$out/bin/python3"
      ln -s "$stdlib"/* "$out/lib/''${stdlib##*/}"
      rm -f "$out"/lib/*/{ensurepip,sitecustomize.py,site-packages}
      install -D ${nixSite} "$("$out/bin/python3" -c 'import site; print(site.getsitepackages()[0])')/sitecustomize.py"
    '';
  }; in self;

  pythonLibraries = python: version:
    let module = name: text: needs: library name "lib/python${version}/site-packages/${name}.py" text (needs ++ [ python ]);
    in rec {
      words = module "words" "WORD = 'hello from ${version}'\n" [ ];
      listed = library "listed" "lib/python${version}/site-packages/listed-1.0.dist-info/METADATA" "Name: listed\nVersion: 1.0\n" [ ];
      phrases = module "phrases" "from words import WORD\n" [ words ];
      # As in nixpkgs, what depends on it is given its `dev` output.
      compiled = mkPackage {
        pname = "compiled";
        outputs = [ "out" "dev" ];
        files."lib/python${version}/site-packages/compiled.py" = "from words import WORD\n";
        propagatedBuildInputs = [ words ];
      };
      compiled-tools = module "compiled_tools" "from compiled import WORD\n" [ compiled.dev ];
      greeting = module "greeting" "from phrases import WORD\ndef greet(): print(WORD)\n" [ phrases ];
    };
in
rec {
  glibcLocales = mkPackage { pname = "glibc-locales"; files."lib/locale/locale-archive" = ""; };

  bash-telling-locale = mkPackage {
    pname = "bash-telling-locale";
    scripts.bash = ''echo "bash starts with ''${LOCALE_ARCHIVE:-nothing}" >&2; exec /bin/bash "$@"'';
  };

  gcc = compiler "gcc";
  clang = compiler "clang";
  pkg-config = mkPackage { pname = "pkg-config"; hostPrograms = [ "pkg-config" ]; };
  binutils = tool "binutils" { scripts = { ranlib = "echo binutils"; gprof = "echo binutils"; }; };
  file = tool "file" { };
  findutils = mkPackage { pname = "findutils"; hostPrograms = [ "find" "xargs" ]; };
  gnumake = mkPackage { pname = "gnumake"; scripts.make = "echo make"; };

  libanswer = mkPackage {
    pname = "libanswer";
    outputs = [ "out" "dev" "lib" ];
    scripts.answer-tool = "echo 42";
    files."$dev/include/answer.h" = "int answer(void);\n";
    files."$dev/lib/pkgconfig/answer.pc" = ''
      Name: answer
      Description: Knows the answer
      Version: 1.0
      Cflags: -I${placeholder "dev"}/include -DFOUND_BY_PKG_CONFIG
      Libs: -L${placeholder "lib"}/lib -lanswer
    '';
    build = ''
      mkdir "$lib/lib"
      echo 'int answer(void) { return 42; }' | cc -x c -shared -fPIC -Wl,-soname,libanswer.so -o "$lib/lib/libanswer.so" -
    '';
  };
  libquiz = mkPackage {
    pname = "libquiz";
    outputs = [ "out" "dev" ];
    files."$dev/lib/pkgconfig/quiz.pc" = "Name: quiz\nDescription: Needs another\nVersion: 3.0\nRequires: answer\n";
    propagatedBuildInputs = [ libanswer.dev ];
  };
  header-only = mkPackage {
    pname = "header-only";
    files."include/question.h" = "#define QUESTION \"six by nine\"\n";
    files."share/pkgconfig/question.pc" = "Name: question\nDescription: One header\nVersion: 2.0\n";
  };

  go = tool "go" { };
  nodejs = mkPackage { pname = "nodejs"; scripts.node = "echo node"; };
  nodejs-of-host = mkPackage { pname = "nodejs"; hostPrograms = [ "node" "npm" "npx" "corepack" ]; };
  yarn = nodeScript "yarn" "yarn" "1.22.22";
  yarn-berry = yarn-berry_4;
  yarn-berry_3 = nodeScript "yarn-berry" "yarn" "3.8.7";
  yarn-berry_4 = nodeScript "yarn-berry" "yarn" "4.14.1";
  pnpm = nodeScript "pnpm" "pnpm" "11.1.0";
  pnpm_9 = nodeScript "pnpm" "pnpm" "9.15.9";
  jdk = tool "openjdk" { scripts.java = "echo java"; files."lib/openjdk/release" = ""; };
  zulu = tool "zulu" { scripts.java = "echo java"; files.release = ""; };
  # In nixpkgs, Ruby's version is a set that converts to text.
  ruby = tool "ruby" { passthru.version.__toString = _: "3.3.6"; };

  rustPackages = rustTools "1.80" // { rustPlatform.rustLibSrc = library "rust-lib-src" "core/src/lib.rs" "" [ ]; };
  fenix.complete = rustTools "nightly" // {
    rust-src = library "rust-src" "lib/rustlib/src/rust/library/core/src/lib.rs" "" [ ];
  };
  fenix.minimal = { inherit (rustTools "minimal") rustc cargo; };

  perl = copied "perl" "perl";
  perlPackages = rec {
    Words = library "Words" "lib/perl5/site_perl/Words.pm" "package Words; sub word { 'hello from Perl' } 1;\n" [ perl ];
    Greeting = tool "Greeting" {
      files."lib/perl5/site_perl/Greeting.pm" = "package Greeting; use Words; sub greet { print Words::word() } 1;\n";
      propagatedBuildInputs = [ Words ];
    };
  };

  beamPackages = rec {
    erlang = mkPackage { pname = "erlang"; hostPrograms = [ "erl" "escript" ]; };
    elixir = mkPackage { pname = "elixir"; hostPrograms = [ "elixir" "mix" ]; buildInputs = [ erlang ]; };
  };

  # As in nixpkgs, lib/php.ini loads the usual extensions, unless PHP_INI_SCAN_DIR names another folder.
  php = mkPackage {
    pname = "php-with-extensions";
    scripts.php = ''PHP_INI_SCAN_DIR=''${PHP_INI_SCAN_DIR-${placeholder "out"}/lib} exec ${copied "php" "php"}/bin/php "$@"'';
    files."lib/php.ini" = toString (map (name: "extension=${name}\n") [ "ctype" "iconv" "intl" "mbstring" "phar" ]);
    passthru.packages.composer = mkPackage { pname = "composer"; hostPrograms = [ "composer" ]; };
    passthru.extensions = builtins.mapAttrs (name: _: mkPackage {
      pname = "php-${name}";
      build = ''install -D -t "$out/lib/php/extensions" "$(php -r 'echo PHP_EXTENSION_DIR;')/${name}.so"'';
    }) { ffi = null; opcache = null; };
  };

  hare = tool "hare" { files."src/hare/stdlib/fmt/fmt.ha" = ""; };
  hareThirdParty = rec {
    hare-compress = library "hare-compress" "src/hare/third-party/compress/zlib.ha" "" [ final.hello ];
    hare-png = library "hare-png" "src/hare/third-party/png/png.ha" "" [ hare-compress ];
  };

  python3 = prev.python3 // { pkgs = prev.python3.pkgs // pythonLibraries prev.python3 "3.12"; };
  python3Packages = python3.pkgs;
  python313 = pythonWithoutPip "3.13";
  python314 = pythonWithoutPip "3.14";
}
