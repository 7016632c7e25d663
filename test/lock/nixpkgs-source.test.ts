import { describe, expect, test } from "bun:test";
import { Inputs } from "../../src/config/inputs.ts";
import { chooseNixpkgs } from "../../src/nix/lock/nixpkgs-source.ts";
import { sandbox } from "../harness/index.ts";
import { buildError, inside, nixPrograms, tool } from "../packages/fixtures.ts";

const WHICH = `devshell.packages = ["which-set"]\n`;
const says = (word: string) => ({ "zz.nix": `pkgs: _: { which-set = ${tool("which-set", word)}; }` });

function project(toml = "", options = {}) {
  const box = sandbox({ "devshell.toml": WHICH + toml }, options);
  box.env.DEVSHELL_NIXPKGS = undefined;
  return box;
}

function lockedRepo(box, folder: string, word: string) {
  const { path, rev } = box.pkgsRepo(folder, says(word));
  return { locked: { type: "git", url: `file://${path}`, ref: "main", rev } };
}

function writeFlakeLock(box, inputs, nodes) {
  box.write("flake.lock", JSON.stringify({ version: 7, root: "root", nodes: { root: { inputs }, ...nodes } }));
}

test("DEVSHELL_NIXPKGS comes first, then `url`, then flake.lock, then nixpkgs-unstable", () => {
  const box = project();
  expect(box.devshell("--offline", "build").stderr).toContain(
    "github:NixOS/nixpkgs/nixpkgs-unstable must be looked up",
  );
  writeFlakeLock(box, { nixpkgs: "nixpkgs" }, { nixpkgs: lockedRepo(box, "../locked", "flake.lock") });
  expect(inside(box, "which-set")).toBe("flake.lock");
  box.append("devshell.toml", `nixpkgs.url = "${box.copyPkgs("../named", says("url"))}"`);
  expect(inside(box, "which-set")).toBe("url");
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../override", says("environment"));
  expect(inside(box, "which-set")).toBe("environment");
  // The entry under flake.lock has recorded its packages, but none of these sources needs a pin of ours.
  expect(JSON.parse(box.read("devshell.lock")).sources).toEqual({});
});

test("DEVSHELL_NIXPKGS as a flake reference is never locked, and not looked up at each entry", () => {
  const box = project();
  box.env.DEVSHELL_NIXPKGS = box.pkgsRepo("../nixpkgs", says("override")).url;
  expect(inside(box, "which-set")).toBe("override");
  expect(nixPrograms(box, () => inside(box, "which-set"))).toEqual([]);
  expect(box.exists("devshell.lock")).toBe(false);
});

describe("[nixpkgs] url", () => {
  test("a flake reference is pinned on first use, and its source survives the garbage collector", () => {
    const box = project();
    const { url, rev } = box.pkgsRepo("../nixpkgs", says("first"));
    box.append("devshell.toml", `nixpkgs.url = "${url}"`);
    // The second evaluation is of the other systems, and runs beside the download.
    const programs = nixPrograms(box, () => inside(box, "which-set")).sort();
    expect(programs).toEqual(["nix", "nix-instantiate", "nix-instantiate", "nix-store"]);
    expect(JSON.parse(box.read("devshell.lock")).sources[url].rev).toBe(rev);
    box.pkgsRepo("../nixpkgs", says("second"));
    box.must(["nix-collect-garbage"]);
    expect(inside(box, 'cat "$NIXPKGS_PATH/zz.nix"')).toContain("echo first");
    box.delete("~/.cache");
    expect(inside(box, "which-set")).toBe("first");
  });

  test.each(["file://", ""])("a tarball (%s/…) is pinned by its content", (scheme) => {
    const box = project();
    const pack = (word) =>
      box.must(["tar", "czf", "../set.tar.gz", "-C", `${box.copyPkgs("../set", says(word))}/..`, "set"]);
    pack("packed");
    box.append("devshell.toml", `nixpkgs.url = "${scheme}${box.path("../set.tar.gz")}"`);
    expect(inside(box, "which-set")).toBe("packed");
    expect(box.read("devshell.lock")).toContain("narHash");
    pack("replaced");
    box.delete("~/.cache");
    box.must(["nix-collect-garbage"]);
    expect(buildError(box)).toMatch(/devshell.toml:2:.*devshell update/s);
  });

  test.each(["./set", "set", "path:./set", "../beside", "~/set"])("the folder %s is imported in place", (url) => {
    const box = project(`nixpkgs.url = "${url}"`, { awkward: true });
    const folder = url.replace("path:", "");
    const path = box.copyPkgs(folder, says("one"));
    expect(inside(box, 'which-set; echo "$NIXPKGS_PATH"')).toBe(`one\n${path}`);
    expect(nixPrograms(box, () => inside(box, "which-set"))).toEqual([]);
    box.copyPkgs(folder, says("two"));
    expect(inside(box, "which-set")).toBe("two");
    expect(box.exists("devshell.lock")).toBe(false);
  });

  test.each([
    ["./gone", /the package set gone does not exist/],
    [".", /has no default.nix/],
    ["git+file:///no/such/repository", /cannot fetch git\+file/],
  ])("%s is an error at its line", (url, message) => {
    const error = buildError(project(`nixpkgs.url = "${url}"`));
    expect(error).toMatch(message);
    expect(error).toContain("devshell.toml:2:");
  });
});

