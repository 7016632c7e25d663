// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are Nix code
// What the shell hook may evaluate by itself, and when it tries again. property.test.ts covers each way of reading.
import { expect, test } from "bun:test";
import { HOOK, sandbox } from "../harness/index.ts";
import { defaultShell, flakeProject } from "../nix-shells/fixtures.ts";

const shellNix = (attributes: string) => `with import <nixpkgs> { }; mkShell { ${attributes} }`;
const FROM = { file: 'from.file = "shell.nix"\n', flake: 'from.flake = "."\n' };

test.each(["file", "flake"] as const)("a new work tree does not run a changed shellHook of a %s", async (kind) => {
  const attributes = 'shellHook = import "${./nix}/hook.nix";';
  const box = flakeProject(defaultShell(attributes), {
    "devshell.toml": FROM[kind],
    "shell.nix": shellNix(attributes),
    "nix/hook.nix": '"export WORD=allowed"',
  });
  box.must(["devshell", "allow"]);
  for (const name of ["same", "other"]) box.must(["git", "worktree", "add", "-q", `../${name}`]);
  box.write("../other/nix/hook.nix", '"touch $HOME/ran"');
  const terminal = await box.terminal("bash", { rc: HOOK.bash, cwd: "../same" });
  expect(await terminal.run("echo $WORD")).toBe("allowed");
  box.nixCalls();
  expect(await terminal.run("cd ../other")).toContain("nix/hook.nix is not allowed yet");
  expect([box.exists("~/ran"), box.nixCalls()]).toEqual([false, []]);
  for (const command of ["status", "allow"]) {
    const shown = await terminal.run(`devshell ${command}`);
    expect(shown.match(/^\+.*/gm)).toEqual(["+++ nix/hook.nix (now)", '+"touch $HOME/ran"']);
  }
});

test("status names a source folder unless `watch` covers it, and then the hook follows `git add` too", async () => {
  const box = flakeProject(defaultShell('COPY = "${./nix}";'), { "nix/a.txt": "", "nix/deep/b.txt": "" });
  const notes = (...watch: string[]) => {
    box.write("devshell.toml", `${FROM.flake}devshell.watch = ${JSON.stringify(watch)}`);
    box.must(["devshell", "allow"]);
    return JSON.parse(box.must(["devshell", "status", "--json"])).notes;
  };
  for (const watch of [["nix/*"], ["nix/**/*.txt"], ["nix", "!b.tx?"]])
    expect(notes(...watch), String(watch)).toEqual([expect.stringContaining("all of nix/")]);
  for (const watch of [["nix", "!*.md"], ["nix/**"]]) expect(notes(...watch), String(watch)).toEqual([]);
  const terminal = await box.terminal("fish", { rc: HOOK.fish });
  await terminal.run("touch nix/new");
  await terminal.run("git add nix/new");
  expect(await terminal.run("command ls -1 $COPY")).toBe("a.txt\ndeep\nnew");
});

test("Nix does not start while the project holds a Nix file that was never allowed", async () => {
  const box = flakeProject("", {
    "devshell.toml": `${FROM.file}devshell.watch = ["data/**"]`,
    "shell.nix": shellNix('WORD = "one";'),
    "data/deep/a.txt": "",
  });
  box.must(["devshell", "allow"]);
  const terminal = await box.terminal("bash", { rc: HOOK.bash });
  box.nixCalls();
  box.write("data/deep/b.txt", "");
  await terminal.run("true");
  expect(box.nixCalls()).not.toEqual([]);

  box.write({ "new.nix": '"unread"', "data/deep/b.txt": "changed" });
  expect(await terminal.run("true")).toContain("new.nix");
  expect([box.nixCalls(), await terminal.run("echo $WORD")]).toEqual([[], "one"]);
  expect(box.must(["devshell", "status"])).toContain('+"unread"');
  expect(await terminal.run("devshell allow")).toContain('+"unread"');
  expect(await terminal.run('echo "$WORD[$DEVSHELL_STALE]"')).toBe("one[]");
});

test("a data file that allowed code newly comes upon is refused before anything is built", async () => {
  const box = flakeProject("", {
    "devshell.toml": FROM.file,
    "shell.nix": shellNix('shellHook = if builtins.pathExists ./hook.sh then builtins.readFile ./hook.sh else "";'),
  });
  box.must(["devshell", "allow"]);
  const terminal = await box.terminal("bash", { rc: HOOK.bash });
  box.nixCalls();
  box.write("hook.sh", "touch $HOME/ran");
  expect(await terminal.run("true")).toContain("hook.sh");
  expect([box.exists("~/ran"), box.nixCalls().filter((call) => call.includes("print-dev-env"))]).toEqual([false, []]);
  expect(box.must(["devshell", "status"])).toContain("+touch $HOME/ran");
  await terminal.run("devshell allow");
  expect(box.exists("~/ran")).toBe(true);
});

