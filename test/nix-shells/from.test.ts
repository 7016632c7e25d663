import { describe, expect, test } from "bun:test";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";
import { IS_LIX, IS_NIX_2_8 } from "../harness/tiers.ts";
import { defaultShell, evaluations, flake, flakeProject, NIX } from "./fixtures.ts";

const FROM_FLAKE = 'from.flake = "."\ndevshell.motd = ""\n';
const IMPORTING = "devShells.${system}.default = import ./nix/shell.nix pkgs;";

function importedShell(word: string): Record<string, string> {
  return { "nix/shell.nix": `pkgs: pkgs.mkShell { packages = [ pkgs.hello ]; WHICH = "${word}"; }` };
}

function variables(output: string): Record<string, string> {
  return Object.fromEntries(output.split("\0").map((entry) => entry.split(/=(.*)/s)));
}

function which(box, ...args): string {
  return box.must(["devshell", ...args, "run", "printenv", "WHICH"]);
}

test("the base has the variables of nix develop, and the session's stay the user's", () => {
  const shell = `packages = [ pkgs.hello pkgs.completer ]; TRICKY = "it's\\n$HOME \\\\ é"; shellHook = "export HOOKED=$prefix";`;
  const box = flakeProject(defaultShell(shell), { "devshell.toml": FROM_FLAKE });
  Object.assign(box.env, { TERM: "mine", SHELL: "/my/shell", TZ: "Europe/Oslo" });
  const ours = variables(box.must(["devshell", "run", "env", "-0"]));
  const { PATH, XDG_DATA_DIRS, ...theirs } = variables(box.must([...NIX, "develop", "-c", "env", "-0"]));
  for (const name of "_ SHELL TMP TMPDIR TEMP TEMPDIR NIX_BUILD_TOP NIX_GCROOT OLDPWD SOURCE_DATE_EPOCH".split(" "))
    delete theirs[name];
  // Lix adds these itself.
  for (const name of ["NIX_LOG_FD", "NIX_SHELL_LEVEL"]) delete theirs[name];
  expect(ours).toMatchObject(theirs);
  expect(ours).toMatchObject({
    HOME: box.home,
    TERM: "mine",
    SHELL: "/my/shell",
    TMPDIR: box.env.TMPDIR,
    TZ: "Europe/Oslo",
  });
  expect(ours.HOOKED).toBe(`${box.project}/outputs/out`);
  expect(ours.PATH.split(":")).toEqual([`${ours.DEVSHELL_DIR}/bin`, ...new Set(PATH.split(":"))]);
  expect(ours.XDG_DATA_DIRS).toEndWith(`:${XDG_DATA_DIRS}:/usr/local/share:/usr/share`);
});

test("the TOML applies on top, and the shellHook runs at each entry with stdenv's functions", () => {
  const hook = 'runHook preHook; false; echo "${phaseTitles[build]}" >>log; export LATE=hook';
  const shell = `packages = [ pkgs.clash-a ]; A = "base"; B = "base"; preHook = "echo pre >>log"; shellHook = ''${hook.replace("${", "''${")}'';`;
  const toml = `${FROM_FLAKE}devshell.packages = ["clash-b"]\nenv.A = "top"\nenv.C = { eval = "$B-$LATE" }`;
  const box = flakeProject(defaultShell(shell), { "devshell.toml": toml });
  for (const _ of [1, 2])
    expect(box.devshell("run", "sh", "-c", "clash; echo $A $C")).toMatchObject({
      stdout: "clash-b\ntop base-hook\n",
      code: 0,
    });
  expect(box.read("log")).toBe("pre\nit's building\n".repeat(2));
  expect(box.devshell("run", "true").stderr).toBe("");
});

