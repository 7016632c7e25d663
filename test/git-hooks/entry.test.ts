import { expect, test } from "bun:test";
import { chmodSync } from "node:fs";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";
import { COMMIT, commit, git, hookFiles, hooks, installed, repository, said } from "./repository.ts";

const ENABLE = "git.hooks.enable = true\n";
const CHECK = hooks({ "pre-commit": "echo checked" });
const ENTER = ["devshell", "run", "true"];

test("entry installs the hooks but allows nothing, and says so once", () => {
  const box = repository({ "devshell.toml": ENABLE + CHECK });
  expect(box.run(ENTER).stderr).toMatch(/^devshell: installed .*`pre-commit`.*`devshell allow`\n$/);
  expect(box.devshell("run", ...COMMIT)).toEqual(said("checked\n"));
  expect(commit(box)).toMatchObject({ code: 1, stderr: expect.stringContaining("`devshell allow`") });
  box.devshell("allow");
  expect(commit(box)).toEqual(said("checked\n"));
});

test("entry into an allowed project is silent, and starts no git when nothing changed", () => {
  const box = repository({ "devshell.toml": ENABLE + CHECK });
  box.write(`${box.bin}/git`, `#!/bin/sh\necho "$*" >>~/calls\nexec ${Bun.which("git")} "$@"\n`);
  box.devshell("allow");
  expect([box.run(ENTER), hookFiles(box), box.exists("~/calls")]).toEqual([said(""), ["pre-commit"], true]);
  box.delete("~/calls");
  box.append("devshell.toml", 'env.OTHER = "edit"');
  expect([box.run(ENTER), box.exists("~/calls")]).toEqual([said(""), false]);
});

test("entry mends a shim that was deleted, turned off or overwritten", () => {
  const box = installed(ENABLE + CHECK);
  const slot = box.path(".git/hooks/pre-commit");
  for (const damage of [() => box.delete(slot), () => chmodSync(slot, 0o644), () => box.write(slot, "#!/bin/sh\n")]) {
    box.run(ENTER);
    damage();
    box.run(ENTER);
    expect(commit(box)).toEqual(said("checked\n"));
  }
});

test("entry follows the config, down to a [git.hooks] that is gone", () => {
  const box = repository({ "devshell.toml": ENABLE + CHECK });
  const shimsFor = (config: string) => {
    box.write("devshell.toml", config);
    box.must(ENTER);
    return hookFiles(box);
  };
  expect(shimsFor(CHECK)).toEqual([]);
  expect(shimsFor(ENABLE + CHECK)).toEqual(["pre-commit"]);
  expect(shimsFor(ENABLE + hooks({ "pre-push": "true" }))).toEqual(["pre-push"]);
  expect(shimsFor("")).toEqual([]);
});

test("entry leaves what `hooks install` did, and what another named shell needs", () => {
  const box = installed(`${ENABLE}${CHECK}[shells.ci]\n${hooks({ "pre-push": "true" })}`);
  box.must(["devshell", "--use", "ci", "run", "true"]);
  box.must(ENTER);
  expect(hookFiles(box)).toEqual(["pre-commit", "pre-push"]);
  box.write("devshell.toml", "");
  box.must(ENTER);
  expect(hookFiles(box)).toContain("pre-commit");
});

test("entry is silent outside a repository and in a denied project, and installs after `git init`", () => {
  const box = sandbox({ "devshell.toml": ENABLE + CHECK });
  expect(box.run(ENTER)).toEqual(said(""));
  box.commit();
  box.devshell("deny");
  expect([box.run(ENTER), hookFiles(box)]).toEqual([said(""), []]);
  box.devshell("allow");
  expect([box.run(ENTER), hookFiles(box)]).toEqual([said(""), ["pre-commit"]]);
});

test("entry explains a shared core.hooksPath once, writes nothing, and installs when it is gone", () => {
  const box = repository({ "devshell.toml": ENABLE + CHECK });
  git(box, "config", "--global", "core.hooksPath", "~/hooks");
  expect(box.run(ENTER)).toMatchObject({ code: 0, stderr: expect.stringMatching(/^warning: .*share\n.*--force/s) });
  git(box, "config", "user.name", "Other");
  expect([box.run(ENTER), box.exists("~/hooks")]).toEqual([said(""), false]);
  git(box, "config", "--global", "--unset", "core.hooksPath");
  box.run(ENTER);
  expect(hookFiles(box)).toEqual(["pre-commit"]);
});

test("entry goes on when the hooks cannot be written", () => {
  const box = repository({ "devshell.toml": ENABLE + CHECK }, { user: true });
  chmodSync(box.path(".git/hooks"), 0o555);
  expect(box.devshell("run", "echo", "in")).toEqual({
    code: 0,
    stdout: "in\n",
    stderr: expect.stringMatching(/^warning: the git hooks are not installed: .*permission denied/),
  });
});

test("entries at the same moment keep someone else's hook and every project", async () => {
  const folders = ["a", "b", "c", "d"];
  const box = repository(Object.fromEntries(folders.map((name) => [`${name}/devshell.toml`, ENABLE + CHECK])));
  box.write(".git/hooks/pre-commit", "#!/bin/sh\necho theirs\n");
  for (const cwd of folders) box.devshell("allow", { cwd });
  await Promise.all(folders.map((cwd) => box.start(ENTER, { cwd }).done));
  expect(commit(box)).toEqual(said(`theirs\n${"checked\n".repeat(4)}`));
});

test("uninstall says that entry would install again", () => {
  const box = installed(ENABLE + CHECK);
  expect(box.devshell("hooks", "uninstall").stderr).toContain("git.hooks.enable = false");
  box.write("devshell.local.toml", "git.hooks.enable = false");
  box.must(ENTER);
  expect(hookFiles(box)).toEqual([]);
});

test.each([...SHELLS])("the %s hook installs on cd, and then starts no process for it", async (shell) => {
  const box = repository({ "devshell.toml": `devshell.motd = ""\n${ENABLE}${CHECK}` }, { awkward: true });
  box.devshell("allow");
  const t = await box.terminal(shell, { rc: HOOK[shell], cwd: "~/", env: { PROJECT: box.project }, trace: true });
  const enter = 'cd "$PROJECT"';
  expect(await t.run(enter)).toBe("");
  expect(await t.run(COMMIT.join(" "))).toBe("checked");
  await t.run("cd");
  expect(await t.processes(enter)).toMatchObject({ output: "", forks: 0, execs: [] });
  await t.run("cd");
  box.delete(".git/hooks/pre-commit");
  await t.run(enter);
  expect(hookFiles(box)).toEqual(["pre-commit"]);
});
