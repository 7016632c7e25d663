import { describe, expect, test } from "bun:test";
import { readlinkSync, realpathSync } from "node:fs";
import { HOOK, REAL_NIXPKGS, sandbox, testWithNixpkgs } from "../harness/index.ts";
import { IS_LIX } from "../harness/tiers.ts";
import { defaultShell, flake, flakeProject, NIX, SYSTEM } from "../nix-shells/fixtures.ts";

const OUTPUTS = `
  devShells.\${system} = {
    default = pkgs.mkShell {
      packages = [ pkgs.hello ];
      WHICH = "default";
      TRICKY = "it's \\"quoted\\"\\n$HOME \\\\ é !";
      shellHook = "export FROM_HOOK=$WHICH; echo hook ran";
    };
    both = pkgs.mkShell { WHICH = "shell"; };
    impure = pkgs.mkShell { WHICH = builtins.getEnv "MINE"; };
    tools = pkgs.mkShell { packages = [ pkgs.cowsay ]; };
  };
  packages.\${system} = {
    both = pkgs.mkShell { WHICH = "package"; };
    packaged = pkgs.mkShell { WHICH = "package"; };
    hello = pkgs.hello;
    app = pkgs.stdenv.mkDerivation {
      name = "app"; src = ./src; outputs = [ "out" "doc" ];
      lintPhase = "echo linting in $PWD for $doc"; badPhase = "echo bad; exit 7";
    };
  };
  legacyPackages.\${system} = { packaged = pkgs.mkShell { WHICH = "legacy"; }; old = pkgs.mkShell { WHICH = "legacy"; }; };
  structured = pkgs.mkShell { __structuredAttrs = true; words = [ "one" "two" ]; };
  top = pkgs.mkShell { WHICH = "top"; };`;

const SHELL_NIX = `{ word ? "plain", count ? 1, pkgs ? import <nixpkgs> { } }: rec {
  dev = pkgs.mkShell { packages = [ pkgs.jq ]; WHICH = "\${word} \${toString count}"; };
  type = "derivation"; inherit (dev) drvPath outPath name outputName;
}`;

function outcome({ stdout, code }) {
  const lines = stdout.replace(/nix-shell\.\w{6}/g, "nix-shell.XXXXXX").split(/[\0\n]/);
  return { code, lines: stdout.includes("\0") ? lines.filter((line) => !line.startsWith("_=")).sort() : lines };
}

/** Runs `nix develop`, then `devshell develop` cold and warm, and gives the output on which they agree. */
function compare(box, args, options = {}) {
  const expected = outcome(box.run([...NIX, "develop", ...args], options));
  for (const _ of ["cold", "warm"]) {
    const result = box.devshell("develop", ...args, options);
    expect(outcome(result), result.stderr).toEqual(expected);
  }
  return expected;
}

const ENV = ["-c", "env", "-0"];

