import { describe, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { compareVersions, familyName, fits, nearestVersions } from "../../src/nix/versions/numbering.ts";
import { buildError } from "../packages/fixtures.ts";
import { history, INDEX, PAST, PRESENT } from "./history.ts";
import { editLock, evaluations, packages, readLock, SYSTEMS } from "./scenario.ts";

test("three historic versions enter, and a teammate needs one Nix process and no GitHub", async () => {
  const names = packages("nodejs@20.11.1", "go@1.21", "terraform@1.4.6", "hello");
  const { box, net, revisions, downloaded, run } = await history(names, PAST, { cache: true });
  const { stdout, stderr } = box.devshell("run", "sh", "-c", "nodejs; go; terraform");
  expect({ stdout, stderr }).toMatchObject({ stdout: "20.11.1\n1.21.5\n1.4.6\n" });
  expect(stderr).toMatch(/getting nixpkgs of 2022-03-01 \(\w{7}\) for nodejs@20.11.1, go@1.21\n/);
  expect(downloaded()).toEqual([0, 2]);
  box.must(["devshell", "lock"]);
  const lock = readLock(box);
  expect(lock.version).toBe(2);
  expect(lock.versions).toEqual({
    "nodejs@20.11.1": { ...revisions[2], attribute: "nodejs_20", version: "20.11.1" },
    "go@1.21": { ...revisions[2], attribute: "go_1_21", version: "1.21.5" },
    "terraform@1.4.6": { ...revisions[0], attribute: "terraform", version: "1.4.6" },
  });
  expect(Object.keys(lock.packages["go@1.21"][0].paths)).toEqual(SYSTEMS);
  expect(
    readdirSync(box.store).filter((name) => name.endsWith("-source") && box.exists(`${box.store}/${name}/zz.nix`)),
  ).toEqual([]);

  net.fillCache();
  net.newMachine();
  box.nixCalls();
  net.requests();
  expect(run("nodejs; go; terraform")).toBe("20.11.1\n1.21.5\n1.4.6");
  expect(box.nixCalls()).toEqual([expect.stringMatching(/^nix-store /)]);
  expect(net.requests().filter(({ url }) => url.includes("github"))).toEqual([]);
  box.must(["devshell", "lock", "--locked"]);
  expect(net.requests().filter(({ url }) => url.includes(INDEX))).toEqual([]);

  box.must(["devshell", "remove", "nodejs", "go", "terraform"]);
  expect(Object.keys(readLock(box))).toEqual(["packages", "sources", "version"]);
  expect(readLock(box).version).toBe(1);
});

test("the pinned nixpkgs comes first; a later package joins a revision of the lock", async () => {
  const { box, net, revisions, downloaded, run } = await history(packages("nodejs@22"));
  expect(run("nodejs")).toBe("22.2.0");
  expect(net.requests().filter(({ url }) => url.includes(INDEX))).toEqual([]);
  expect(box.devshell("add", "nodejs@20.10").stderr).toContain("added nodejs@20.10 (20.10.0)");
  expect(downloaded()).toEqual([1]);
  box.must(["devshell", "add", "terraform@1.5.7"]);
  expect(net.requests()).toEqual([]);
  expect(readLock(box).versions["terraform@1.5.7"].rev).toBe(revisions[1]?.rev);
  box.nixCalls();
  box.append("devshell.toml", 'env.A = "b"\n');
  expect(run("terraform")).toBe("1.5.7");
  expect(evaluations(box)).toEqual([]);
});

test("a version works in an extra, a variable, a menu entry, for another system and with -p", async () => {
  const config = `language.node.package = "nodejs@14"
env.TF.package = "terraform@1.4"
commands = [{ package = "jq@1.5" }]
devshell.packages = [{ name = "go@1.21.4", platforms = ["darwin"] }]`;
  const { box, run } = await history(config);
  expect(run("nodejs; $TF/bin/terraform; jq")).toBe("14.21.3\n1.4.6\n1.5");
  box.must(["devshell", "lock"]);
  expect(Object.keys(readLock(box).packages["go@1.21.4"][0].paths)).toEqual(["aarch64-darwin", "x86_64-darwin"]);
  box.must(["devshell", "allow"]);
  const before = box.read("devshell.lock");
  const typed = (cwd: string) => box.must(["devshell", "run", "-p", "terraform@1.6", "--", "terraform"], { cwd });
  expect(typed(".")).toBe("1.6.0");
  expect(box.read("devshell.lock")).toBe(before);
  expect(typed(box.home)).toBe("1.6.0");
  box.nixCalls();
  typed(".");
  expect(box.nixCalls()).toEqual([]);
});

test("errors name the nearest versions, or why the index could not be asked", async () => {
  const { box, net } = await history(packages("hello"));
  box.must(["devshell", "lock"]);
  const before = box.read("devshell.lock");
  const error = (name: string, more = "") => {
    box.write("devshell.toml", packages(name) + more);
    return buildError(box);
  };
  net.fail(INDEX, 503);
  expect(error("nodejs@20")).toMatch(/no version 20 of `nodejs`.*it has 22.2.0.*cannot be looked up.*503/s);
  net.heal();
  expect(error("nodejs@20.11.0")).toMatch(/nearest are 14.21.3, 20.10.0, 20.11.1, 20.12.2\n.*search nodejs --versions/);
  expect(error("nodjs@20")).toContain("did you mean `nodejs@20`");
  expect(error("nodejs@20", "nixpkgs.version_index = false")).toContain("the version index is turned off");
  expect(error("nodejs@20", 'nixpkgs.version_index = "./absent"')).toContain("it has no revisions.json");
  box.write("devshell.toml", packages("nodejs@20"));
  expect(box.devshell("build", "--locked").stderr).toContain("no pin for `nodejs@20`, and --locked forbids");
  expect(box.read("devshell.lock")).toBe(before);

  box.write("devshell.toml", `${packages("nodejs@20")}nixpkgs.version_index = "../index"`);
  box.must(["devshell", "lock"]);
  editLock(box, (lock) => {
    lock.versions["nodejs@20"].rev = "../../other/repo/main";
  });
  expect(buildError(box)).toContain("`versions.nodejs@20.rev` is missing or malformed");
});

test("the index is only a hint", async () => {
  const { box, net, attrs, revisions, publishIndex, run } = await history("");
  attrs.nodejs_20 = { ...attrs.nodejs_20, "20.99.0": 3, "20.98.0": 77, "20.97.0": "3" as never };
  attrs.ghost = { "1.0": 1 };
  Object.assign(revisions[0] as object, { narHash: revisions[1]?.narHash });
  Object.assign(revisions[2] as object, { rev: "../../other/repo/main" });
  publishIndex();
  box.write("devshell.toml", packages("nodejs@20"));
  expect(box.devshell("build").stderr).toMatch(/`nodejs@20` is 20.12.2, although.*has nodejs_20 20.12.2, not 20.99.0/s);
  expect(run("nodejs")).toBe("20.12.2");
  const before = box.read("devshell.lock");
  expect(box.devshell("add", "ghost@1").stderr).toContain("has no package ghost");
  expect(box.devshell("add", "terraform@1.4").stderr).toContain("has another hash than the index says");
  const { stderr } = box.devshell("add", "nodejs@20.11.1");
  expect(stderr).toContain("there is no version 20.11.1");
  expect(stderr).not.toContain("other/repo");
  box.write("../index/revisions.json", "[]");
  net.publish(INDEX, "../index");
  expect(box.devshell("add", "jq@9").stderr).toContain("do not belong together");
  expect(box.read("devshell.lock")).toBe(before);
});

test("update moves a package within what was asked for, and back to nixpkgs once that has caught up", async () => {
  const world = await history(packages("nodejs@20", "go@1.21", "terraform@1.5.7", "jq", "cowsay"));
  const { box, net, run } = world;
  const update = (...args: string[]) => box.must(["devshell", "update", ...args]).replace(/^github:.*\n?/, "");
  box.must(["devshell", "lock"]);
  const first = readLock(box);
  expect(update("nodejs")).toBe("nodejs@20: up to date at 20.12.2");
  expect(readLock(box)).toEqual(first);

  world.addRevision({ nodejs_20: "20.13.0", nodejs_22: "22.3.0", go_1_21: "1.21.6", jq: "1.8" });
  world.publishIndex();
  expect(update("--dry-run")).toBe("  go@1.21    1.21.5 → 1.21.6\n  nodejs@20  20.12.2 → 20.13.0");
  expect(readLock(box)).toEqual(first);
  expect(update("nodejs")).toBe("  nodejs@20  20.12.2 → 20.13.0");
  expect(update("jq")).toBe("  jq  1.7 → 1.8");
  expect(run("nodejs; go; jq")).toBe("20.13.0\n1.21.5\n1.8");
  expect(readLock(box).sources).toEqual(first.sources);
  expect(box.devshell("update", "cowsay").stderr).toContain("`devshell update nixpkgs` moves it");
  expect(box.devshell("update", "nodejs@22").stderr).toContain("devshell add nodejs@22");

  const held = box.read("devshell.lock");
  box.delete("~/.cache/nix");
  net.fail(INDEX, 403);
  expect(box.devshell("update", "go")).toMatchObject({ code: 1, stderr: expect.stringContaining("403") });
  expect(box.read("devshell.lock")).toBe(held);
  world.publishPresent({ ...PRESENT, jq: "1.8.1", nodejs_20: "20.1.0" });
  expect(update("nixpkgs")).toBe("  jq  1.8 → 1.8.1");
  expect(Object.keys(readLock(box).versions)).toEqual(["go@1.21", "nodejs@20", "terraform@1.5.7"]);
});

test("update outside a project moves the versions that -p has pinned", async () => {
  const world = await history("");
  const cwd = world.box.home;
  const go = () => world.box.must(["devshell", "run", "-p", "go@1.21", "--", "go"], { cwd });
  expect(go()).toBe("1.21.5");
  world.addRevision({ go_1_21: "1.21.6" });
  world.publishIndex();
  expect(world.box.must(["devshell", "update", "go"], { cwd })).toBe("  go@1.21  1.21.5 → 1.21.6");
  expect(go()).toBe("1.21.6");
});

describe("version numbers", () => {
  test("are in order", () => {
    const ordered = [
      "1.1.1",
      "1.1.1w",
      "1.9",
      "1.10",
      "1.10.1",
      "3.14.0a1",
      "3.14.0b2",
      "3.14.0rc1",
      "3.14.0",
      "8u92",
      "8u402",
    ];
    expect(ordered.toReversed().sort(compareVersions)).toEqual(ordered);
    expect(nearestVersions("3.14.1", ordered)).toEqual(["1.10.1", "3.14.0", "8u92", "8u402"]);
  });

  test.each([
    ["3.11.9", "3.1", false],
    ["3.11.9", "3.11", true],
    ["1.20", "1.20.0", true],
    ["1.20", "1.20.1", false],
    ["8u402", "8", true],
  ])("%s fits %s: %p", (version, wanted, result) => expect(fits(version, wanted)).toBe(result));

  test("are no part of a family's name", () => {
    const names = ["python3", "python@3.12", "python312", "nodejs-18_x", "go_1_22", "nodejs-slim", "python3Full"];
    expect(names.map(familyName).join(" ")).toBe("python python python nodejs go nodejs-slim python3Full");
  });
});
