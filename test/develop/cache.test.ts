import { expect, test } from "bun:test";
import { readdirSync, statSync, symlinkSync, truncateSync, utimesSync } from "node:fs";
import { sandbox } from "../harness/index.ts";
import { defaultShell, evaluations, flake, flakeProject, NIX, SYSTEM } from "../nix-shells/fixtures.ts";

/** The shell's $WHICH, and whether Nix was started for it. */
function probe(box, ...args) {
  box.nixCalls();
  const options = typeof args.at(-1) === "object" ? args.pop() : {};
  const value = box.must(["devshell", "develop", ...args, "-c", "printenv", "WHICH"], options);
  return `${value}, ${box.nixCalls().length > 0 ? "evaluated" : "cached"}`;
}

function fileShell(which: string): string {
  return `{ word ? "" }: (import <nixpkgs> { }).mkShell { WHICH = ${which}; }`;
}

test("a flake is cached by the content of what it reads", () => {
  const files = { "which.nix": '"one"', version: "-a", "main.c": "", "sub/keep": "" };
  const box = flakeProject(defaultShell("WHICH = import ./which.nix + builtins.readFile ./version;"), files);
  expect(probe(box)).toBe("one-a, evaluated");
  expect(probe(box, { cwd: "sub" })).toBe("one-a, cached");
  box.write({ "main.c": "edited", "which.nix": '"one"' });
  box.commit();
  expect(probe(box)).toBe("one-a, cached");
  const { atime, mtime } = statSync(box.path("which.nix"));
  box.write("which.nix", '"two"');
  utimesSync(box.path("which.nix"), atime, mtime);
  expect(probe(box)).toBe("two-a, evaluated");
  box.write("version", "-b");
  expect(probe(box)).toBe("two-b, evaluated");
  box.write(files);
  expect(probe(box)).toBe("one-a, cached");
  expect(probe(box, "--refresh")).toBe("one-a, evaluated");
  box.write("../nixpkgs/z.nix", "_: _: { }");
  box.must([...NIX, "flake", "update"]);
  expect(probe(box)).toBe("one-a, evaluated");
});

test("a flake that can reach its whole tree depends on every tracked file, and on the commit", () => {
  const which = `builtins.readFile "\${self}/data" + (if self ? rev then " clean" else " dirty")`;
  const box = flakeProject(defaultShell(`WHICH = ${which};`), { data: "one" });
  expect(probe(box)).toBe("one clean, evaluated");
  box.write({ untracked: "", data: "one" });
  expect(probe(box)).toBe("one clean, cached");
  box.write("data", "two");
  expect(probe(box)).toBe("two dirty, evaluated");
  box.commit();
  expect(probe(box)).toBe("two clean, evaluated");
  expect(probe(box)).toBe("two clean, cached");
  const locked = `git+file://${box.project}?ref=main&rev=${box.commit()}`;
  expect([probe(box, locked), probe(box, locked)]).toEqual(["two clean, evaluated", "two clean, cached"]);
});

test("a warm start runs no git, yet notices each change to the index or the commit, in a linked work tree too", () => {
  const which = 'toString (builtins.attrNames (builtins.readDir ./d)) + " " + toString (self.revCount or 0)';
  const box = flakeProject(defaultShell(`WHICH = ${which};`), { "d/a": "" });
  const cwd = "../linked";
  box.must(["git", "worktree", "add", "-q", cwd]);
  const git = (...args) => box.must(["git", ...args], { cwd });
  box.write("../bin/git", `#!/bin/sh\necho >>${box.path("../git-calls")}\nexec ${Bun.which("git")} "$@"\n`);
  expect(probe(box, { cwd })).toBe("a 1, evaluated");
  box.write(`${cwd}/d/b`, "");
  box.delete("../git-calls");
  expect([probe(box, { cwd }), box.exists("../git-calls")]).toEqual(["a 1, cached", false]);
  git("update-ref", "HEAD", git("commit-tree", "-p", "HEAD", "-m", "Empty", "HEAD^{tree}"));
  expect(probe(box, { cwd })).toBe("a 2, evaluated");
  git("pack-refs", "--all");
  expect(probe(box, { cwd })).toBe("a 2, cached");
  git("add", "d/b");
  expect(probe(box, { cwd })).toBe("a b 0, evaluated");
});