describe("against nix develop", () => {
  const files = { "src/main.c": "int main;\n", "sub/keep": "", "shell.nix": SHELL_NIX };
  const box = flakeProject(OUTPUTS, files, { shared: true });
  box.env.MINE = "mine";
  box.env.OTHER = "other";
  box.copyPkgs("../other-pkgs", {
    "z.nix": 'final: _: { hello = final.mkPackage { pname = "other-hello"; scripts.hello = "echo other"; }; }',
  });
  const otherPkgs = box.path("../other-pkgs");

  test.each([
    [[], "FROM_HOOK=default"],
    [["."], "WHICH=default"],
    [[".#both"], "WHICH=shell"],
    [[".#packaged"], "WHICH=package"],
    [[".#old"], "WHICH=legacy"],
    [[".#top"], "WHICH=top"],
    [[`.#packages.${SYSTEM}.both`], "WHICH=package"],
    [[".#app"], `doc=${box.project}/outputs/doc`],
    [[`git+file://${box.project}#both`], "WHICH=shell"],
    [["path:.#both"], "WHICH=shell"],
    [["--ignore-environment"], "WHICH=default"],
    [["-i", "--keep", "MINE", "-k", "PATH"], "MINE=mine"],
    [["--unset", "MINE", "-u", "NEVER_SET"], "OTHER=other"],
    [[".#impure", "--impure"], "WHICH=mine"],
    [[".#impure"], "WHICH="],
    [["--file", "shell.nix"], "WHICH=plain 1"],
    [["-f", "shell.nix", "dev", "--arg", "count", "1 + 2", "--argstr", "word", "007"], "WHICH=007 3"],
    [["--impure", "--expr", '(import <nixpkgs> { }).mkShell { WHICH = "expr"; }'], "WHICH=expr"],
    [["--override-flake", "mine", `path:${box.project}`, "mine#both"], "WHICH=shell"],
    [["--inputs-from", ".", "nixpkgs#hello"], "pname=hello"],
    [["--no-update-lock-file", "--no-write-lock-file", "--no-registries"], "WHICH=default"],
    // Lix has dropped these flags.
    [[...(IS_LIX ? [] : ["--update-input", "nixpkgs"]), "--commit-lock-file"], "WHICH=default"],
    [[...(IS_LIX ? [] : ["--recreate-lock-file"]), "--refresh"], "WHICH=default"],
    [["--eval-store", "auto", "--option", "cores", "1", "-j", "1", "-L", "--offline"], "WHICH=default"],
  ])("variables with %j", (args, line) => {
    const { code, lines } = compare(box, [...args, ...ENV]);
    expect(code).toBe(0);
    expect(lines.map((each) => each.replace("hook ran", ""))).toContain(line);
  });

  test("a subfolder finds the flake, and has its own outputs folder", () => {
    compare(box, ENV);
    expect(compare(box, ENV, { cwd: "sub" }).lines).toContain(`out=${box.project}/sub/outputs/out`);
  });

  test("-I and --override-input choose the packages", () => {
    expect(compare(box, ["--override-input", "nixpkgs", `path:${otherPkgs}`, "-c", "hello"]).lines).toContain("other");
    const args = ["-f", "<pkgs>", "-I", `pkgs=${otherPkgs}`, "hello", ...ENV];
    expect(compare(box, args).lines).toContain("pname=other-hello");
  });

  test("--file - and --derivation", () => {
    expect(compare(box, ["-f", "-", ...ENV], { stdin: SHELL_NIX }).lines).toContain("WHICH=plain 1");
    const drv = box.must([...NIX, "eval", "--raw", ".#top.drvPath"]);
    expect(compare(box, [drv, ...ENV]).lines).toContain("WHICH=top");
    // New versions refuse this flag.
    compare(box, ["--derivation", drv, ...ENV]);
  });

  test("structured attributes", () => {
    const show = 'echo "$IN_NIX_SHELL"; grep -o "one.,.two" "$NIX_ATTRS_JSON_FILE"; true';
    expect(compare(box, [".#structured", "-c", "sh", "-c", show]).lines).toContain("impure");
  });

  test("--command passes arguments, input and exit codes", () => {
    const words = ["", "a b", "it's", "$HOME", "--help", "007", "-i"];
    expect(compare(box, ["--command", "printf", "[%s]", ...words]).lines).toContain(`[${words.join("][")}]`);
    expect(compare(box, ["-c", "cat"], { stdin: "piped" }).lines).toContain("piped");
    expect(compare(box, ["-c", "sh", "-c", "exit 42"]).code).toBe(42);
    expect(compare(box, ["-c", "no-such-program"]).code).toBe(127);
    expect(compare(box, ["-c", "sh", "-c", "ulimit -n; yes | head -1"]).code).toBe(0);
  });

  test("bytes that are not UTF-8 survive", () => {
    const line = `RAW=$'\\xff' devshell develop .#both -c bash -c 'printf %s "$RAW$1"' - $'\\xfe' | od -An -tx1`;
    expect(box.bash(line).stdout.trim()).toBe("ff fe");
  });

  test.each([
    [["--configure"], `configuring for ${box.project}/sub/outputs/out`, 0],
    [["--build"], "building app", 0],
    [["--check"], "checking app", 0],
    [["--phase", "lint"], `linting in ${box.project} for ${box.project}/sub/outputs/doc`, 0],
    [["--phase", "bad"], "bad", 7],
    [["--check", "--build"], "building app", 0],
  ])("the phase of %j runs in the flake's folder", (args, line, code) => {
    expect(compare(box, [".#app", ...args], { cwd: "sub" })).toEqual({ code, lines: [line, ""] });
  });

  test("--unpack, --install and --installcheck", () => {
    for (const program of [[...NIX], ["devshell"]]) {
      expect(box.run([...program, "develop", ".#app", "--installcheck"]).stderr).toContain("No such file");
      box.must([...program, "develop", ".#app", "--unpack"]);
      box.must([...program, "develop", ".#app", "--install"]);
      expect(box.must([...program, "develop", ".#app", "--installcheck"])).toBe("installed app");
      expect(box.read("source/main.c")).toBe("int main;\n");
      for (const folder of ["source", "outputs"]) box.delete(folder);
    }
  });

  test("--redirect", () => {
    box.write("../mine/bin/hello", "#!/bin/sh\necho redirected\n");
    expect(compare(box, ["--redirect", ".#hello", "../mine", "-c", "hello"]).lines).toContain("redirected");
    compare(box, ["--redirect", ".#hello", "../mine", ...ENV]);
    expect(box.devshell("develop", ".#both", "--redirect", ".#hello", "x", "-c", "true").stderr).toContain(
      "is not used",
    );
  });

  test("--profile records what either program can enter", () => {
    const [ours, theirs] = [box.path("../ours"), box.path("../theirs")];
    box.must([...NIX, "develop", ".#both", "--profile", theirs, "-c", "true"]);
    box.must(["devshell", "develop", ".#both", "--profile", "../ours", "-c", "true"]);
    expect(realpathSync(ours)).toBe(realpathSync(theirs));
    expect(compare(box, [ours, ...ENV]).lines).toContain("WHICH=shell");
    box.must(["devshell", "develop", ".#top", "--profile", ours, "-c", "true"]);
    expect(readlinkSync(ours)).toBe("ours-2-link");
    expect(compare(box, [ours, ...ENV]).lines).toContain("WHICH=top");
    box.nixCalls();
    box.must(["devshell", "develop", ".#top", "--profile", ours, "-c", "true"]);
    box.must(["devshell", "develop", ours, "-c", "true"]);
    expect(box.nixCalls()).toEqual([]);
  });

  test.each([[["--keep", "A"]], [["-i", "--unset", "A"]], [["--build"]], [[".#nothing"]], [["-f", "absent.nix"]]])(
    "%j is refused",
    (args) => expect(compare(box, [...args, "-c", "true"])).toEqual({ code: 1, lines: [""] }),
  );

  test("its bash has stdenv's functions, arrays and the user's rc file", async () => {
    box.append("~/.bashrc", "alias mine='echo aliased'\n");
    const line = 'buildPhase; mine; echo "${phaseTitles[build]} $prefix $#"; hello';
    const answers = [];
    for (const program of [[...NIX], ["devshell"]]) {
      const t = await box.terminal([...program, "develop"]);
      answers.push(await t.run(line));
      t.send("exit 3\n");
      expect(await t.exited).toBe(3);
    }
    expect(answers[1]).toBe(answers[0]);
    expect(answers[1]).toContain("building nix-shell\naliased\nit's building");
  });

  test("piped lines run inside the shell, and --set-env-var sets", () => {
    const stdin = "buildPhase\necho $EXTRA; exit 4";
    expect(box.devshell("develop", ".#app", "-s", "EXTRA", "x", { stdin })).toMatchObject({
      stdout: "building app\nx\n",
      code: 4,
    });
  });
});