test("`file`, `attr`, `args` and named shells", () => {
  const file = `{ word ? "plain", inNixShell ? false }: let pkgs = import <nixpkgs> { }; in {
    dev = pkgs.mkShell { WHICH = "\${word} \${builtins.toJSON inNixShell} \${builtins.getEnv "IN_NIX_SHELL"}"; };
  }`;
  const toml = `from = { file = "shell.nix", attr = "dev" }\nshells.loud.from.args = ["--argstr", "word", "loud"]`;
  const box = flakeProject('devShells.${system}.blue = pkgs.mkShell { WHICH = builtins.getEnv "USER"; };', {
    "shell.nix": file,
    "devshell.toml": toml,
  });
  expect(which(box)).toBe("plain true impure");
  expect(which(box, "--use", "loud")).toBe("loud true impure");
  box.write("shell.nix", file.replace("plain", "edited"));
  expect(which(box)).toBe("edited true impure");
  box.write("devshell.toml", 'from = { flake = ".#blue", args = ["--impure"] }');
  expect(which(box)).toBe(box.env.USER);
});

test("it is cached by flake.nix, flake.lock, the evaluated files and `watch`", () => {
  const files = {
    ...importedShell("one"),
    "unused.nix": "1",
    watched: "",
    "devshell.toml": `${FROM_FLAKE}devshell.watch = ["watched"]\n`,
  };
  const box = flakeProject(IMPORTING, files);
  const after = (change) => {
    box.write(change);
    return `${which(box)} ${evaluations(box)}`;
  };
  expect(after({})).toBe("one 1");
  expect(after({ "unused.nix": "2", "devshell.toml": `${files["devshell.toml"]}env.A = "b"` })).toBe("one 0");
  expect(after(importedShell("two"))).toBe("two 1");
  expect(after(importedShell("one"))).toBe("one 0");
  expect(after({ watched: "changed" })).toBe("one 1");
  expect(after({ "flake.nix": `${box.read("flake.nix")}# more` })).toBe("one 1");
  expect(after({ "flake.lock": `${box.read("flake.lock")}\n` })).toBe("one 1");
});

test("the shell and the flake's inputs outlive garbage collection", () => {
  const box = flakeProject(IMPORTING, { ...importedShell("one"), "devshell.toml": FROM_FLAKE });
  // With lazy trees, Determinate Nix locks a `path:` input without a hash, and then needs the folder itself.
  box.delete("flake.lock");
  box.must([...NIX, "flake", "lock", "--option", "lazy-trees", "false"]);
  box.commit();
  which(box);
  box.delete("../nixpkgs");
  box.must(["nix-collect-garbage"]);
  box.nixCalls();
  expect(box.must(["devshell", "run", "hello"])).toBe("Hello, world!");
  expect(box.nixCalls()).toEqual([]);
  box.write(importedShell("two"));
  expect(which(box)).toBe("two");
});

test("a flake.lock that Nix writes keeps the project allowed", () => {
  const box = flakeProject(IMPORTING, { ...importedShell("one"), "devshell.toml": FROM_FLAKE });
  box.delete("flake.lock");
  box.commit();
  expect(box.devshell("--locked", "build").code).toBe(1);
  box.devshell("allow");
  expect(box.exists("flake.lock")).toBe(true);
  box.nixCalls();
  const { stdout, stderr } = box.devshell("export", "json", { env: { DIRENV_IN_ENVRC: "1" } });
  expect([JSON.parse(stdout).WHICH, stderr, evaluations(box)]).toEqual(["one", "", 0]);
});

test("a folder with quotes and spaces, and a flake below the repository's top", () => {
  const box = flakeProject("", { "app/devshell.toml": FROM_FLAKE, "app/word.nix": '"one"' }, { awkward: true });
  box.write("app/flake.nix", flake(box, defaultShell("WHICH = import ./word.nix;")));
  box.commit();
  expect(which(box, "-C", "app")).toBe("one");
  box.write("app/word.nix", '"two"');
  expect(which(box, "-C", "app")).toBe("two");
});

