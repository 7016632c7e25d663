import { expect, test } from "bun:test";
import { readdirSync, truncateSync } from "node:fs";
import { REAL_NIXPKGS, type Sandbox, sandbox, testWithNixpkgs } from "../harness/index.ts";
import { pinnedProject } from "../lock/scenario.ts";

const names = (box: Sandbox, ...args: string[]) =>
  JSON.parse(box.must(["devshell", "search", "--json", ...args])).map(({ name }) => name);

/** A sandbox whose whole package set is these attributes. */
function withSet(attributes: string): Sandbox {
  const maker = `p = description: { type = "derivation"; name = "x-1.0"; meta = { inherit description; }; };`;
  const box = sandbox({ "../set/default.nix": `_: let ${maker} in ${attributes}` });
  box.env.DEVSHELL_NIXPKGS = box.path("../set");
  return box;
}

test("search lists name, version and description from the project's pin, and then needs no Nix", () => {
  const { box } = pinnedProject("");
  expect(box.devshell("search", "hello")).toMatchObject({
    stdout: expect.stringMatching(/^hello +2\.12 +A program that greets the world\n/),
    stderr: expect.stringContaining("indexing the packages"),
  });
  box.write("../nixpkgs/later.nix", "_: prev: { latecomer = prev.hello; }");
  box.commit("../nixpkgs");
  box.nixCalls();
  expect(names(box, "unfree")).toContain("unfree");
  expect(box.devshell("search", "latecomer")).toMatchObject({ code: 1, stdout: "" });
  expect(box.nixCalls()).toEqual([]);
  box.must(["devshell", "update"]);
  expect(names(box, "latecomer")).toEqual(["latecomer"]);
});

test("the best match comes first", () => {
  const box = withSet(`{
    a = p "Eagrepy"; zz = p "Like GREP, but not"; ripgrep = p "Fast"; grepcidr = p ""; grep-x = p "Fast"; Grep = p "";
    perl = { recurseForDerivations = true; grep = p ""; }; hidden = { grep = p ""; }; other = p "Café";
  }`);
  expect(names(box, "gREp")).toEqual(["Grep", "perl.grep", "grep-x", "grepcidr", "ripgrep", "zz", "a"]);
  expect(names(box, "fast", "grep")).toEqual(["grep-x", "ripgrep"]);
  expect(names(box, "café")).toEqual(["other"]);
  expect(box.devshell("search", ".*").code).toBe(1);
  expect(box.devshell("search", " ").code).toBe(2);
});

test("packages that throw, abort or loop are left out, and take no other along", () => {
  const box = withSet(`rec {
    a1 = throw "gone"; a2 = p "ok"; b1 = abort "no"; b2 = p "ok"; c1 = { }.missing; c2 = c2;
    d = { recurseForDerivations = true; a = p "ok"; b = 1 + ""; "c.d" = p "ok"; };
    e = p "" // { name = "ok"; meta = throw "none"; version = "ok"; }; f = p "ok \${builtins.fromJSON ''"\\u001b"''}[2J\\n\\tx";
    z = abort "last";
  }`);
  expect(names(box, "ok")).toEqual(["e", "f", "a2", "b2", "d.a", 'd."c.d"']);
  expect(box.must(["devshell", "search", "2J"])).toBe("f  1.0  ok \\x1b[2J x");
});

test("many packages that abort or lack a file cost one more process, and any other fault one each", () => {
  const box = withSet(`builtins.listToAttrs (builtins.genList (n: { name = "n\${toString n}";
    value = if n < 100 then import ./absent.nix else if n < 200 then abort "no" else if n < 203 then { }.x else p "ok"; }) 205)`);
  expect(names(box, "ok", "--all")).toEqual(["n203", "n204"]);
  expect(box.nixCalls()).toHaveLength(5);
});

test("a set that cannot be loaded is an error", () => {
  expect(withSet('abort "broken"').devshell("search", "x")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("cannot load the package set"),
  });
});

test("a large set is indexed in parts, with progress, and loses nothing", () => {
  const box = withSet(`builtins.listToAttrs (builtins.genList (n: { name = "n\${toString n}"; value = p ""; }) 4500)`);
  expect(box.devshell("search", "n", "--all").stderr).toContain("(44%)");
  const best = box.devshell("search", "n");
  expect(best.stdout.split("\n")).toHaveLength(26);
  expect(best.stderr).toContain("--all for every match");
  expect(names(box, "n", "--all")).toHaveLength(4500);
  const all = Array.from({ length: 4500 }, (_, n) => `n${n}`);
  for (const words of [
    ["n", "2"],
    ["44", "3", "n"],
  ]) {
    const expected = all.filter((name) => words.every((word) => name.includes(word)));
    expect(names(box, ...words, "--all").sort()).toEqual(expected.sort());
  }
});

