import { describe, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { sandbox } from "../harness/index.ts";
import { buildError, flakeRepo, IMPORT_PKGS, inside, lockFlake, nixPrograms, SYSTEM, tool } from "./fixtures.ts";

const config = (overlays: string[], ...names: string[]) =>
  `devshell.packages = ${JSON.stringify(names)}\nnixpkgs.overlays = ${JSON.stringify(overlays)}\n`;
const overlay = (name: string, says: string) => `final: prev: { ${name} = ${tool(name, says, "final")}; }`;

describe("overlays", () => {
  test("files apply in order, and their edits count", () => {
    const box = sandbox({
      "devshell.toml": config(["first.nix", "./more"], "jq", "added"),
      "first.nix": overlay("jq", "${import ./word.nix}"),
      "word.nix": `"patched"`,
      "more/default.nix": `[ (${overlay("added", "after $(${prev.jq}/bin/jq)")}) ]`,
      "../plain/devshell.toml": config([], "jq"),
    });
    expect(inside(box, "jq; added")).toBe("patched\nafter patched");
    expect(nixPrograms(box, () => inside(box, "jq"))).toEqual([]);
    box.write("word.nix", `"edited"`);
    expect(inside(box, "added")).toBe("after edited");
    expect(inside(box, "jq", { cwd: "../plain" })).toBe("jq-1.7");
  });

  test("a flake reference gives its default, named or old-style overlay, and is pinned", () => {
    const box = sandbox();
    const a = flakeRepo(box, "../a", `overlays.default = ${overlay("a", "a")}; overlays.more = ${overlay("b", "b")};`);
    const old = flakeRepo(box, "../old", `overlay = ${overlay("c", "c")};`);
    box.write("../plain/default.nix", overlay("d", "d"));
    box.commit("../plain");
    const plain = `git+file://${box.path("../plain")}`;
    box.write("devshell.toml", config([a, `${a}#more`, `${a}#overlays.more`, old, plain], "a", "b", "c", "d"));
    expect(inside(box, "a; b; c; d")).toBe("a\nb\nc\nd");
    expect(Object.keys(JSON.parse(box.read("devshell.lock")).sources)).toEqual([a, old, plain]);
    box.write("devshell.toml", config([`${a}#less`], "a"));
    expect(buildError(box)).toMatch(/no overlay named `less`.*devshell.toml:2:.*`#default`, `#more`/s);
  });

  test("an input's name takes it from flake.lock, without the project's flake or git", () => {
    const box = sandbox({ "devshell.toml": config(["extra"], "a"), "../other/file": "one" });
    const url = flakeRepo(box, "../a", `overlays.default = ${overlay("a", "locked")};`);
    box.commit("../other");
    const other = `{ url = "git+file://${box.path("../other")}"; flake = false; }`;
    const relock = (inputs: string) => {
      box.write("flake.nix", `{ inputs.extra.url = "${url}"; ${inputs} outputs = _: { }; }`);
      lockFlake(box);
      box.delete("flake.nix");
    };
    relock("");
    flakeRepo(box, "../a", `overlays.default = ${overlay("a", "moved")};`);
    expect(inside(box, "a")).toBe("locked");
    expect(box.exists("devshell.lock")).toBe(false);
    relock(`inputs.other = ${other};`);
    expect(nixPrograms(box, () => inside(box, "a"))).toEqual([]);
    box.delete("flake.lock");
    relock("");
    expect(inside(box, "a")).toBe("moved");
    box.write("devshell.toml", config(["extro"], "a"));
    expect(buildError(box)).toMatch(/`extro` is no file, flake reference or input.*did you mean `extra`/s);
  });

  test("an input that is a folder of the project follows its edits", () => {
    const nodes = {
      root: { inputs: { near: "near" } },
      near: { locked: { type: "path", path: "./near" }, parent: [] },
    };
    const flake = (says) => `{ outputs = _: { overlays.default = ${overlay("a", says)}; }; }`;
    const box = sandbox({
      "devshell.toml": config(["near"], "a"),
      "flake.nix": `{ inputs.near.url = "path:./near"; outputs = _: { }; }`,
      "flake.lock": JSON.stringify({ nodes, root: "root", version: 7 }),
      "near/flake.nix": flake("one"),
    });
    expect(inside(box, "a")).toBe("one");
    box.write("near/flake.nix", flake("two"));
    expect(inside(box, "a")).toBe("two");
  });

  test("`.` is the overlay of the project's flake", () => {
    const box = sandbox({ "devshell.toml": config(["."], "a") });
    flakeRepo(box, ".", `overlays.default = ${overlay("a", "own")};`);
    expect(inside(box, "a")).toBe("own");
  });

  test.each([
    ["./gone.nix", "", /there is no gone\.nix/],
    ["./o.nix", "{ a = 1; }", /this is not an overlay/],
    ["./o.nix", "final: prev: {", /cannot load the overlay.*syntax error/s],
    ["rust-overlay", "", /there is no flake.lock here/],
  ])("%s with %p is an error at its line", (name, text, message) => {
    const error = buildError(sandbox({ "devshell.toml": config([name], "jq"), "o.nix": text }));
    expect(error).toMatch(message);
    expect(error).toContain("devshell.toml:2:");
  });
});

describe("the project's flake", () => {
  const files = (folder = ".") => ({
    [`${folder}/devshell.toml`]: `devshell.packages = ["jq", "mine"]\n`,
    [`${folder}/flake.nix`]: `{ outputs = { self }: {
      devShells.${SYSTEM}.default.pkgs = ${IMPORT_PKGS} { overlays = [ (import ./overlay.nix) (${overlay("jq", "flake-jq")}) ]; };
    }; }`,
    [`${folder}/overlay.nix`]: overlay("mine", "one"),
  });
  const copies = (box) => readdirSync(box.store).filter((name) => name.endsWith("-source"));

  test("gives what nixpkgs lacks, in one evaluation, also from a subfolder of the repository", () => {
    const box = sandbox(files("app"));
    box.commit();
    const run = () => inside(box, "jq; mine", { cwd: "app" });
    expect(nixPrograms(box, () => expect(run()).toBe("jq-1.7\none"))).toEqual(["nix-instantiate", "nix-store"]);
    expect(nixPrograms(box, run)).toEqual([]);
    box.write("app/overlay.nix", overlay("mine", "two"));
    expect(run()).toBe("jq-1.7\ntwo");
    expect(box.must(["git", "status", "--short"])).toBe(" M app/overlay.nix");
    box.write("../other/devshell.toml", `devshell.packages = ["mine"]`);
    expect(box.devshell("build", { cwd: "../other" }).stderr).toContain("unknown package `mine`");
  });

  test("gives everything with `flake = true`, and nothing with `flake = false`", () => {
    const box = sandbox(files());
    box.commit();
    box.write("devshell.local.toml", "nixpkgs.flake = true");
    expect(inside(box, "jq; mine", { env: { DEVSHELL_NIXPKGS: undefined } })).toBe("flake-jq\none");
    expect(box.exists("devshell.lock")).toBe(false);
    box.write("devshell.local.toml", "nixpkgs.flake = false");
    expect(buildError(box)).toContain("unknown package `mine`");
  });

  test("is neither read nor copied while nixpkgs has every package", () => {
    const box = sandbox({ "devshell.toml": `devshell.packages = ["jq"]`, "flake.nix": "not Nix at all" });
    box.commit();
    expect(inside(box, "jq")).toBe("jq-1.7");
    expect(copies(box)).toEqual([]);
  });

  test("a slip gets near names from it, and from nixpkgs where it is faulty", () => {
    const box = sandbox({ ...files(), "devshell.toml": `devshell.packages = ["minee", "cowsai"]` });
    box.commit();
    expect(buildError(box)).toMatch(/did you mean `mine`.*did you mean `cowsay`/s);
    box.write("flake.nix", `{ outputs = _: throw "out of order"; }`);
    expect(buildError(box)).toMatch(/unknown package `cowsai`.*out of order.*did you mean `cowsay`/s);
  });

  test.each([false, true])("an untracked file is named, with the command (awkward folder: %p)", (awkward) => {
    const box = sandbox({}, { awkward });
    box.commit();
    box.write(files());
    expect(buildError(box)).toMatch(/git does not track flake\.nix.*`git add flake\.nix`/s);
    box.must(["git", "add", "flake.nix"]);
    expect(buildError(box)).toMatch(/git does not track overlay\.nix.*`git add overlay\.nix`/s);
    box.must(["git", "add", "overlay.nix"]);
    expect(inside(box, "mine")).toBe("one");
  });

  test("numtide/devshell in it does not get to refuse the keys that only we know", () => {
    const box = sandbox({
      "../numtide/flake.nix": "{ outputs = _: { lib = import ./.; }; }",
      "../numtide/default.nix": `pkgs: { fromTOML = file:
        assert !(import ./nix/importTOML.nix file ? nixpkgs); import ./nix/mkNakedShell.nix pkgs; }`,
      "../numtide/nix/importTOML.nix": "file: builtins.fromTOML (builtins.readFile file)",
      "../numtide/nix/mkNakedShell.nix": "pkgs: { inherit pkgs; }",
      "devshell.toml": `devshell.packages = ["jq"]\nnixpkgs.flake = true`,
    });
    box.commit("../numtide");
    box.write(
      "flake.nix",
      `{ inputs.devshell.url = "git+file://${box.path("../numtide")}"; outputs = { devshell, ... }: {
         devShells.${SYSTEM}.default = (devshell.lib (${IMPORT_PKGS} { })).fromTOML ./devshell.toml; }; }`,
    );
    box.commit();
    expect(buildError(box)).toContain("run `nix flake lock`");
    expect(box.exists("flake.lock")).toBe(false);
    lockFlake(box);
    box.commit();
    expect(inside(box, "jq")).toBe("jq-1.7");
  });

  test("works in a shallow clone and in a linked work tree", () => {
    const box = sandbox(files());
    box.commit();
    box.commit();
    box.must(["git", "clone", "-q", "--depth=1", `file://${box.project}`, "../shallow"]);
    box.must(["git", "worktree", "add", "-q", "../linked"]);
    for (const cwd of ["../shallow", "../linked"]) expect(inside(box, "mine", { cwd })).toBe("one");
  });

  test("a shell without `pkgs` is an error only with `flake = true`", () => {
    const box = sandbox({ ...files(), "flake.nix": `{ outputs = _: { devShell.${SYSTEM} = { }; }; }` });
    expect(buildError(box)).toContain("unknown package `mine`");
    box.append("devshell.toml", "nixpkgs.flake = true");
    expect(buildError(box)).toMatch(/no default dev shell with a `pkgs`.*devshell.toml:2:.*passthru/s);
  });

  test("a tracked dotenv file gets a warning where the flake is copied, and only there", () => {
    const box = sandbox({ ...files(), ".env": "TOKEN=hunter2" });
    box.commit();
    box.write("devshell.toml", `devshell.dotenv = [".env"]\ndevshell.packages = ["jq"]`);
    expect(box.devshell("build").stderr).not.toContain("warning");
    box.write("devshell.toml", `devshell.dotenv = [".env"]\ndevshell.packages = ["mine"]`);
    expect(box.devshell("build").stderr).toMatch(/warning: git tracks \.env.*git rm --cached \.env/s);
  });

  test("outside git, the copy leaves the dotenv files out", () => {
    const box = sandbox({ ...files(), ".env": "TOKEN=hunter2", ".data/big": "" }, { awkward: true });
    box.append("devshell.toml", `devshell.dotenv = [".env"]`);
    expect(inside(box, "mine")).toBe("one");
    expect(copies(box).map((name) => readdirSync(`${box.store}/${name}`).sort())).toEqual([
      ["devshell.toml", "flake.nix", "overlay.nix"],
    ]);
  });
});
