// What old versions bring with them: insecure packages, old arguments, and systems that a nixpkgs lacks.
import { expect, test } from "bun:test";
import { defaultNixpkgs } from "../../src/nix/lock/nixpkgs-source.ts";
import { droppedSystemProblem } from "../../src/nix/packages/refused-system.ts";
import { PKGS } from "../harness/paths.ts";
import { buildError } from "../packages/fixtures.ts";
import { history, PRESENT } from "./history.ts";
import { HERE, packages, readLock, SYSTEMS } from "./scenario.ts";

/** Node.js 16 is insecure, and so is the OpenSSL that it needs. nixpkgs words its refusal like this. */
const INSECURE = `final: prev: let
  guarded = name: value:
    if builtins.elem name (final.config.permittedInsecurePackages or [ ]) then value
    else throw "Package ‘\${name}’ in /pkgs/x.nix:1 is marked as insecure, refusing to evaluate.\\n\\nKnown issues:\\n - CVE-2023-0001\\n";
  guard = value: guarded "nodejs-16.20.2" (guarded "openssl-1.1.1w" value);
  plain = prev.nodejs_16;
  paths = { outPath = guard plain.outPath; drvPath = guard plain.drvPath; };
in { nodejs_16 = plain // paths // { out = plain.out // paths; }; }`;

async function insecureWorld() {
  const world = await history(packages("hello"), []);
  world.addRevision({ nodejs_16: "16.20.2" }, { "zzz.nix": INSECURE });
  world.publishIndex();
  return world;
}

test("an insecure version gets the line that accepts it, which --allow-insecure writes", async () => {
  const { box, run } = await insecureWorld();
  const refused = box.devshell("add", "nodejs@16");
  expect(refused.code).toBe(1);
  expect(refused.stderr).toMatch(
    /CVE-2023-0001.*from source.*permittedInsecurePackages = \["nodejs-16.20.2", "openssl-1.1.1w"\].*--allow-insecure/s,
  );
  expect(box.read("devshell.toml")).toBe(packages("hello"));
  box.must(["devshell", "add", "--allow-insecure", "nodejs@16"]);
  expect(Bun.TOML.parse(box.read("devshell.toml")).nixpkgs).toEqual({
    config: { permittedInsecurePackages: ["nodejs-16.20.2", "openssl-1.1.1w"] },
  });
  expect(run("nodejs")).toBe("16.20.2");
  box.write("devshell.toml", packages("nodejs@16"));
  expect(buildError(box)).toContain('config.permittedInsecurePackages = ["nodejs-16.20.2", "openssl-1.1.1w"]');
  // numtide/devshell would refuse that line in the shared file.
  box.write("shell.nix", "devshell.importTOML ./devshell.toml");
  expect(buildError(box)).toMatch(/add to devshell\.local\.toml.*\["nodejs-16.20.2", "openssl-1.1.1w"\]/s);
});

test("on a terminal, add asks once about a package and its parts", async () => {
  const { box } = await insecureWorld();
  const t = await box.terminal("bash");
  const answer = async (reply: string) => {
    t.start("devshell add nodejs@16");
    await t.waitFor("Accept nodejs-16.20.2 and openssl-1.1.1w, and say so in devshell.toml? [y/N]");
    t.send(reply);
    return t.finish();
  };
  expect(await answer("\n")).toContain("nodejs-16.20.2 was not accepted");
  expect(box.read("devshell.toml")).toBe(packages("hello"));
  expect(await answer("yes\n")).toContain("added nodejs-16.20.2, openssl-1.1.1w to permittedInsecurePackages");
});

test("an accepted version comes from the last revision that the cache has built", async () => {
  const past = ["16.19.0", "16.20.0", "16.20.1"].map((version) => ({ nodejs_16: version }));
  const { box, net, revisions, publishPresent } = await history(packages("hello"), past, { cache: true });
  publishPresent({ nodejs_16: "16.20.2" }, { "zzz.nix": INSECURE });
  net.standIn({ except: "16.20.[12]|^bash" });
  const { stderr } = box.devshell("add", "--allow-insecure", "nodejs@16");
  expect(stderr).toMatch(/no binary cache has nodejs 16.20.2, so `nodejs@16` is 16.20.0 from nixpkgs of 2021/);
  expect(stderr).not.toMatch(/building .*nodejs/);
  const pin = { ...revisions[1], attribute: "nodejs_16", version: "16.20.0" };
  expect(readLock(box).versions).toEqual({ "nodejs@16": pin });
  box.must(["devshell", "update"]);
  expect(readLock(box).versions).toEqual({ "nodejs@16": pin });
});

test("any version that fits is taken, however the index spells it and wherever nixpkgs keeps it", async () => {
  const { box, net, attrs, publishIndex, publishPresent } = await history("", [{ jdk17: "17.0.12", jdk11: "11.0.2" }]);
  Object.assign(attrs, { jdk17: { "17.0.15+6": 0 }, jdk11: { "11.0.2+9": 0 } });
  publishIndex();
  const beam = `_: prev: let at = version: prev.hello // { inherit version; }; in
    { rust = { }; beamPackages.elixir_1_20 = at "1.20.2"; beam29Packages.erlang = at "29.0"; beam25Packages = throw "gone"; }`;
  publishPresent({ elixir: "1.18.4" }, { "zzz.nix": beam });
  const { stderr } = box.devshell("add", "jdk@17", "elixir@1.20", "erlang@29");
  expect(stderr).toMatch(/jdk@17 \(17.0.12\).*elixir@1.20 \(1.20.2\).*erlang@29 \(29.0\)/s);
  box.must(["devshell", "update"]);
  expect(box.devshell("add", "jdk@11").stderr).not.toContain("warning");
  box.delete("~/.cache/devshell/versions");
  net.fail("multiverse", 503);
  expect(box.devshell("add", "rust@1.80")).toMatchObject({
    code: 1,
    stderr: expect.not.stringContaining("mean `rust@"),
  });
});

