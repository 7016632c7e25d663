import { describe, expect, test } from "bun:test";
import { HOOK, REAL_NIXPKGS, SHELLS, sandbox, testWithNixpkgs } from "../harness/index.ts";

describe("LOCALE_ARCHIVE is set before the project's bash starts", () => {
  const config = `[locale]\n[devshell]\nbashPackage = "bash-telling-locale"\nstartup.any.text = ":"\n`;
  const archives = (output: string) => [...new Set(output.match(/(?<=bash starts with )\S+/g))];
  const wanted = [expect.stringMatching(/glibc-locales-1.0\/lib\/locale\/locale-archive$/)];

  test("by run, export and the entrypoint", () => {
    const box = sandbox({ "devshell.toml": config });
    for (const line of ["run true", "run --pure menu", "export json"]) {
      expect(archives(box.devshell(...line.split(" ")).stderr)).toEqual(wanted);
    }
    expect(archives(box.bash('"$(devshell build)/entrypoint" true').stderr)).toEqual(wanted);
  });

  test.each([...SHELLS])("by `devshell` and the hook in %s", async (shell) => {
    const box = sandbox({ "app/devshell.toml": config });
    expect(archives((await box.terminal(["devshell"], { shell, cwd: "app" })).greeting)).toEqual(wanted);
    box.devshell("allow", { cwd: "app" });
    expect(archives(await (await box.terminal(shell, { rc: HOOK[shell] })).run("cd app"))).toEqual(wanted);
  });
});

test("devshell's own Nix and git calls do not inherit the project's LD_LIBRARY_PATH", () => {
  const box = sandbox({ "devshell.toml": `env.LD_LIBRARY_PATH.prefix = "$DEVSHELL_DIR/lib"\n` });
  box.commit();
  box.must(["devshell", "build"]);
  box.must(["devshell", "allow"]);
  const note = (program: string) => `echo "${program} $LD_LIBRARY_PATH" >>${box.path("../seen")}\n`;
  for (const program of ["nix", "nix-instantiate", "nix-store"]) {
    box.write(`${box.bin}/${program}`, box.read(`${box.bin}/${program}`).replace(/^exec /m, `${note("nix")}exec `));
  }
  box.write(`${box.bin}/git`, `#!/bin/sh\n${note("git")}exec ${Bun.which("git")} "$@"\n`);
  const line = `echo 'git.hooks.pre-commit.text = ":"' >>devshell.toml
    devshell hooks install && devshell run -p hello -- hello && echo "$LD_LIBRARY_PATH"`;
  const output = box.must(["devshell", "run", "sh", "-c", line], { env: { LD_LIBRARY_PATH: "/mine" } });
  expect(output).toMatch(/Hello, world!\n.*\/lib:\/mine$/);
  expect([...new Set(box.read("../seen").trim().split("\n"))].sort()).toEqual(["git /mine", "nix /mine"]);
});

test.each([...SHELLS])("%s enters every extra with no process, and leaving takes it all back", async (shell) => {
  const box = sandbox({
    "app/devshell.toml": `imports = ["locale", "language.go", "language.hare", "language.node", "language.rust"]
[language]
ruby.nativeDeps = ["libanswer"]
perl.extraPackages = ["perlPackages.Greeting"]
python = { package = "python313", libraries = ["greeting"], venv = true }`,
  });
  box.devshell("allow", { cwd: "app" });
  const t = await box.terminal(shell, { rc: HOOK[shell], trace: true, env: { CFLAGS: "-O2", GOROOT: "/left" } });
  const variables = async () => (await t.run("env | grep -Eiv '^(_|OLDPWD)' | sort")).split("\n");
  const before = await variables();
  await t.run("cd app");
  await t.run("cd ..");
  expect((await t.processes("cd app")).execs).toEqual([]);
  expect(await t.run("python3 -Bc 'import greeting; greeting.greet()'; echo $CFLAGS $GOROOT")).toMatch(
    /^hello.*\n-I .* -O2$/,
  );
  await t.run("cd ..");
  expect(await variables()).toEqual(before);
});

testWithNixpkgs("the defaults resolve against real nixpkgs", () => {
  const box = sandbox({
    "devshell.toml": `imports = ["locale", "language.go", "language.node", "language.rust"]
nixpkgs.overlays = ["./no-haskell.nix"]
[language]
elixir = {}
php.extensions = ["redis"]
c.libraries = ["openssl"]
c.includes = ["zlib"]
perl.extraPackages = ["perlPackages.LWP"]
python = { libraries = ["requests"], venv = true }
[shells.ruby.language.ruby]
[shells.listed]
packages = ["python3", "python3Packages.numpy", "pkg-config", "openssl", "libpng"]`,
    // The builds of Erlang and Composer need tools written in Haskell, which a trimmed nixpkgs lacks.
    "no-haskell.nix":
      "final: prev: { pandoc = prev.hello // { compiler.bootstrapAvailable = false; }; shellcheck-minimal = final.pandoc; }",
  });
  // With no build slots, Nix stops once it has been told what to realise.
  Object.assign(box.env, { DEVSHELL_NIXPKGS: REAL_NIXPKGS, NIX_CONFIG: "max-jobs = 0" });
  const realised = (...args: string[]) => {
    const { stderr } = box.devshell("build", ...args);
    const outputs = box
      .nixCalls()
      .join(" ")
      .match(/(?<=\/\w{32}-)\S+\.drv[!^]\w+/g);
    // `perl5.32.0-URI-1.76.drv!out` becomes `perl-URI`, and `zlib-1.2.11.drv!dev` becomes `zlib!dev`.
    return (
      outputs?.map((output) =>
        output
          .replace("^", "!")
          .replace(/-?\d[\d.]*[a-z]?(?=[-.])|\.drv|!out$|(?<=rustc)-wrapper|^php[\d.]*-(?=composer)/g, ""),
      ) ?? [stderr]
    );
  };
  const containing = (names: string) => expect.arrayContaining(names.split(" "));
  const plain = realised();
  expect(plain).toEqual(containing("glibc-locales clang-wrapper pkg-config-wrapper openssl zlib!dev go nodejs"));
  expect(plain).toEqual(containing("rustc cargo clippy rustfmt perl perl-URI python python-requests python-urllib"));
  expect(plain).toEqual(containing("elixir erlang php-with-extensions composer php-redis"));
  expect(realised("--use", "listed")).toEqual(containing("python-numpy openssl!dev libpng-apng!dev"));
  const withRuby = realised("--use", "ruby");
  expect(withRuby).toEqual(containing("ruby gcc-wrapper binutils-wrapper file findutils gnumake"));
  expect(withRuby).not.toContain("clang-wrapper");
});