const MANY = `builtins.listToAttrs (builtins.genList (n: { name = "n\${toString n}"; value = p ""; }) 2500)`;

async function until(isDone: () => boolean): Promise<void> {
  while (!isDone()) await Bun.sleep(100);
}

test("the first search of a large set answers from names and files, while the index is built in the background", async () => {
  // Indexing cannot get past `gate` until the pipe is replaced by a file.
  const box =
    withSet(`${MANY} // { ripgrep = p "Fast"; grep-gone = throw "gone"; grep-bad = abort "no"; ag = p "Like grep";
    python3Packages.grepper = p "A library"; gate = import ./gate.nix; }`);
  box.write("../set/gate.nix", "builtins.readFile ./pipe");
  box.write("../set/pkgs/by-name/ag/ag/package.nix", '{ desktop.description = "x"; meta.description = "Like grep"; }');
  box.must(["mkfifo", "../set/pipe"]);
  const first = box.devshell("search", "grep");
  expect(first.stdout).toMatch(/^ripgrep +1.0 +Fast\npython3Packages.grepper +1.0 +A library\nag +1.0 +Like grep\n$/);
  expect(first.stderr).toContain(
    "only names and some descriptions were searched: the rest are being indexed in the background",
  );
  expect(names(box, "rg")).toEqual(["ripgrep"]);
  expect(names(box, "like", "grep")).toEqual(["ag"]);
  const waiting = box.start(["devshell", "search", "fast"]);
  await waiting.waitFor("indexing the packages");
  box.must(["sh", "-c", "exec 3>../set/pipe; rm ../set/pipe; touch ../set/pipe"]);
  expect((await waiting.done).stdout).toStartWith("ripgrep");
  box.nixCalls();
  expect(box.devshell("search", "grep")).toMatchObject({ stdout: expect.stringContaining("Like grep"), stderr: "" });
  expect(box.nixCalls()).toEqual([]);
});

test("of a local set with many files, the top ones are checked at once and the rest in the background", async () => {
  const box = withSet(`{ top = p (import ./top.nix); deep = p (import ./a/b/deep.nix);
    rest = p (toString (builtins.genList (n: import (./a + "/\${toString n}.nix")) 250)); }`);
  for (let n = 0; n < 250; n++) box.write(`../set/a/${n}.nix`, "null");
  box.write({ "../set/top.nix": '"first"', "../set/a/b/deep.nix": '"first"' });
  expect(names(box, "first")).toEqual(["top", "deep"]);
  box.write("../set/top.nix", '"second"');
  expect(names(box, "first")).toEqual(["deep"]);
  box.write("../set/a/b/deep.nix", '"third"');
  expect(names(box, "first")).toEqual(["deep"]);
  box.must(["sh", "-c", "touch -t 202001010000 ~/.cache/devshell/search/*/sample"]);
  await until(() => box.devshell("search", "third").code === 0);
  expect(names(box, "third")).toEqual(["deep"]);
});

test("the index follows the project's overlays, and is built again when damaged or dropped", () => {
  const box = sandbox({
    "devshell.toml": 'nixpkgs.overlays = ["./overlay.nix"]',
    "overlay.nix": "_: prev: { ours-first = prev.hello; }",
  });
  expect(names(box, "ours-")).toEqual(["ours-first"]);
  box.write("overlay.nix", "_: prev: { ours-second = prev.hello; }");
  expect(names(box, "ours-")).toEqual(["ours-second"]);
  const area = box.path("~/.cache/devshell/search");
  truncateSync(`${area}/${readdirSync(area)[0]}/names`, 10);
  expect(names(box, "ours-")).toEqual(["ours-second"]);
  expect(box.must(["devshell", "gc"])).not.toContain("search index");
  expect(box.must(["devshell", "gc", "--older-than", "0"])).toContain("dropped 1 search index");
});

testWithNixpkgs(
  "the real nixpkgs can be indexed",
  async () => {
    const box = sandbox();
    box.env.DEVSHELL_NIXPKGS = REAL_NIXPKGS;
    expect(names(box, "numpy")[0]).toBe("python3Packages.numpy");
    expect(names(box, "json", "processor")).toContain("jq");
    expect(await box.start(["devshell", "search", "hello", "--all"]).done).toMatchObject({ code: 0 });
    expect(names(box, "ripgrep")[0]).toBe("ripgrep");
    expect(names(box, "requests")[0]).toMatch(/^python\d+Packages\.requests$/);
  },
  900_000,
);