describe("flake.lock", () => {
  test("`root.inputs` decides, not the node's name", () => {
    const box = project();
    const nodes = { nixpkgs: lockedRepo(box, "../a", "wrong"), nixpkgs_2: lockedRepo(box, "../b", "right") };
    writeFlakeLock(box, { nixpkgs: "nixpkgs_2" }, nodes);
    expect(inside(box, "which-set")).toBe("right");
  });

  test("`follows` is followed, and a cycle is an error", () => {
    const box = project();
    const nodes = {
      nixpkgs: lockedRepo(box, "../a", "wrong"),
      deep: lockedRepo(box, "../b", "right"),
      tools: { inputs: { nixpkgs: ["base", "pkgs"] } },
      base: { inputs: { pkgs: "deep" } },
    };
    writeFlakeLock(box, { nixpkgs: ["tools", "nixpkgs"], tools: "tools", base: "base" }, nodes);
    expect(inside(box, "which-set")).toBe("right");
    writeFlakeLock(box, { nixpkgs: ["other"], other: ["nixpkgs"] }, {});
    expect(buildError(box)).toContain("form a cycle");
  });

  test("a path in its author's store gives way to its `rev`, and is an error without one", () => {
    const box = project();
    const locked = { type: "path", path: "/nix/store/00000000000000000000000000000000-source" };
    writeFlakeLock(box, { nixpkgs: "nixpkgs" }, { nixpkgs: { locked } });
    expect(buildError(box)).toMatch(/exists only on its author's machine.*\[nixpkgs\]/s);

    // Asked directly, since entering would go to GitHub.
    const known = { rev: "1".repeat(40), narHash: "sha256-hash" };
    writeFlakeLock(box, { nixpkgs: "nixpkgs" }, { nixpkgs: { locked: { ...locked, ...known } } });
    expect(chooseNixpkgs({ folder: box.project, inputs: new Inputs(), nixpkgs: {} }).source.locked).toEqual({
      type: "github",
      owner: "NixOS",
      repo: "nixpkgs",
      ...known,
    });
  });

  test("one that is damaged is an error that names it", () => {
    const box = project();
    box.write("flake.lock", "{");
    expect(buildError(box)).toContain("flake.lock is damaged");
  });
});

test("[nixpkgs] config is passed to the set, and the user's own is not", () => {
  const box = sandbox({
    "devshell.toml": `devshell.packages = ["unfree"]\n`,
    "~/.config/nixpkgs/config.nix": "{ allowUnfree = true; }",
  });
  expect(buildError(box)).toMatch(/`unfree` \(unfree-1.0\) has an unfree license.*toml:1:.*config.allowUnfree = true/s);
  box.append("devshell.toml", "nixpkgs.config.allowUnfree = true");
  expect(inside(box, "unfree")).toBe("unfree");
  box.write("devshell.toml", `devshell.packages = ["unfree"]\n`);
  expect(buildError(box)).toContain("has an unfree license");
});
