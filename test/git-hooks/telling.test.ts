import { expect, test } from "bun:test";
import { chmodSync } from "node:fs";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";
import { commit, git, hookFiles, hooks, install, installed, repository, said } from "./repository.ts";

const CHECK = hooks({ "pre-commit": "echo checked" });

test.each([
  ["lint\ntest", true],
  ["lint; test", true],
  ["lint\necho done", true],
  ["set -e\nlint\ntest", false],
  ["set -euo pipefail\nlint\ntest", false],
  ["lint &&\n  test", false],
  ["lint || exit\ntest", false],
  ['cd "$PRJ_ROOT"\nlint "a;b" # one; two', false],
  ["#!/usr/bin/env python3\nlint()\ntest()", false],
])("whether `check` asks for set -e in %j: %p", (text, warns) => {
  const { code, stderr } = sandbox({ "devshell.toml": hooks({ "pre-commit": text }) }).devshell("check");
  expect([code, stderr.includes("start it with `set -e`")]).toEqual([0, warns]);
});

test("`allow` keeps the shims in step, but only after an install", () => {
  const box = repository({ "devshell.toml": CHECK });
  box.devshell("allow");
  expect(hookFiles(box)).toEqual([]);
  install(box);
  box.write("devshell.toml", hooks({ "commit-msg": "echo added" }));
  expect(box.devshell("allow").stderr).toMatch(/installed git's `commit-msg`\n.*removed git's `pre-commit`/);
  expect([hookFiles(box), commit(box)]).toEqual([["commit-msg"], said("added\n")]);
});

test("`status` and entering name whatever keeps a hook from running", () => {
  const box = installed(CHECK);
  const slot = box.path(".git/hooks/pre-commit");
  const told = (): string[] => [box.devshell("status").stderr, box.devshell("run", "true").stderr];
  const faults: [cause: string, damage: () => unknown, undo?: () => unknown][] = [
    ["not installed", () => box.delete(slot)],
    ["needs installing again", () => chmodSync(slot, 0o644)],
    ["not installed", () => box.write(slot, "#!/bin/sh\n")],
    [
      "core.hooksPath",
      () => git(box, "config", "core.hooksPath", "/dev/null"),
      () => git(box, "config", "--unset", "core.hooksPath"),
    ],
  ];
  for (const [cause, damage, undo] of faults) {
    expect(told()).toEqual(["", ""]);
    damage();
    expect(told()).toEqual([expect.stringContaining(cause), expect.stringContaining(cause)]);
    expect(JSON.parse(box.devshell("status", "--json").stdout).gitHooks[0].message).toContain(cause);
    undo?.();
    install(box);
  }
});

test.each([...SHELLS])("the %s hook says on each cd that a hook would not run", async (shell) => {
  const box = repository({ "devshell.toml": `devshell.motd = ""\n${CHECK}` });
  git(box, "config", "--global", "github.token", "secret-word");
  box.devshell("allow");
  const t = await box.terminal(shell, { rc: HOOK[shell], cwd: "~/", env: { PROJECT: box.project } });
  const enter = async (): Promise<string> => {
    await t.run("cd");
    return t.run('cd "$PROJECT"');
  };
  const notice = "devshell: git hook `pre-commit`: not installed; run `devshell hooks install`";
  expect([await enter(), await enter()]).toEqual([notice, notice]);
  install(box);
  expect(await enter()).toBe("");
  git(box, "config", "core.hooksPath", "/dev/null");
  expect(await enter()).toContain("core.hooksPath");
  expect(box.bash("grep -rl secret-word ~/.cache").stdout).toBe("");
});

test("`run` reminds a terminal to install the hooks, but not a script in a fresh clone", async () => {
  const box = repository({ "devshell.toml": CHECK });
  expect(box.devshell("run", "true").stderr).toBe("");
  const t = await box.terminal("bash");
  for (const _time of [1, 2]) expect(await t.run("devshell run true")).toContain("not installed");
});

test("a script and a launcher hear of a problem once, and again when it comes back", () => {
  const box = installed(`commands.hi = "echo hi"\n${CHECK}`);
  const told = (argv: string[]): boolean[] => [1, 2].map(() => box.run(argv).stderr.includes("not installed"));
  for (const _time of [1, 2]) {
    box.delete(".git/hooks/pre-commit");
    expect(told(["devshell", "run", "true"])).toEqual([true, false]);
    install(box);
    expect(told(["devshell", "run", "true"])).toEqual([false, false]);
  }
  box.delete(".git/hooks/pre-commit");
  expect(told([`${box.must(["devshell", "bin"])}/hi`])).toEqual([false, false]);
});

test("`enable = false` ends the reminder", () => {
  const box = repository({ "devshell.toml": CHECK, "devshell.local.toml": "git.hooks.enable = false" });
  expect([box.devshell("run", "true").stderr, box.devshell("status").stderr]).toEqual(["", ""]);
});