test("bad input names the line, the cause and the fix", () => {
  const box = flakeProject("devShells.${system}.blue = 1;", { ".env": "SECRET=1" });
  const failure = (toml) => {
    box.write("devshell.toml", toml);
    const { stderr, code } = box.devshell("build");
    expect(code).toBe(1);
    expect(stderr).toContain("devshell.toml:1:");
    return stderr;
  };
  expect(failure('from.flake = ".#green"')).toContain("its shells are `blue`");
  expect(failure('from.flake = "."\ndevshell.dotenv = [".env"]')).toMatch(
    /git tracks \.env[\s\S]*no default shell[\s\S]*\.#blue/,
  );
  expect(failure('from.file = "shell.nix"')).toContain("there is no shell.nix");
  box.write("shell.nix", "{ a = ; }");
  expect(failure('from.file = "shell.nix"')).toMatch(/syntax error[\s\S]*shell\.nix:1/);
  box.must(["git", "rm", "-q", "--cached", "flake.nix"]);
  expect(failure('from.flake = "."')).toContain("git add flake.nix");
});

describe.each([...SHELLS])("the hook in %s", (shell) => {
  const ENVIRONMENT = "env | grep -v -e '^_=' -e PWD= | sort";

  test("enters with no process, and leaving takes it all back", async () => {
    const box = flakeProject(IMPORTING, { ...importedShell("one"), "devshell.toml": FROM_FLAKE });
    box.devshell("allow");
    const t = await box.terminal(shell, { rc: HOOK[shell], cwd: "..", trace: true });
    const before = await t.run(ENVIRONMENT);
    await t.run("cd project");
    expect(await t.run("hello; echo $WHICH")).toBe("Hello, world!\none");
    await t.run("cd ..");
    expect(await t.run(ENVIRONMENT)).toBe(before);
    box.must(["nix-collect-garbage"]);
    expect(await t.processes("cd project")).toMatchObject({ output: "", execs: [] });
    expect(await t.run("hello")).toBe("Hello, world!");
  });

  test("runs the shellHook at each entry", async () => {
    const box = flakeProject(defaultShell('shellHook = "echo hooked; export PATH=/hook:$PATH MARK=1";'), {
      "devshell.toml": FROM_FLAKE,
    });
    box.devshell("allow");
    const t = await box.terminal(shell, { rc: HOOK[shell], cwd: ".." });
    const before = await t.run(ENVIRONMENT);
    for (const _ of [1, 2]) {
      expect(await t.run("cd project")).toEndWith("hooked");
      expect(await t.run("printenv MARK PATH")).toMatch(/^1\n.*:\/hook:/);
      await t.run("cd ..");
      expect(await t.run(ENVIRONMENT)).toBe(before);
    }
  });
});

test("trust covers the evaluated files, and a broken one keeps the last good environment", async () => {
  const box = flakeProject(IMPORTING, { ...importedShell("one"), "devshell.toml": FROM_FLAKE });
  const t = await box.terminal("bash", { rc: HOOK.bash });
  box.devshell("check");
  expect(box.nixCalls()).toEqual([]);
  await t.run("devshell allow");
  box.nixCalls();
  box.write(importedShell("two"));
  expect(await t.run("true")).toContain("devshell allow");
  box.delete("~/.cache/devshell/shells");
  await t.run("cd ..; cd project");
  expect(await t.run("echo $WHICH")).toBe("one");
  expect(box.nixCalls()).toEqual([]);
  expect(await t.run("devshell allow")).toContain('WHICH = "two"');
  expect(await t.run("echo $WHICH")).toBe("two");
  await t.run("devshell allow --always");
  box.write("nix/shell.nix", 'throw "broken"');
  expect(await t.run("true")).toContain("broken");
  expect(await t.run("echo $WHICH $DEVSHELL_STALE")).toBe("two 1");
  box.write(importedShell("three"));
  await t.run("true");
  expect(await t.run("echo $WHICH $DEVSHELL_STALE")).toBe("three");
});

