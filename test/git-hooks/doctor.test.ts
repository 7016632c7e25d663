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