test.each(["file", "flake", "package"] as const)(
  "a %s builds only allowed files while it is evaluated",
  async (kind) => {
    const built = `toString (map (name: builtins.readFile (derivation {
    name = "generated"; inherit (pkgs) system; builder = "/bin/bash"; args = [ "-c" "source \${./gen + "/\${name}"} >$out" ];
  })) (builtins.attrNames (builtins.readDir ./gen)))`;
    const attributes = `packages = [ (import ./tool.nix { inherit pkgs; }) ];`;
    const box = flakeProject(defaultShell(attributes), {
      "devshell.toml": { ...FROM, package: 'packages = ["./tool.nix"]' }[kind],
      "shell.nix": shellNix(attributes),
      "tool.nix": `{ pkgs }: pkgs.mkPackage { pname = "tool"; scripts.tool = "echo \${${built}}"; }`,
      "gen/a.sh": "printf a",
      "gen/b.sh": "printf b",
    });
    box.must(["devshell", "allow"]);
    // So that the hook has to build both again.
    box.delete("~/.cache/devshell");
    box.must(["nix-store", "--gc"]);
    const terminal = await box.terminal("bash", { rc: HOOK.bash });
    expect(await terminal.run("tool")).toBe("a b");

    box.write("gen/c.sh", `printf c | /usr/bin/tee ${box.path("~/ran")}`);
    expect(await terminal.run("git add gen")).toContain("gen/c.sh");
    expect([box.exists("~/ran"), await terminal.run("tool")]).toEqual([false, "a b"]);
    await terminal.run("devshell allow");
    expect([box.exists("~/ran"), await terminal.run("tool")]).toEqual([true, "a b c"]);
  },
);

test("a file that has become a folder is named, and followed when it is back", async () => {
  const box = flakeProject("", {
    "devshell.toml": FROM.file,
    "shell.nix": shellNix("WORD = builtins.readFile ./word;"),
    word: "one",
  });
  box.must(["devshell", "allow"]);
  const terminal = await box.terminal("bash", { rc: HOOK.bash });
  expect(await terminal.run("rm word; mkdir word")).toContain("word changed");
  await terminal.run("rmdir word; git checkout -q word");
  expect(await terminal.run('echo "$WORD[$DEVSHELL_STALE]"')).toBe("one[]");
});

test("the hook tries again after the `git add` that devshell advised", async () => {
  const box = flakeProject(defaultShell("WORD = import ./v.nix;"), { "devshell.toml": FROM.flake });
  box.write("v.nix", '"added"');
  const terminal = await box.terminal("bash", { rc: HOOK.bash });
  expect(await terminal.run("devshell allow")).toContain("git add v.nix");
  await terminal.run("git add v.nix");
  expect(await terminal.run("echo $WORD")).toBe("added");
});

test("a repository that git refuses is not copied as a plain folder", () => {
  const box = flakeProject("packages.${system}.tool = pkgs.hello;", {
    "devshell.toml": 'packages = [".#tool"]',
    ".gitignore": "secret",
  });
  box.write("secret", "");
  const { code, stderr } = box.devshell("build", { env: { GIT_TEST_ASSUME_DIFFERENT_OWNER: "1" } });
  expect([code, stderr]).toEqual([1, expect.stringContaining("safe.directory")]);
  expect(box.must(["find", box.store, "-name", "secret"])).toBe("");
});

test("a folder means its shell.nix before its default.nix", () => {
  const box = sandbox({
    "devshell.toml": 'from.file = "env"',
    "env/default.nix": shellNix('WORD = "default";'),
  });
  box.env.NIX_PATH = `nixpkgs=${box.copyPkgs()}`;
  const words = () => [
    box.must(["devshell", "run", "printenv", "WORD"]),
    box.must(["devshell", "develop", "--file", "env", "-c", "printenv", "WORD"]),
  ];
  expect(words()).toEqual(["default", "default"]);
  box.write("env/shell.nix", shellNix('WORD = "shell";'));
  expect(words()).toEqual(["shell", "shell"]);
});