test("manual reload only announces a change, and `reload` evaluates again", async () => {
  const files = { ...importedShell("one"), "devshell.toml": `${FROM_FLAKE}devshell.reload = "manual"` };
  const box = flakeProject(IMPORTING, files);
  box.devshell("allow", "--always");
  box.devshell("build");
  const t = await box.terminal("bash", { rc: HOOK.bash });
  box.nixCalls();
  box.write(importedShell("two"));
  expect(await t.run("true")).toContain("devshell reload");
  expect([await t.run("echo $WHICH"), evaluations(box)]).toEqual(["one", 0]);
  for (const _ of [1, 2]) {
    await t.run("devshell reload");
    expect([await t.run("echo $WHICH"), evaluations(box)]).toEqual(["two", 1]);
  }
});

describe("setup_hooks", () => {
  const PACKAGES = 'devshell.packages = ["lib-finder", "findable"]\n';

  test("runs the packages' hooks, on their dev outputs", () => {
    const box = sandbox({ "devshell.toml": PACKAGES });
    expect(box.devshell("run", "lib-finder", "findable").code).toBe(1);
    box.append("devshell.toml", "devshell.setup_hooks = true\n");
    expect(box.must(["devshell", "run", "lib-finder", "findable"])).toBe("found it");
    box.must(["nix-collect-garbage"]);
    box.append("devshell.toml", 'env.A = "b"');
    box.nixCalls();
    expect(box.must(["devshell", "run", "lib-finder", "findable"])).toBe("found it");
    expect(box.nixCalls()).toEqual([]);
  });

  test("joins its lists to those of [from]", () => {
    const own = `(pkgs.mkPackage { pname = "own"; files."lib/finder/own" = "own too"; })`;
    const shell = defaultShell(`name = "mine"; packages = [ pkgs.lib-finder ${own} ];`);
    const box = flakeProject(shell, { "devshell.toml": `${FROM_FLAKE}${PACKAGES}devshell.setup_hooks = true` });
    expect(box.must(["devshell", "run", "sh", "-c", "echo ${name%-env}; lib-finder findable; lib-finder own"])).toBe(
      "mine\nfound it\nown too",
    );
  });

  test("says so where the package set has no mkShell", () => {
    const box = sandbox({ "devshell.toml": "devshell.setup_hooks = true", "../bare/default.nix": "{ ... }: { }" });
    const { stderr } = box.devshell("build", { env: { DEVSHELL_NIXPKGS: box.path("../bare") } });
    expect(stderr).toContain("it has no `mkShell`, which `setup_hooks` needs");
  });
});

describe("a bare derivation", () => {
  function inShellWith(attributes: string, code: string): string {
    const shell = `derivation {
      name = "shell"; system = builtins.currentSystem; builder = "/bin/bash"; outputs = [ "out" ]; ${attributes} }`;
    const box = sandbox({ "devshell.toml": 'from.file = "shell.nix"', "shell.nix": shell });
    return box.must(["devshell", "run", "sh", "-c", code]);
  }

  // Nix 2.8 does not report these attributes, so its own `nix develop` has no such files either.
  // Lix's own `nix develop` fails on them where there is no stdenv.
  test.skipIf(IS_NIX_2_8 || IS_LIX)("has the files of its structured attributes", () => {
    const structured = "__structuredAttrs = true; items = [ 1 2 ];";
    expect(JSON.parse(inShellWith(structured, 'cat "$NIX_ATTRS_JSON_FILE"')).items).toEqual([1, 2]);
    expect(inShellWith(structured, 'cat "$NIX_ATTRS_SH_FILE"')).toContain("items=(1 2");
  });

  test("keeps only a date of its own", () => {
    const dateWith = (date: number) => inShellWith(`SOURCE_DATE_EPOCH = ${date};`, "echo $SOURCE_DATE_EPOCH");
    expect([315532800, 1700000000].map(dateWith)).toEqual(["", "1700000000"]);
  });
});