test("outside git, any file of the folder counts", () => {
  const box = flakeProject(defaultShell("WHICH = toString (builtins.attrNames (builtins.readDir ./d));"), {
    "d/a": "",
  });
  box.delete(".git");
  expect([probe(box), probe(box)]).toEqual(["a, evaluated", "a, cached"]);
  box.write("d/b", "");
  expect(probe(box)).toBe("a b, evaluated");
});

test("the lock file that the first run writes does not cost a second evaluation", () => {
  const box = flakeProject(defaultShell('WHICH = "x";'));
  box.delete("flake.lock");
  box.commit();
  expect([probe(box, "--no-write-lock-file"), probe(box, "--no-write-lock-file")]).toEqual([
    "x, evaluated",
    "x, evaluated",
  ]);
  expect([probe(box), probe(box)]).toEqual(["x, evaluated", "x, cached"]);
});

test("an overriding input is an input too", () => {
  const box = flakeProject(defaultShell("WHICH = pkgs.word;"));
  const args = ["--override-input", "nixpkgs", box.copyPkgs("../other", { "z.nix": '_: _: { word = "one"; }' })];
  expect([probe(box, ...args), probe(box, ...args)]).toEqual(["one, evaluated", "one, cached"]);
  box.write("../other/z.nix", '_: _: { word = "two"; }');
  expect(probe(box, ...args)).toBe("two, evaluated");
});

test("an impure flake is cached by the variables that it reads", () => {
  const box = flakeProject(defaultShell('WHICH = "is " + builtins.getEnv "WORD";'));
  const run = (env) => probe(box, "--impure", { env });
  expect([run({ WORD: "one" }), run({ WORD: "two" }), run({ WORD: "one", OTHER: "x" })]).toEqual([
    "is one, evaluated",
    "is two, evaluated",
    "is one, cached",
  ]);
});

test("what cannot be checked is evaluated every time, by one Nix process", () => {
  const box = flakeProject(defaultShell('WHICH = "is " + builtins.getEnv "WORD";'));
  const branch = `git+file://${box.project}?ref=main`;
  expect([probe(box, branch), probe(box, branch)]).toEqual(["is , evaluated", "is , evaluated"]);
  box.must(["devshell", "develop", branch, "-c", "true"]);
  expect(box.nixCalls()).toHaveLength(1);
});

test.each([
  ["an import", "import ./d", { "d/default.nix": '"two"' }],
  ["readFile", "builtins.readFile ./d/data", { "d/data": "two" }],
  ["__readFile", "__readFile ./d/data", { "d/data": "two" }],
  ["hashFile", 'builtins.hashFile "md5" ./d/data', { "d/data": "two" }],
  ["readDir", "toString (builtins.attrNames (builtins.readDir ./d))", { "d/new": "" }],
  ["pathExists", "builtins.toJSON (builtins.pathExists ./d/new)", { "d/new": "" }],
  ["a copied folder", '"${./d}"', { "d/data": "two" }],
  ["builtins.path", "builtins.path { path = ./d; }", { "d/data": "two" }],
  ["filterSource", "builtins.filterSource (_: _: true) ./d", { "d/data": "two" }],
  ["the package set", '(import <nixpkgs> { }).word or "one"', { "../nixpkgs/z.nix": '_: _: { word = "two"; }' }],
])("--file notices a change through %s", (_, which, change) => {
  const box = sandbox({ "shell.nix": fileShell(which), "d/default.nix": '"one"', "d/data": "one" });
  box.env.NIX_PATH = `nixpkgs=${box.copyPkgs()}`;
  const first = probe(box, "-f", "shell.nix");
  box.write("unrelated", "");
  expect(probe(box, "-f", "shell.nix")).toBe(first.replace("evaluated", "cached"));
  box.write(change);
  const expected = box.must([...NIX, "develop", "-f", "shell.nix", "-c", "printenv", "WHICH"]);
  expect(probe(box, "-f", "shell.nix")).toBe(`${expected}, evaluated`);
  expect(first).not.toBe(`${expected}, evaluated`);
});

