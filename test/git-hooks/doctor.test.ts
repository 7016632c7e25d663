import { expect, test } from "bun:test";
import { git, hookFiles, hooks, install, repository } from "./repository.ts";

test("doctor names what keeps the hooks from running, and runs none of them", () => {
  const config = hooks({ "pre-commit": "true", "fsmonitor-watchman": "touch ~/ran" });
  const box = repository({ "devshell.toml": config, ".githooks/README": "" });
  const findings = () => {
    const { stdout, stderr } = box.devshell("doctor");
    return stdout + stderr;
  };
  expect(findings()).toMatch(/`pre-commit`.*: not installed\n.*devshell hooks install/);
  expect(hookFiles(box)).toEqual([]);
  install(box);
  expect(findings()).not.toContain("devshell hooks install");
  box.append("devshell.toml", 'env.CHANGED = "yes"');
  expect(findings()).toMatch(/hooks that you allowed last\n.*devshell allow/);
  git(box, "config", "core.fsmonitor", ".git/hooks/fsmonitor-watchman");
  git(box, "config", "core.hooksPath", ".githooks");
  expect(findings()).toMatch(/cannot be installed: .*tracked/);
  expect(box.exists("~/ran")).toBe(false);
});

test("in a part of a monorepo, the subcommands point to the top's hooks", () => {
  const box = repository({
    "devshell.toml": hooks({ "pre-commit": "echo checked" }),
    "api/devshell.toml": 'extends = ".."',
  });
  for (const action of ["install", "list", "run pre-commit"]) {
    const advice = `devshell -C .. hooks ${action}`;
    expect(box.devshell("hooks", ...action.split(" "), { cwd: "api" }).stderr).toContain(`\`${advice}\``);
    const { stdout, stderr, code } = box.bash(advice, { cwd: "api" });
    expect(code).toBe(0);
    expect(stdout + stderr).toMatch(/installed|checked/);
  }
});
