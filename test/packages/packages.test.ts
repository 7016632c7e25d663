import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { sandbox } from "../harness/index.ts";

const withPackages = (list, more = "") => sandbox({ "devshell.toml": `packages = [${list}]\n${more}` });
const inside = (box, line) => box.must(["devshell", "run", "sh", "-c", line]);
const programs = (box) =>
  inside(box, 'ls "$DEVSHELL_DIR/bin"')
    .split("\n")
    .filter((name) => name !== "menu");

test("a name is an attribute path, and all are resolved in one evaluation", () => {
  const box = withPackages(
    `"pkgs.hello", "python3.pkgs.black", "devshell.cli", "hello", { name = "jq", platforms = ["darwin"] }, { name = "cowsay", platforms = ["linux"] }`,
  );
  expect(programs(box)).toEqual(["black", process.platform === "linux" ? "cowsay" : "jq", "hello"]);
  expect(box.nixCalls().map((line) => line.split(" ")[0])).toEqual(["nix-instantiate", "nix-store"]);
  expect(inside(box, "echo $NIXPKGS_PATH")).toBe(box.env.DEVSHELL_NIXPKGS);
});

test("outputs follow outputsToInstall unless one is named", () => {
  expect(inside(withPackages('"multi"'), 'cd "$DEVSHELL_DIR"; echo */ share/*/')).toBe("bin/ share/ share/man/");
  expect(inside(withPackages('"multi.dev"'), 'cd "$DEVSHELL_DIR"; echo */')).toContain("include/");
});

test("packagesFrom adds the four kinds of input, and not the package", () => {
  expect(programs(sandbox({ "devshell.toml": `packagesFrom = ["with-inputs"]` }))).toEqual([
    "tool1",
    "tool2",
    "tool3",
    "tool4",
  ]);
});

test("bash comes from the set when there are packages, and from the host otherwise", () => {
  const command = `commands = [{ name = "which-bash", command = 'head -1 "$0"' }]`;
  const packaged = withPackages('"hello"', command);
  expect(inside(packaged, "which-bash")).toStartWith(`#!${packaged.store}/`);
  const plain = withPackages('"devshell.cli"', command);
  expect([inside(plain, "which-bash"), plain.nixCalls()]).toEqual([
    `#!${Bun.which("bash", { PATH: plain.env.PATH })}`,
    [],
  ]);
  expect(withPackages("", `devshell.bashPackage = "hello"`).devshell("build").stderr).toContain("has no bin/bash");
});

test("the earlier package wins a collision with one warning, and a priority settles it", () => {
  const box = withPackages('"clash-b", "clash-a", "propagator"');
  const first = box.devshell("run", "clash");
  expect(first.stdout).toBe("clash-b\n");
  expect(first.stderr.match(/^warning.*/gm)).toEqual([
    "warning: `clash-b` and `clash-a` both have `bin/clash`; `clash-b` wins",
  ]);
  expect(box.devshell("run", "clash").stderr).toBe("");
  expect(programs(box)).toContain("hello");
  expect(inside(box, 'test -e "$DEVSHELL_DIR/nix-support" || echo skipped')).toBe("skipped");
  for (const [list, winner] of [
    ['"clash-a", "clash-preferred"', "clash-preferred"],
    ['"clash-a", { name = "clash-b", priority = 3 }', "clash-b"],
  ]) {
    box.write("devshell.toml", `packages = [${list}]`);
    expect(box.devshell("run", "clash")).toMatchObject({
      stdout: `${winner}\n`,
      stderr: expect.not.stringContaining("warning"),
    });
  }
});