test("the default is looked up in the manual's order", () => {
  const names = [
    "devShells.${system}.default",
    "devShell.${system}",
    "packages.${system}.default",
    "defaultPackage.${system}",
  ];
  const box = flakeProject("");
  for (const [index] of names.entries()) {
    const outputs = names.map((name, at) => (at < index ? "" : `${name} = pkgs.mkShell { WHICH = "${at}"; };`));
    box.write("flake.nix", flake(box, outputs.join("\n")));
    expect(compare(box, ["-c", "printenv", "WHICH"]).lines[0]).toBe(String(index));
  }
});

test("the prompt follows nix.conf and the flake's nixConfig", async () => {
  const box = flakeProject("", { "~/.config/nix/nix.conf": "bash-prompt = conf>\nbash-prompt-suffix = end # why\n" });
  box.write("flake.nix", flake(box, defaultShell(""), 'nixConfig.bash-prompt = "[flake]";'));
  for (const program of [[...NIX], ["devshell"]]) {
    const t = await box.terminal([...program, "develop"]);
    expect(await t.run('echo "$PS1"')).toBe("[flake]end");
  }
});

test("its bash is that of the flake's nixpkgs, and the shell hook keeps out of it", async () => {
  const box = flakeProject(defaultShell('WHICH = "flake";'), { "devshell.toml": 'env.WHICH = "toml"' });
  box.devshell("allow");
  const t = await box.terminal(["devshell", "develop"], { rc: HOOK.bash });
  expect(await t.run("echo $WHICH $SHELL")).toMatch(/^flake .*-bash-interactive-1.0\/bin\/bash$/);
});

