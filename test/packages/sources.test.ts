import { describe, expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";
import { buildError, flakeRepo, inside, lockFlake, nixPrograms, SYSTEM, tool } from "./fixtures.ts";

const packages = (...names: string[]) => `devshell.packages = ${JSON.stringify(names)}\n`;
const pins = (box) => JSON.parse(box.read("devshell.lock")).sources;

describe("flake references", () => {
  test("each is pinned by itself, and a first entry takes four Nix processes", () => {
    const box = sandbox();
    const nixpkgs = box.pkgsRepo();
    box.env.DEVSHELL_NIXPKGS = undefined;
    const a = flakeRepo(box, "../a", `packages.\${system}.one = ${tool("one", "first")};`);
    const b = flakeRepo(box, "../b", `packages.\${system}.default = ${tool("two", "second")};`);
    box.write("devshell.toml", `nixpkgs.url = "${nixpkgs.url}"\n${packages(`${a}#one`, b, "jq")}`);
    // The other systems are evaluated beside the download, so the order varies.
    expect(nixPrograms(box, () => expect(inside(box, "one; two; jq")).toBe("first\nsecond\njq-1.7")).sort()).toEqual([
      "nix",
      "nix-instantiate",
      "nix-instantiate",
      "nix-store",
    ]);
    expect(Object.keys(pins(box))).toEqual([a, b, nixpkgs.url]);
    expect(nixPrograms(box, () => inside(box, "one"))).toEqual([]);

    flakeRepo(box, "../a", `packages.\${system}.one = ${tool("one", "moved")};`);
    box.delete("~/.cache");
    expect(inside(box, "one")).toBe("first");
  });

  test("the older outputs, a full path, a subfolder and chosen outputs are found", () => {
    const box = sandbox();
    const url = flakeRepo(
      box,
      "../tools",
      `defaultPackage.\${system} = ${tool("old", "old")};
       legacyPackages.\${system}.set.legacy = ${tool("legacy", "legacy")};
       odd.place = ${tool("odd", "odd")};
       packages.\${system}.split = pkgs.mkPackage { pname = "split"; outputs = [ "out" "dev" ]; files."$dev/include/s.h" = "header"; };`,
      "sub",
    );
    const names = ["", "#set.legacy", "#odd.place", "#split^dev"].map((rest) => `${url}?dir=sub${rest}`);
    box.write("devshell.toml", packages(...names));
    expect(inside(box, "old; legacy; odd; cat $DEVSHELL_DIR/include/s.h")).toBe("old\nlegacy\nodd\nheader");
    box.write("devshell.toml", packages(`${url}?dir=sub#split^doc`));
    expect(buildError(box)).toMatch(/has no output `doc`.*its outputs are out dev/s);
  });

  test("a flake's own inputs come from its lock, `follows` included", () => {
    const box = sandbox();
    const base = flakeRepo(box, "../base", `lib.make = says: ${tool("made", "${says}")};`);
    box.write({
      "../middle/flake.nix": `{ inputs.base.url = "${base}"; outputs = { self, base }: { inherit (base) lib; }; }`,
      "../words/word": "locked",
    });
    box.commit("../words");
    box.commit("../middle");
    lockFlake(box, "../middle");
    box.commit("../middle");
    box.write(
      "../top/flake.nix",
      `{ inputs.base.url = "${base}";
         inputs.middle = { url = "git+file://${box.path("../middle")}"; inputs.base.follows = "base"; };
         inputs.words = { url = "git+file://${box.path("../words")}"; flake = false; };
         outputs = { middle, words, ... }: { packages.${SYSTEM}.default = middle.lib.make (builtins.readFile "\${words}/word"); }; }`,
    );
    box.commit("../top");
    box.write("devshell.toml", packages(`git+file://${box.path("../top")}`));
    expect(buildError(box)).toContain("the flake's input `base` is not in its flake.lock");
    lockFlake(box, "../top");
    box.commit("../top");
    box.write("../words/word", "later");
    box.commit("../words");
    box.delete("devshell.lock");
    expect(inside(box, "made")).toBe("locked");
  });

  test("another revision of nixpkgs pins one tool, and gets `[nixpkgs] config`", () => {
    const box = sandbox();
    const says = (word) => ({ "zz.nix": `pkgs: _: { a = ${tool("a", word)}; b = ${tool("b", word)}; }` });
    const old = box.pkgsRepo("../nixpkgs", says("old"));
    box.pkgsRepo("../nixpkgs", says("new"));
    box.env.DEVSHELL_NIXPKGS = undefined;
    const pinned = `${old.url}?ref=main&rev=${old.rev}`;
    box.write("devshell.toml", `nixpkgs.url = "${old.url}"\n${packages(`${pinned}#a`, "b", `${pinned}#unfree`)}`);
    expect(buildError(box)).toContain("config.allowUnfree = true");
    box.append("devshell.toml", "nixpkgs.config.allowUnfree = true");
    expect(inside(box, "a; b; unfree")).toBe("old\nnew\nunfree");
  });

  test("a missing package lists what the flake has, and a missing flake is an error at its line", () => {
    const box = sandbox();
    const url = flakeRepo(box, "../a", `packages.\${system}.formatter = ${tool("formatter", "x")};`);
    box.write("devshell.toml", packages(`${url}#formater`, url));
    const error = buildError(box);
    expect(error).toContain(`did you mean \`${url}#formatter\`?`);
    expect(error).toContain("it has `formatter`");
    box.write("devshell.toml", `\n${packages(`${url}-gone#x`)}`);
    expect(buildError(box)).toMatch(/cannot fetch git\+file:.*-gone\n.*devshell.toml:2:/);
  });

  test("it serves a command and a variable too", () => {
    const box = sandbox();
    const url = flakeRepo(box, "../a", `packages.\${system}.one = ${tool("one", "first")};`);
    box.write("devshell.toml", `commands = ["${url}#one"]\nenv.ONE = { package = "${url}#one", path = "bin/one" }`);
    expect(inside(box, "menu; $ONE")).toMatch(/^ +one\b.*first$/ms);
  });

  test.each([false, true])("a local flake is read as it stands, and never pinned (awkward folder: %p)", (awkward) => {
    const box = sandbox({ "devshell.toml": packages("./nix#own"), "nix/word.nix": `"committed"` }, { awkward });
    flakeRepo(box, ".", `packages.\${system}.own = ${tool("own", "${import ./word.nix}")};`, "nix");
    expect(inside(box, "own")).toBe("committed");
    box.write("notes.txt", "no input of the flake");
    box.commit();
    expect(nixPrograms(box, () => inside(box, "own"))).toEqual([]);
    box.write("nix/word.nix", `"edited"`);
    expect(inside(box, "own")).toBe("edited");
    expect([box.exists("devshell.lock"), box.exists("nix/flake.lock")]).toEqual([false, false]);
  });
});

describe("Nix files", () => {
  const file = (says) => `{ mkPackage, jq }: mkPackage { pname = "own"; scripts.own = "echo ${says}; \${jq}/bin/jq"; }`;

  test("one goes through callPackage, and is evaluated again only when a file that it reads changes", () => {
    const box = sandbox(
      { "devshell.toml": packages("./tool.nix"), "tool.nix": file("${import ./word.nix}"), "word.nix": `"one"` },
      { awkward: true },
    );
    expect(inside(box, "own", { cwd: box.mkdir("below") })).toBe("one\njq-1.7");
    box.write("word.nix", `"two"`);
    expect(inside(box, "own")).toBe("two\njq-1.7");
    box.write("word.nix", `"one"`);
    expect(nixPrograms(box, () => expect(inside(box, "own")).toBe("one\njq-1.7"))).toEqual([]);
  });

  test("a path starts at the file that holds it, and may name a folder or an attribute", () => {
    const box = sandbox({
      "devshell.toml": `imports = ["sub/more.toml"]\n${packages("./tool.nix", "./folder", "sub/set.nix#inner")}`,
      "sub/more.toml": packages("./tool.nix"),
      "tool.nix": `{ pkgs }: ${tool("top", "top")}`,
      "sub/tool.nix": `{ pkgs }: ${tool("sub", "sub")}`,
      "sub/set.nix": `{ pkgs }: { inner = ${tool("inner", "inner")}; }`,
      "folder/default.nix": `{ pkgs }: ${tool("folder", "folder")}`,
    });
    expect(inside(box, "top; sub; folder; inner")).toBe("top\nsub\nfolder\ninner");
  });

  test("a file that is only read counts once it is in `watch`", () => {
    const box = sandbox({
      "devshell.toml": packages("./tool.nix"),
      "tool.nix": `{ pkgs }: ${tool("own", "${builtins.readFile ./word}")}`,
      word: "one",
    });
    expect(inside(box, "own")).toBe("one");
    box.append("devshell.toml", `devshell.watch = ["word"]`);
    inside(box, "own");
    box.write("word", "three");
    expect(inside(box, "own")).toBe("three");
  });

  test("the plain packages beside one are still shared with other projects, and it is not", () => {
    const box = sandbox({
      "devshell.toml": packages("./tool.nix", "hello"),
      "tool.nix": file("mine"),
      "../plain/devshell.toml": packages("hello"),
      "../twin/devshell.toml": packages("./tool.nix"),
      "../twin/tool.nix": file("theirs"),
    });
    inside(box, "own");
    box.write("tool.nix", "changed");
    expect(nixPrograms(box, () => inside(box, "hello", { cwd: "../plain" }))).toEqual([]);
    expect(inside(box, "own", { cwd: "../twin" })).toStartWith("theirs");
  });

  test.each([
    ["./gone.nix", "", /there is no gone\.nix/],
    ["tool.nix", "{ }", /did you mean `\.\/tool\.nix`/],
    ["./tool.nix", "{ mkPackage }: {", /`\.\/tool\.nix` cannot be evaluated.*syntax error.*tool\.nix:1/s],
    ["./tool.nix", "{ absent }: absent", /required argument 'absent'/],
    ["./tool.nix", "{ jq }: { inherit jq; }", /is not a package.*`\.\/tool\.nix#jq`/s],
  ])("%s with %p is an error at its line", (name, text, message) => {
    const error = buildError(sandbox({ "devshell.toml": `\n${packages(name)}`, "tool.nix": text }));
    expect(error).toMatch(message);
    expect(error).toContain("devshell.toml:2:");
  });
});

describe("versions", () => {
  const box = sandbox({}, { shared: true });
  const versions = {
    nodejs: "20.11.1",
    nodejs_20: "20.11.1",
    nodejs_22: "22.2.0",
    "nodejs-14_x": "14.21.3",
    "nodejs-slim_18": "18.1.0",
    python: "2.7.18",
    python3: "3.11.9",
    python310: "3.10.14",
    python313: "3.13.1",
    python311: "3.11.9",
    python314: "3.14.0a1",
    go: "1.23.1",
    go_1_22: "1.22.7",
    go2: "0.4",
    postgresql_15: "15.8",
    jdk8: "8u402",
  };
  const lines = Object.entries(versions).map(
    ([name, version]) =>
      `${name} = pkgs.mkPackage { pname = "it"; version = "${version}"; scripts.it = "echo ${version}"; };`,
  );
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../nixpkgs", {
    "zz.nix": `_: prev: let pkgs = prev; in { ${lines.join("\n")} nodejs_16 = throw "removed"; }`,
  });

  test.each([
    ["nodejs@20", "20.11.1"],
    ["nodejs@22.2", "22.2.0"],
    ["nodejs@14", "14.21.3"],
    ["nodejs@latest", "20.11.1"],
    ["python@3.11", "3.11.9"],
    ["python@3", "3.11.9"],
    ["python3@3.10", "3.10.14"],
    ["go@1.22", "1.22.7"],
    ["go@1", "1.23.1"],
    ["postgresql@15", "15.8"],
    ["jdk@8", "8u402"],
  ])("%s is %s", (name, version) => {
    box.write("devshell.toml", packages(name));
    expect(inside(box, "it")).toBe(version);
  });

  test.each([
    ["nodejs@16", "no version 16 of `nodejs`", "it has 14.21.3, 20.11.1, 22.2.0\n"],
    ["python@3.1", "no version 3.1 of `python`", "it has 2.7.18, 3.10.14, 3.11.9, 3.13.1, 3.14.0a1\n"],
    ["go@0.4", "no version 0.4 of `go`", "it has 1.22.7, 1.23.1\n"],
    ["nodjs@20", "unknown package `nodjs@20`", "did you mean `nodejs@20`"],
  ])("%s says what there is", (name, message, choice) => {
    box.write("devshell.toml", `${packages(name)}nixpkgs.version_index = false`);
    const error = buildError(box);
    expect(error).toContain(message);
    expect(error).toContain(choice);
  });
});

test("a store path is a package", () => {
  const box = sandbox({ "devshell.toml": `env.HELLO.package = "hello"` });
  box.write("devshell.toml", `commands = ["${inside(box, "echo $HELLO")}"]`);
  expect(inside(box, "menu; hello")).toMatch(/^ +hello\b.*Hello, world!$/ms);
});

test("more packages than fit in one argument are looked up together", () => {
  const names = Array.from({ length: 800 }, (_, index) => `absent${index}`);
  expect(buildError(sandbox({ "devshell.toml": packages(...names) }))).toContain("unknown package `absent799`");
});

test("a name that is asked for in two ways is one error", () => {
  const box = sandbox({ "devshell.toml": `language.python.libraries = ["greting"]` });
  expect(buildError(box).match(/^error:/gm)).toHaveLength(1);
});
