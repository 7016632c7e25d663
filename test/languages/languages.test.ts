import { describe, expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { type Sandbox, sandbox } from "../harness/index.ts";

const project = (config: string, files = {}) => sandbox({ "devshell.toml": config, ...files });
const inside = (box: Sandbox, line: string, options = {}) => box.must(["devshell", "run", "sh", "-c", line], options);
const variables = (box: Sandbox, env = {}) => JSON.parse(box.must(["devshell", "export", "json"], { env }));
/** The entries of a colon list, without the store's folder and hashes. */
const entries = (box: Sandbox, list: string) =>
  list.split(":").map((entry) => entry.replace(`${box.store}/`, "").replace(/^\w{32}-/, ""));

describe("turning an extra on", () => {
  test.each([`imports = ["language.go"]`, `imports = ["language/go"]`, "[language.go]"])("%s", (config) => {
    expect(inside(project(config), "go; echo $GO111MODULE")).toBe("go\non");
  });

  test("the user's variables come after the extra's", () => {
    const box = project(`env.CC = "mine"\nenv.GEMS.eval = "$GEM_HOME"\n[language.ruby]`);
    expect(variables(box)).toMatchObject({ CC: "mine", GEMS: box.path(".data/ruby/bundle/3.3.6") });
  });

  test.each([
    [`language.go.GO111MODULE = "yes"`, `one of "on", "off", "auto"`],
    [`language.c.librarys = []`, "did you mean `libraries`?"],
    [`imports = ["language.pyton"]`, "did you mean `language.python`?"],
    [`language.perl.libraryPaths = ["$(pwd"]`, "$( is never closed"],
    [`language.python.libraries = ["python39Packages.requests"]`, `write "requests"`],
    [`language.python.libraries = ["requests>=2"]`, `write "requests": nixpkgs decides the version`],
  ])("check refuses %s", (config, message) => {
    const { code, stderr } = project(config).devshell("check");
    expect(stderr).toContain(message);
    expect(stderr).toContain("devshell.toml:1:");
    expect(code).toBe(1);
  });
});

describe("locale", () => {
  test.each(["[locale]", "[extra.locale]"])("%s sets the language and the archive", (header) => {
    const box = project(`${header}\nlang = "C.utf8"`);
    const found = variables(box);
    expect(found).toMatchObject({ LANG: "C.utf8", LC_ALL: "C.utf8" });
    expect(entries(box, found.LOCALE_ARCHIVE)).toEqual(["glibc-locales-1.0/lib/locale/locale-archive"]);
  });

  test("without `lang`, the language stays the user's", () => {
    const found = variables(project(`imports = ["locale"]`));
    expect(Object.keys(found).filter((name) => /^(LANG|LC_|LOCALE)/.test(name))).toEqual(["LOCALE_ARCHIVE"]);
  });
});

describe("C", () => {
  const program = `#include <stdio.h>
#include <answer.h>
#include <question.h>
int main(void) { printf("%s: %d\\n", QUESTION, answer()); }
`;
  const config = `[language.c]\nlibraries = ["libanswer"]\nincludes = ["libanswer", "header-only"]`;

  test("a program compiles, links and runs against a library that pkg-config finds", () => {
    const box = project(config, { "main.c": `#ifdef FOUND_BY_PKG_CONFIG\n${program}#endif\n` });
    expect(inside(box, "clang main.c $(pkg-config --cflags --libs answer question) && ./a.out")).toBe(
      "six by nine: 42",
    );
    expect(box.must(["./a.out"])).toBe("six by nine: 42");
  });

  test("the project's interpreters and what it compiles open them by name, and the machine's programs do not", () => {
    const box = project(
      `packages = ["python3", "perl"]\n${config}\n[language.php]\nextensions = ["ffi"]
[shells.venv.language.python]\npackage = "python313"\nvenv = true`,
      { "open.c": `#include <dlfcn.h>\nint main(void) { return !dlopen("libanswer.so", RTLD_NOW); }` },
    );
    box.must(["cc", "-o", "of-machine", "open.c"]);
    const python = `python3 -c 'import ctypes, os; print(ctypes.PyDLL(None).dlopen(b"libanswer.so", 2) and 42, flush=True); os.system("./of-machine; echo $?")'`;
    const lines = [
      "cc open.c && ./a.out; echo $?; ./of-machine; echo $?",
      `perl -MDynaLoader -le 'print !!DynaLoader::dl_load_file("libanswer.so")'`,
      `php -r 'echo FFI::cdef("int answer(void);", "libanswer.so")->answer(), PHP_EOL;'`,
    ];
    expect(inside(box, lines.join("; "))).toBe("0\n1\n1\n42");
    const started = `perl -e 'system "./of-machine; echo \\$?"'; php -r 'system("./of-machine; echo \\$?");'`;
    expect(inside(box, started)).toBe("1\n1");
    // As Java does, this goes through the folders by itself.
    expect(inside(box, `perl -MDynaLoader -le 'print DynaLoader::dl_findfile("-lanswer")'`)).toEndWith("libanswer.so");
    for (const env of [{}, { DEVSHELL_USE: "venv" }]) expect(inside(box, python, { env })).toBe("42\n1");
  });

  test("a program of the machine that an npm script starts keeps its own library of the same name", () => {
    const box = project(`packages = ["nodejs-of-host"]\n${config}`, {
      "package.json": `{ "scripts": { "ask": "./of-machine" } }`,
      "own.c": "int answer(void) { return 7; }",
      "main.c": "int answer(void); int main(void) { return answer(); }",
    });
    box.must([
      "sh",
      "-c",
      `cc -shared -o libanswer.so own.c && cc -o of-machine main.c -L. -lanswer -Wl,-rpath,"$PWD"`,
    ]);
    expect(box.devshell("run", "npm", "run", "--no-update-notifier", "ask").code).toBe(7);
  });

  test("the compiler finds them without flags, and only the named outputs are added", () => {
    const box = project(config, { "main.c": program });
    expect(inside(box, "cc main.c -lanswer && ./a.out; command -v answer-tool || :")).toBe("six by nine: 42");
  });

  test("the user's paths and flags are kept", () => {
    const found = variables(project(config), { LDFLAGS: "-s", LIBRARY_PATH: "/mine" });
    const dir = found.DEVSHELL_DIR;
    expect(found).toMatchObject({
      LDFLAGS: `-L${dir}/lib -s`,
      LIBRARY_PATH: `${dir}/lib:/mine`,
      C_INCLUDE_PATH: `${dir}/include`,
      PKG_CONFIG_PATH: expect.stringContaining(`${dir}/lib/pkgconfig:${dir}/share/pkgconfig`),
    });
  });

  test("an unknown library is reported once", () => {
    const { code, stderr } = project(`language.c.libraries = ["libanswr"]`).devshell("run", "true");
    expect(code).not.toBe(0);
    expect(stderr.match(/error.*libanswr/g)).toHaveLength(1);
  });

  test("alone, it adds the compiler and no paths", () => {
    const box = project(`language.c.compiler = "pkgs.gcc"`);
    const bin = inside(box, 'ls "$DEVSHELL_DIR/bin"').split("\n");
    expect(bin.filter((name) => /gcc|clang|pkg-config/.test(name))).toEqual(["gcc"]);
    expect(Object.keys(variables(box)).filter((name) => /LIBRARY|INCLUDE|FLAGS|^PKG/.test(name))).toEqual([]);
  });
});

describe("Rust", () => {
  test("the default toolchain, its source, and the paths for C libraries", () => {
    const box = project("[language.rust]");
    expect(inside(box, "rustc; cargo; clippy; rustfmt")).toBe("rustc 1.80\ncargo 1.80\nclippy 1.80\nrustfmt 1.80");
    const { DEVSHELL_DIR: dir, ...found } = variables(box);
    expect(found).toMatchObject({ LIBRARY_PATH: `${dir}/lib`, CFLAGS: `-I ${dir}/include` });
    expect(existsSync(`${found.RUST_SRC_PATH}/core/src/lib.rs`)).toBe(true);
  });

  test("another set, with `rust-src` or with no source", () => {
    const box = project(`[language.rust]\npackageSet = "fenix.complete"\ntools = ["cargo"]`);
    expect(inside(box, 'cargo; ls "$RUST_SRC_PATH" && ! test -e "$DEVSHELL_DIR/bin/rustc"')).toBe(
      "cargo nightly\ncore",
    );
    box.write("devshell.toml", `[language.rust]\npackageSet = "pkgs.fenix.minimal"\ntools = ["cargo"]`);
    expect(inside(box, "cargo; echo ${RUST_SRC_PATH-unset}")).toBe("cargo minimal\nunset");
  });

  test("an unknown set or tool is an error at its own line", () => {
    const failure = (line: string) => project(`[language.rust]\n${line}`).devshell("build").stderr;
    expect(failure(`packageSet = "rustPackage"`)).toMatch(/devshell.toml:2:[\s\S]*did you mean `rustPackages.rustc`/);
    expect(failure(`tools = ["carg"]`)).toMatch(/devshell.toml:2:[\s\S]*did you mean `rustPackages.cargo`/);
  });

  test("without the toolchain it needs no Nix", () => {
    const box = project("language.rust.enableDefaultToolchain = false");
    const found = variables(box);
    expect(found.LIBRARY_PATH).toBe(`${found.DEVSHELL_DIR}/lib`);
    expect(found.RUST_SRC_PATH).toBeUndefined();
    expect(box.nixCalls()).toEqual([]);
  });
});

describe("Ruby", () => {
  test("gems live in the project, and build with gcc against `nativeDeps`", () => {
    const box = project(`language.ruby.nativeDeps = ["libanswer"]`, {
      ".data/ruby/bundle/3.3.6/bin/rake": "#!/bin/sh\necho rake",
      "main.c": "#include <answer.h>\nint main(void) { return answer(); }",
    });
    const line = "ruby; rake; file; make; ranlib; gprof; echo $CPP $CXX; $CC main.c -lanswer; ./a.out; echo $?";
    const { stdout, stderr } = box.devshell("run", "sh", "-c", line);
    expect(stdout).toBe("ruby\nrake\nfile\nmake\ngcc\nbinutils\ncpp c++\n42\n");
    expect(stderr).not.toContain("warning");
  });

  test("the user's [language.c] is merged over Ruby's", () => {
    const box = project(`[language]
ruby.nativeDeps = ["libanswer"]
c = { compiler = "clang", includes = ["header-only"] }`);
    expect(inside(box, "ranlib; pkg-config --modversion answer question")).toBe("clang\n1.0\n2.0");
  });
});

test("Perl imports a module, its dependency and the project's own folders", () => {
  const box = project(`[language.perl]\nextraPackages = ["perlPackages.Greeting"]\nlibraryPaths = ["lib", "t/lib"]`, {
    "t/lib/Mine.pm": "1;",
  });
  const line = "Greeting; perl -MMine -MGreeting -e 'Greeting::greet()'";
  expect(inside(box, line, { cwd: "t" })).toBe("Greeting\nhello from Perl");
  expect(entries(box, variables(box).PERL5LIB)).toEqual([
    box.path("lib"),
    box.path("t/lib"),
    "Greeting-1.0/lib/perl5/site_perl",
    "Words-1.0/lib/perl5/site_perl",
  ]);
});

test("Hare finds vendored libraries, then third-party ones with their dependencies, then its own", () => {
  const box = project(`[language.hare]\nthirdPartyLibs = ["hareThirdParty.hare-png"]\nvendoredLibs = ["./a", "b"]`);
  expect(entries(box, variables(box).HAREPATH)).toEqual([
    box.path("a"),
    box.path("b"),
    "hare-png-1.0/src/hare/third-party",
    "hare-compress-1.0/src/hare/third-party",
    "hare-1.0/src/hare/stdlib",
  ]);
});

test("Python imports a library and its dependencies from the interpreter's own set", () => {
  const box = project(`language.python.libraries = ["python3Packages.greeting", "python3.pkgs.black"]`);
  const greet = "python3 -B -c 'import greeting; greeting.greet()'";
  expect(inside(box, `${greet}; black`)).toBe("hello from 3.12\nblack");
  box.write("devshell.toml", `[language.python]\npackage = "python313"\nlibraries = ["greeting"]`);
  expect(inside(box, greet)).toBe("hello from 3.13");
  expect(box.exists(".data/python")).toBe(false);
});

test("Java's home is the JDK's own folder", () => {
  const box = project(`[language.java]\n[shells.zulu]\nlanguage.java.package = "zulu"`);
  expect(inside(box, 'java; ls "$JAVA_HOME"')).toBe("java\nrelease");
  expect(inside(box, 'ls "$JAVA_HOME"', { env: { DEVSHELL_USE: "zulu" } })).toBe("bin\nrelease");
});

test("Node finds the project's programs from any folder", () => {
  const box = project("[language.node]", { "node_modules/.bin/eslint": "#!/bin/sh\necho eslint", "src/a.js": "" });
  expect(inside(box, "node; eslint", { cwd: "src" })).toBe("node\neslint");
});

test("plainly listed libraries are found with no setup hooks, also under -p", () => {
  const names = ["python3", "python3Packages.greeting", "perl", "perlPackages.Greeting", "pkg-config", "libquiz"];
  const line = `python3 -Bc 'import greeting; greeting.greet()'; pkg-config --libs-only-l quiz; perl -MGreeting -e 'Greeting::greet()'`;
  const wanted = /^hello from 3.12\n-lanswer ?\nhello from Perl$/;
  const box = project(`packages = ${JSON.stringify(names)}\nenv.PYTHONPATH = "src"`);
  expect(inside(box, line)).toMatch(wanted);
  expect(box.nixCalls().join(" ")).not.toMatch(/(stdenv|gcc|clang)\S*\.drv/);
  expect(box.devshell("check").stderr).not.toContain("warning");
  box.delete("devshell.toml");
  expect(box.must(["devshell", "run", "-p", ...names, "--", "sh", "-c", line])).toMatch(wanted);
});

test("what a version manager left in the shell is dropped, unless the project sets it", () => {
  const left = { GOROOT: "/g", GEM_PATH: "/r", JAVA_HOME: "/j", PYTHONHOME: "/p", PERL5LIB: "/l", NODE_PATH: "/n" };
  const virtualenv = { VIRTUAL_ENV: "/v", UV_PROJECT_ENVIRONMENT: "/v" };
  const env = {
    ...left,
    ...virtualenv,
    GOTOOLCHAIN: "go1.2",
    RUBYOPT: "-rx",
    CONDA_PREFIX: "/c",
    RUSTUP_TOOLCHAIN: "1.1",
    NPM_CONFIG_PREFIX: "/x",
  };
  const config = `imports = ["language.ruby", "language.python", "language.perl", "language.node", "language.rust"]
devshell = { packages = ["go", "jdk"], dotenv = [".env"] }`;
  const box = project(config, { ".env": "NODE_PATH=src" });
  const wanted = new RegExp(`^(${Object.keys(env).join("|")})=.*`, "gm");
  for (const flags of [[], ["--unset", "X"]])
    expect(box.must(["devshell", "run", ...flags, "env"], { env }).match(wanted)).toEqual(["NODE_PATH=src"]);
  expect(box.must(["devshell", "explain", "GOROOT"], { env })).toMatch(/devshell.toml:2 +removes it/);
  expect(variables(box)).not.toHaveProperty("GOROOT");
});

test("Elixir builds and installs an escript into the project, whatever asdf left", () => {
  const box = project("[language.elixir]", {
    "mix.exs": `defmodule App.MixProject do
  use Mix.Project
  def project, do: [app: :app, version: "1.0.0", escript: [main_module: App]]
end`,
    "lib/app.ex": `defmodule App do\n  def main(_), do: IO.puts("hello from Elixir")\nend`,
  });
  const env = { MIX_HOME: box.path("~/asdf"), MIX_ARCHIVES: box.path("~/asdf/archives"), LANG: "C" };
  const { stdout, stderr } = box.devshell(
    "run",
    "sh",
    "-c",
    "mix escript.install --force >&2; app; command -v app erl",
    { env },
  );
  expect(stdout).toStartWith(`hello from Elixir\n${box.path(".data/elixir")}/elixir-1.0-`);
  expect(stderr).not.toContain("latin1");
  expect(inside(box, 'ls "$DEVSHELL_DIR/bin"')).toContain("erl");
  expect(box.exists("~/asdf")).toBe(false);
});

test("PHP has its usual extensions, the listed ones and the ini lines, and Composer's programs are on PATH", () => {
  const box = project(`[language.php]\nextensions = ["ffi", "opcache"]\nini = "memory_limit = 77M"`, {
    "composer.json": JSON.stringify({
      repositories: [{ type: "path", url: "tool" }, { "packagist.org": false }],
      require: { "shop/tool": "1.0.0" },
    }),
    "tool/composer.json": JSON.stringify({ name: "shop/tool", version: "1.0.0", bin: ["tool"] }),
    "tool/tool": `#!/usr/bin/env php\n<?php echo ini_get("memory_limit"), " ", implode(",", get_loaded_extensions());`,
    "~/herd/broken.ini": "extension=of-another-php",
  });
  const env = { PHP_INI_SCAN_DIR: box.path("~/herd"), COMPOSER_ALLOW_SUPERUSER: "1" };
  const { stdout, stderr } = box.devshell("run", "sh", "-c", "composer install --quiet && cd tool && tool", { env });
  expect([stdout, stderr]).toEqual([
    expect.stringMatching(/^77M .*mbstring.*FFI.*Zend OPcache$/),
    expect.not.stringContaining("Warning"),
  ]);
});
