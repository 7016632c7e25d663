// What an entry writes into devshell.lock, and what stays out of it.
import { expect, test } from "bun:test";
import { HOOK, PKGS } from "../harness/index.ts";
import { history } from "./history.ts";
import { evaluations, newMachine, packages, pinnedProject, readLock, SYSTEMS } from "./scenario.ts";

const trustOf = (box) => JSON.parse(box.must(["devshell", "status", "--json"])).trust;

test("`cd` records the packages, and the project stays allowed in that version alone", async () => {
  const { box, configure } = pinnedProject(`${packages("hello")}[shells.ci]\n${packages("jq")}`);
  box.must(["devshell", "allow"]);
  const t = await box.terminal("bash", { rc: HOOK.bash });
  expect(await t.run("hello")).toBe("Hello, world!");
  expect(Object.keys(readLock(box).packages.hello[0].paths)).toEqual(SYSTEMS);
  expect(readLock(box).packages.jq).toBeUndefined();
  expect(trustOf(box)).toBe("allowed");
  await t.close();
  box.must(["devshell", "--use", "ci", "build"]);
  box.must(["devshell", "lock", "--locked"]);
  configure(packages("cowsay"));
  box.must(["devshell", "build"]);
  expect([Object.keys(readLock(box).packages)[1], trustOf(box)]).toEqual(["cowsay", "changed"]);
});

test("no lock appears while git is at work, and the same pin is recorded afterwards", () => {
  const { box, repo } = pinnedProject(packages("hello"));
  box.commit();
  box.write(".git/hooks/pre-commit", "#!/bin/sh\ndevshell run hello\n");
  box.must(["git", "commit", "--allow-empty", "-m", "hooked"]);
  expect(box.must(["git", "status", "--porcelain"])).toBe("");
  box.must(["git", "bisect", "start"]);
  box.must(["devshell", "run", "hello"]);
  expect(box.must(["git", "status", "--porcelain"])).toBe("");
  box.must(["git", "bisect", "reset"]);
  box.commit("../nixpkgs");
  box.must(["devshell", "run", "hello"]);
  expect(readLock(box)).toMatchObject({ sources: { [repo.url]: { rev: repo.rev } }, packages: { hello: [{}] } });
});

test("a read-only checkout is entered, and its lock is completed once it can be written", () => {
  const { box, configure } = pinnedProject(packages("hello"), {}, { user: true });
  box.must(["devshell", "build"]);
  configure(packages("jq"));
  box.must(["sh", "-c", "chmod a-w . && devshell run jq && chmod u+w . && devshell build"]);
  expect(readLock(box).packages.jq).toBeDefined();
});

test("a version that only mise.local.toml names stays out of the lock", async () => {
  const { box, run } = await history(`imports = ["mise.toml"]\n${packages("hello")}`);
  box.write({ "mise.toml": "", "mise.local.toml": 'tools.go = "1.21"' });
  expect(run("go")).toBe("1.21.5");
  expect(box.read("devshell.lock")).not.toContain("go@");
  box.must(["devshell", "lock"]);
  expect(box.read("devshell.lock")).not.toContain("go@");
});

test("what only devshell.local.toml names is pinned apart, until the team names it too", async () => {
  const { box, net, run } = await history(packages("hello", "go@1.21"));
  const publish = (words: string) => {
    const tool = `(import ${PKGS} { inherit system; }).mkPackage { pname = "mine"; scripts.mine = "echo ${words}"; }`;
    box.write("../secret/default.nix", `{ system, ... }: { mine = ${tool}; }`);
    net.publish("me/secret", "../secret");
  };
  const personal = ["github:me/secret#mine", "nodejs@20"];
  publish("first");
  box.write("devshell.local.toml", packages(...personal));
  expect(run("mine; nodejs; go")).toBe("first\n20.12.2\n1.21.5");
  const shared = box.read("devshell.lock");
  expect(shared).not.toMatch(/secret|nodejs/);
  expect(Object.keys(readLock(box).versions)).toEqual(["go@1.21"]);
  box.must(["devshell", "lock", "--locked"]);
  box.nixCalls();
  box.append("devshell.toml", 'env.A = "b"\n');
  run("true");
  expect(box.nixCalls()).toEqual([]);

  publish("second");
  for (const command of ["add jq", "remove jq", "lock"]) box.must(["devshell", ...command.split(" ")]);
  expect(run("mine")).toBe("first");
  box.must(["devshell", "update", "secret"]);
  expect([run("mine"), box.read("devshell.lock")]).toEqual(["second", shared]);

  publish("third");
  box.write("devshell.toml", packages("hello", ...personal));
  expect(run("mine")).toBe("second");
  expect(Object.keys(readLock(box).sources)).toContain("github:me/secret");
  box.write("devshell.toml", packages("hello"));
  box.must(["devshell", "lock"]);
  expect(box.read("devshell.lock")).not.toMatch(/secret|nodejs/);
  expect(run("mine")).toBe("second");
});

test("a project without a devshell.toml gets no lock file", () => {
  const { box } = pinnedProject(packages("hello"));
  box.write({ "devshell.local.toml": box.read("devshell.toml"), ".envrc": "export A=b\n" });
  box.delete("devshell.toml");
  box.must(["devshell", "run", "hello"]);
  expect(box.devshell("lock").stderr).toMatch(/wrote .*devshell\/locks\//);
  expect(box.exists("devshell.lock")).toBe(false);
  box.must(["devshell", "--locked", "run", "hello"]);
});

test("`lock` with nothing changed starts no Nix, even on a new machine, while --locked evaluates", () => {
  const dropping = `{ system, ... }@args: if system == "x86_64-darwin" then throw "dropped" else import ${PKGS} args`;
  const { box } = pinnedProject(packages("hello"));
  box.write("../nixpkgs/default.nix", dropping);
  box.commit("../nixpkgs");
  box.must(["devshell", "lock"]);
  newMachine(box);
  expect(box.devshell("lock").stderr).toContain("is up to date");
  expect(box.nixCalls()).toEqual([]);
  box.must(["devshell", "lock", "--locked"]);
  expect(evaluations(box)).not.toEqual([]);
});