const dropping = (system: string) => ({
  "default.nix": `{ system, ... }@args:
    if system == "${system}" then throw "Nixpkgs 26.11 has dropped support for ${system}." else import ${PKGS} args`,
});

test("a default system that nixpkgs refuses as a whole is skipped in silence, and a listed one is not", async () => {
  const { box, publishPresent } = await history(packages("hello"), []);
  const other = HERE === "x86_64-darwin" ? "aarch64-linux" : "x86_64-darwin";
  publishPresent(PRESENT, dropping(other));
  for (const command of [["add", "jq"], ["lock"], ["update"]])
    expect(box.devshell(...command)).toMatchObject({ code: 0, stderr: expect.not.stringContaining("warning") });
  expect(Object.keys(readLock(box).packages.jq[0].paths)).toEqual(SYSTEMS.filter((system) => system !== other));
  box.append("devshell.toml", `nixpkgs.systems = ["${HERE}", "${other}"]\n`);
  expect(box.devshell("lock").stderr.match(/warning: .*/g)).toEqual([
    `warning: [nixpkgs] systems lists ${other}, but the project's nixpkgs has no packages for it`,
  ]);
});

test("whoever enters on a refused system is told why", async () => {
  const { box, publishPresent } = await history(packages("hello"), []);
  publishPresent(PRESENT, dropping(HERE));
  expect(buildError(box)).toContain(`the project's nixpkgs has no packages for ${HERE}`);
  const problem = droppedSystemProblem("error: Nixpkgs 26.11 has dropped support for x86_64-darwin.");
  expect(problem?.help).toContain('url = "github:NixOS/nixpkgs/nixpkgs-26.05-darwin"');
});

test("an Intel Mac defaults to 26.05, unless the team has pinned the usual default", () => {
  const [usual, intel] = ["nixpkgs-unstable", "nixpkgs-26.05-darwin"].map((ref) => `github:NixOS/nixpkgs/${ref}`);
  expect(defaultNixpkgs([], "x86_64-darwin")).toBe(intel);
  expect(defaultNixpkgs([], "aarch64-darwin")).toBe(usual);
  expect(defaultNixpkgs([usual], "x86_64-darwin")).toBe(usual);
  expect(defaultNixpkgs([intel], "x86_64-linux")).toBe(intel);
});

test("a range, a Yarn that nixpkgs names otherwise and a program's name get what to write", async () => {
  const { box } = await history("");
  expect(box.devshell("add", "nodejs@20.x", "jq@^1.6", "yarn@4").stderr).toMatch(
    /write `nodejs@20`.*write `jq@1.6`.*package_manager = "yarn@4"/s,
  );
  expect(box.devshell("search", "java", "--versions").stderr).toMatch(/looking up java\n.*did you mean `jdk`/s);
});

test("search --versions lists those of the pinned nixpkgs and of the index", async () => {
  const { box, net } = await history("");
  const search = (...args: string[]) => box.devshell("search", "--versions", ...args);
  expect(search("nodejs").stdout.split("\n").slice(0, 3)).toEqual([
    "nodejs@22.2.0      in the pinned nixpkgs",
    "nodejs@21.0.0-rc1  in nixpkgs of 2023-03-01",
    "nodejs@20.12.2     in nixpkgs of 2023-03-01",
  ]);
  expect(JSON.parse(search("go@1.21", "--json").stdout)).toEqual([
    { version: "1.21.5", attribute: "go_1_21", date: "2023-03-01", pinned: false },
    { version: "1.21.4", attribute: "go_1_21", date: "2021-03-01", pinned: false },
  ]);
  expect(search("terrafrom")).toMatchObject({ code: 1, stderr: expect.stringContaining("did you mean `terraform`") });
  expect(search("go", "jq").code).toBe(2);
  box.delete("~/.cache");
  net.fail("multiverse", 503);
  expect(search("go", "--json")).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringMatching(/HTTP 503.*the pinned nixpkgs has 1\.25\.0/s),
  });
  expect(search("go", "--offline")).toMatchObject({
    code: 0,
    stdout: "go@1.25.0  in the pinned nixpkgs\n",
    stderr: expect.stringContaining("only the pinned nixpkgs was searched"),
  });
});

test("an old revision gets only the arguments that it takes, and no system that it never had", async () => {
  const world = await history(`${packages("jq@1.7")}nixpkgs.config.allowUnfree = true\n`, []);
  const other = SYSTEMS.find((system) => system !== HERE);
  // Before 2017 nixpkgs took no overlays. For a system that it does not know, it plans to use the machine's compiler.
  const old = `{ system, config }: import ${PKGS} { inherit system config; } // { stdenv.cc.nativeTools = system == "${other}"; }`;
  world.addRevision({ jq: "1.7" }, { "default.nix": old });
  world.publishIndex();
  world.publishPresent({ jq: "1.8" });
  expect(world.box.devshell("lock").stderr).toMatch(
    new RegExp(`not available for \`${other}\`.*it comes from nixpkgs of 2020-03-01`, "s"),
  );
  expect(Object.keys(readLock(world.box).packages["jq@1.7"][0].paths)).toEqual(SYSTEMS.filter((one) => one !== other));
  expect(world.run("jq")).toBe("jq-1.7");
});