test("only a new package starts Nix, and only that one is resolved", () => {
  const box = withPackages('"hello", "jq"');
  box.must(["devshell", "build"]);
  box.nixCalls();
  box.must(["touch", "devshell.toml"]);
  for (const config of [
    `packages = ["hello", "jq"]`,
    `packages = ["hello", "jq"]\nmotd = "new"\nenv.A = 1\ncommands = [{ name = "c", command = "true" }, { package = "jq" }]`,
    `packages = ["hello"]`,
    `packages = ["jq", "hello"]`,
  ]) {
    box.write({ "devshell.toml": config, "../elsewhere/devshell.toml": config });
    for (const cwd of [".", "../elsewhere"])
      expect(box.must(["devshell", "run", "hello"], { cwd })).toBe("Hello, world!");
  }
  expect(box.nixCalls()).toEqual([]);
  box.write("devshell.toml", `packages = ["hello", "jq", "cowsay"]`);
  expect(box.devshell("build").stderr).toStartWith("devshell: looking up cowsay\n");
  expect(box.nixCalls().join()).not.toMatch(/"hello"|-hello-/);
});

test.each([
  ['"helo"', /unknown package `helo`.*did you mean `hello`/s],
  ['"python3.pkgs.blak"', /did you mean `python3.pkgs.black`/],
  ['"python3.pkgs"', /is not a package/],
  ['"unfree"', /unfree license.*allowUnfree = true/s],
  ['"failing"', /`failing` failed to build.*│.*--read-log/s],
])("%s is a short error at its line", (list, expected) => {
  const { stderr, code } = withPackages(`\n"hello",\n${list}`).devshell("build", "--quiet");
  expect(stderr).toMatch(expected);
  expect(stderr).toContain("devshell.toml:3:1");
  expect(stderr).not.toMatch(/while (evaluating|calling)/);
  expect(code).toBe(1);
});

test("nixpkgs' config is passed on, and --verbose shows Nix's trace", () => {
  expect(programs(withPackages('"unfree"', "nixpkgs.config.allowUnfree = true"))).toEqual(["unfree"]);
  expect(withPackages('"unfree"').devshell("build", "--verbose").stderr).toMatch(/while (evaluating|calling)/);
});

test("a DEVSHELL_NIX that is no program is named", () => {
  const { stderr } = withPackages('"hello"').devshell("build", { env: { DEVSHELL_NIX: "/no/such/nix" } });
  expect(stderr).toContain("DEVSHELL_NIX is /no/such/nix");
});

// devshell also looks where installers put Nix. A mount namespace hides those folders from this one test.
const INSTALLED = ["/nix/var/nix/profiles/default/bin", "/run/current-system/sw/bin"].filter(existsSync);
const HIDE = `${INSTALLED.map((folder) => `mount -t tmpfs none ${folder} && `).join("")}exec "$@"`;
const hasNamespaces = Bun.spawnSync(["sh", "-c", "unshare -rm true"]).success;

test.skipIf(INSTALLED.length > 0 && !hasNamespaces)("without Nix the error says how to get it", () => {
  const box = withPackages('"hello"');
  const argv = [...(hasNamespaces ? ["unshare", "-rm", "sh", "-c", HIDE, "sh"] : []), "devshell", "build"];
  const { stderr } = box.run(argv, { env: { PATH: box.pathWithout(/^nix/) } });
  expect(stderr).toMatch(/not installed.*devshell\.toml:1.*nixos\.org/s);
});

test("on a terminal, progress is one line that goes away, and only the announcement of a compile stays", async () => {
  const t = await withPackages('"slow"').terminal(["devshell", "build"], { prompt: false });
  await t.exited;
  expect(t.raw).toContain("building slow");
  expect(t.raw.trim().split("\n")).toEqual([
    expect.stringContaining("from source"),
    expect.stringContaining("/environments/"),
  ]);
});

test("an edit to a local package set is noticed", () => {
  const box = withPackages('"own"');
  const own = (word) => `final: prev: { own = final.mkPackage { pname = "own"; scripts.own = "echo ${word}"; }; }`;
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../pkgs", { "own.nix": own("one") });
  expect([inside(box, "own"), inside(box, "own")]).toEqual(["one", "one"]);
  box.write("../pkgs/own.nix", own("two"));
  expect(inside(box, "own")).toBe("two");
});