test("a folder with quotes and spaces", () => {
  const box = flakeProject(
    `${defaultShell("packages = [ pkgs.hello ];")} packages.\${system}.hello = pkgs.hello;`,
    { "o'k/bin/hello": "#!/bin/sh\necho redirected\n" },
    { awkward: true },
  );
  expect(box.devshell("develop", "-c", "printenv", "out").stdout).toBe(`${box.project}/outputs/out\n`);
  expect(box.devshell("develop", "--redirect", ".#hello", "o'k", "-c", "hello").stdout).toBe("redirected\n");
});

describe("bad input", () => {
  const broken = `${OUTPUTS} thrown = throw "no luck"; split = import ./new.nix; needy = pkgs.mkShell { packages = [ pkgs.failing ]; };`;
  const box = flakeProject(broken, { "src/x": "", "set.nix": "{ alpha = 1; beta = 2; }" }, { shared: true });
  const failure = (...args) => {
    const { stderr, stdout, code } = box.devshell("develop", ...args);
    expect({ stdout, code }).toEqual({ stdout: "", code: 1 });
    return stderr;
  };

  test("a missing output lists those that exist", () => {
    const text = failure(".#tols");
    expect(text).toContain("did you mean `tools`?");
    expect(text).toContain("its shells are `both`, `default`, `impure` and `tools`");
    expect(text).toContain("its packages are `app`, `both`, `hello` and `packaged`");
    expect(failure("-f", "set.nix", "gamma")).toContain("its attributes are `alpha` and `beta`");
  });

  test("Nix's error comes without its trace", () => {
    const text = failure(".#thrown");
    expect(text).toContain("no luck");
    expect(text).not.toMatch(/while evaluating|--show-trace|evaluating file/);
  });

  test("a failed build shows the end of its log", () => {
    const { stderr, code } = box.devshell("develop", ".#needy");
    expect(code).toBe(box.run([...NIX, "develop", ".#needy"]).code);
    expect(stderr).toMatch(/the frobnicator is missing[\s\S]*nix-store --read-log/);
  });

  test("files that git does not track", () => {
    box.write({ "new.nix": "1", "inner/flake.nix": "{ outputs = _: { }; }" });
    expect(failure(".#split")).toContain("git add new.nix");
    expect(failure("./inner")).toContain("git add inner/flake.nix");
  });

  test("no flake, and a flake for other systems", () => {
    box.write("../elsewhere/flake.nix", "{ outputs = _: { devShells.riscv64-linux.default = 1; }; }");
    expect(failure("../elsewhere")).toContain("it has shells for `riscv64-linux`");
    expect(failure("../tmp")).toContain("there is no flake.nix in");
  });
});

test("Nix is found through DEVSHELL_NIX, or where installers put it", () => {
  const box = flakeProject(defaultShell(""));
  const nix = `${box.bin}/nix`;
  const develop = (env) => box.devshell("develop", "--refresh", "-c", "true", { env });
  const PATH = box.pathWithout(/^nix/);
  expect(develop({ PATH, DEVSHELL_NIX: nix }).code).toBe(0);
  expect(box.nixCalls()).not.toEqual([]);
  expect(develop({ PATH, DEVSHELL_NIX: "/no/nix" }).stderr).toContain("DEVSHELL_NIX is /no/nix");
  box.write("~/.nix-profile/bin/nix", box.read(nix));
  box.nixCalls();
  expect(develop({ PATH }).code).toBe(0);
  expect(box.nixCalls()).not.toEqual([]);
});

testWithNixpkgs("--file over real nixpkgs is observed to the end, and gives the same derivation", () => {
  const shell = `let pkgs = import ${REAL_NIXPKGS} { }; in derivation {
    name = "probe"; system = builtins.currentSystem; builder = "/bin/bash"; outputs = [ "out" ];
    HELLO = builtins.unsafeDiscardStringContext pkgs.hello.drvPath;
  }`;
  const box = sandbox({ "shell.nix": shell });
  const args = ["-f", "shell.nix", "-c", "/usr/bin/printenv", "HELLO"];
  expect(compare(box, args).lines[0]).toEndWith(".drv");
  box.nixCalls();
  box.must(["devshell", "develop", ...args]);
  expect(box.nixCalls()).toEqual([]);
});

test("its bash comes from a nixpkgs that Nix evaluates without storing it", () => {
  const box = sandbox();
  const { path, url } = box.pkgsRepo("../nixpkgs");
  box.write("flake.nix", flake(box, defaultShell("")).replace(`path:${path}`, url));
  box.commit();
  box.must(["devshell", "develop", "-c", "true"]);
  expect(box.must(["ls", box.store])).toMatch(/-bash-interactive-1\.0$/m);
});
