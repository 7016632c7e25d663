import { expect, test } from "bun:test";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";
import { defaultShell, flakeProject } from "../nix-shells/fixtures.ts";
import { inside } from "../packages/fixtures.ts";

const SHELL = defaultShell('packages = [ pkgs.hello ]; shellHook = "echo x >>$HOME/hooked";');
const CI =
  'devShells.${system}.ci = pkgs.mkShell { SEEN = builtins.getEnv "EARLY"; shellHook = "export HOOK=$EARLY"; };';

test("a flake alone is a project, and a personal file adds to it", () => {
  const box = flakeProject(SHELL, { "sub/x": "" });
  expect(inside(box, "hello; echo $PRJ_ROOT", { cwd: "sub" })).toBe(`Hello, world!\n${box.project}`);
  expect(box.must(["git", "status", "--porcelain"])).toBe("");
  box.write("devshell.local.toml", 'devshell.packages = ["jq"]');
  expect(inside(box, "hello; jq")).toBe("Hello, world!\njq-1.7");
  box.write({
    "devshell.local.toml": 'from.file = "other.nix"',
    "other.nix": '(import <nixpkgs> { }).mkShell { A = "other"; }',
  });
  expect(inside(box, "echo $A")).toBe("other");
});

test("so is a shell.nix, unless a folder above has a devshell.toml", () => {
  const box = sandbox({ "app/shell.nix": '(import <nixpkgs> { }).mkShell { A = "shell.nix"; }' });
  box.env.NIX_PATH = `nixpkgs=${box.env.DEVSHELL_NIXPKGS}`;
  expect(inside(box, "echo $A", { cwd: "app" })).toBe("shell.nix");
  box.write("devshell.toml", 'env.A = "toml"');
  expect(inside(box, "echo $A", { cwd: "app" })).toBe("toml");
});

test(".envrc is read in its order and never run, and its other lines are named", () => {
  const envrc =
    "export EARLY=early\nuse flake .#ci --impure\nexport PORT=1 HOST=h\ndotenv\nexport URL=$HOST:$PORT\nPATH_add bin\ntouch ran";
  const box = flakeProject(CI, { ".envrc": envrc, "bin/own": "#!/bin/sh\necho own" });
  box.write(".env", "PORT=2\nFROM_FILE=${HOST}");
  const first = box.devshell("run", "bash", "-c", "echo $SEEN $HOOK $URL $FROM_FILE; own");
  expect(first.stdout).toBe("early early h:2 h\nown\n");
  for (const { stderr } of [first, box.devshell("allow"), box.devshell("check")])
    expect(stderr.match(/line \d of .envrc is not taken/g)).toEqual(["line 7 of .envrc is not taken"]);
  expect(box.devshell("build").stderr).toBe("");
  expect(box.exists("ran")).toBe(false);
});

test("source_up takes the project above, with its shellHook at its own root", () => {
  const box = flakeProject(defaultShell('packages = [ pkgs.hello ]; shellHook = "export HOOKED=$PWD";'), {
    ".envrc": "use flake\nPATH_add bin",
    "bin/own": "#!/bin/sh\necho own",
    "a/b/.envrc": "source_up\nexport MINE=$PWD",
  });
  expect(inside(box, "hello; own; echo $HOOKED $MINE", { cwd: "a/b" })).toBe(
    `Hello, world!\nown\n${box.project} ${box.path("a/b")}`,
  );
});

test.each([...SHELLS])("%s is silent there until it is allowed, and a changed .envrc waits", async (shell) => {
  const box = flakeProject(SHELL, { ".envrc": "use flake\nexport A=one", "template/flake.nix": "{ }" });
  box.devshell("build");
  const t = await box.terminal(shell, { rc: HOOK[shell], cwd: "~/" });
  expect(await t.run(`cd ${box.project}`)).toBe("");
  await t.run("devshell allow");
  expect(await t.run("hello; echo $A")).toBe("Hello, world!\none");
  await t.run("cd template");
  expect(await t.run("echo $A")).toBe("one");
  box.write(".envrc", "use flake\nexport A=two");
  expect(await t.run("cd ..")).toContain("devshell allow");
  expect(await t.run("echo $A")).toBe("one");
});

test.each([".envrc alone", "devshell.toml too"])("with direnv's hook on, the shellHook runs once: %s", async (kind) => {
  const box = flakeProject(SHELL, {
    ".envrc": "use flake",
    // direnv's own `use flake` would do the same, more slowly.
    "~/.config/direnv/direnvrc": 'use_flake() { echo x >>"$HOME/hooked"; }',
    ...(kind === "devshell.toml too" && { "devshell.toml": 'from.flake = "."' }),
  });
  for (const command of ["direnv allow", "devshell allow", "devshell build"]) box.must(command.split(" "));
  box.write("~/hooked", "");
  const t = await box.terminal("bash", { rc: `eval "$(direnv hook bash)"\n${HOOK.bash}`, cwd: "~/" });
  await t.run(`cd ${box.project}`);
  expect(await t.run("hello")).toBe("Hello, world!");
  expect(box.read("~/hooked")).toBe("x\n");
});