test("--file notices variables, arguments and a channel that moves", () => {
  const box = sandbox({ "shell.nix": fileShell('word + builtins.getEnv "WORD" + (import <nixpkgs> { }).mark') });
  const channel = (mark) => {
    box.delete("../channel");
    symlinkSync(box.copyPkgs(`../${mark}`, { "z.nix": `_: _: { mark = "${mark}"; }` }), box.path("../channel"));
  };
  channel("old");
  box.env.NIX_PATH = `nixpkgs=${box.path("../channel")}`;
  const run = (...args) => probe(box, "-f", "shell.nix", ...args);
  expect([run(), run({ env: { OTHER: "x" } }), run({ env: { WORD: "w" } })]).toEqual([
    "old, evaluated",
    "old, cached",
    "wold, evaluated",
  ]);
  expect([run("--arg", "word", '"a"'), run("--arg", "word", '"a"')]).toEqual(["aold, evaluated", "aold, cached"]);
  const reads = ["--arg", "word", 'builtins.getEnv "USER_WORD"'];
  expect([run(...reads), run(...reads, { env: { USER_WORD: "u" } })]).toEqual(["old, evaluated", "uold, evaluated"]);
  channel("new");
  expect(run()).toBe("new, evaluated");
});

test.each([
  'if builtins.currentTime > 0 then "x" else ""',
  'builtins.substring 0 0 (builtins.fetchGit { url = ./.; ref = "main"; }).outPath + "x"',
])("--file with %s is never cached", (which) => {
  const box = flakeProject("", { "shell.nix": fileShell(which) });
  expect([probe(box, "-f", "shell.nix"), probe(box, "-f", "shell.nix")]).toEqual(["x, evaluated", "x, evaluated"]);
});

test("a pure expression is cached by its text", () => {
  const box = sandbox();
  const args = (word) => [
    "--expr",
    `derivation { name = "x"; system = "${SYSTEM}"; builder = "/bin/bash"; outputs = [ "out" ]; WHICH = "${word}"; }`,
  ];
  const [a, b] = [args("a"), args("b")];
  expect([probe(box, ...a), probe(box, ...b), probe(box, ...a)]).toEqual(["a, evaluated", "b, evaluated", "a, cached"]);
});

test("the shell outlives garbage collection, and a damaged cache is made again", () => {
  const box = flakeProject(defaultShell('WHICH = "x"; packages = [ pkgs.hello ];'));
  probe(box);
  box.must(["nix-collect-garbage"]);
  box.nixCalls();
  expect(box.must(["devshell", "develop", "-c", "hello"])).toBe("Hello, world!");
  expect(box.nixCalls()).toEqual([]);
  const shells = box.path("~/.cache/devshell/shells");
  for (const ending of [".bash", ".json"]) {
    for (const name of readdirSync(shells)) if (name.endsWith(ending)) truncateSync(`${shells}/${name}`, 20);
    expect(probe(box)).toBe("x, evaluated");
  }
  box.delete("~/.cache/devshell");
  box.must(["nix-collect-garbage"]);
  expect(probe(box)).toBe("x, evaluated");
});

test("terminals share one evaluation, and an edit during it is not lost", async () => {
  const box = flakeProject(defaultShell('WHICH = "old"; packages = [ pkgs.slow ];'));
  const start = () => box.start(["devshell", "develop", "-c", "true"]);
  expect((await Promise.all([start().done, start().done])).map(({ code }) => code)).toEqual([0, 0]);
  expect(evaluations(box)).toBe(1);
  const slower = 'packages = [ (pkgs.mkPackage { pname = "slower"; build = "sleep 2"; }) ];';
  box.write("flake.nix", flake(box, defaultShell(`WHICH = "old"; ${slower}`)));
  const job = start();
  await job.waitFor("building slower");
  box.write("flake.nix", flake(box, defaultShell(`WHICH = "new"; ${slower}`)));
  await job.done;
  expect(probe(box)).toBe("new, evaluated");
});
