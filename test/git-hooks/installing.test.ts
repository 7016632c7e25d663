import { expect, test } from "bun:test";
import { chmodSync, lstatSync, readFileSync, readlinkSync, renameSync, symlinkSync } from "node:fs";
import { sandbox } from "../harness/sandbox.ts";
import {
  addRemote,
  COMMIT,
  commit,
  failed,
  git,
  hookFiles,
  hooks,
  install,
  installed,
  killedAt,
  repository,
  said,
} from "./repository.ts";

const OURS = hooks({ "pre-commit": "echo ours" });
const THEIRS = "#!/bin/sh\necho theirs\n";
const SLOT = ".git/hooks/pre-commit";

test("shims are the same everywhere, and neither git's config nor the work tree changes", () => {
  const box = repository({ "devshell.toml": `devshell.packages = ["hello"]\n${OURS}` });
  const config = box.read(".git/config");
  install(box);
  expect(box.read(SLOT)).toBe(installed(hooks({ "pre-commit": "other" })).read(SLOT));
  expect(box.read(SLOT)).not.toContain("/store");
  expect([box.read(".git/config"), git(box, "status", "-s")]).toEqual([config, ""]);
  const { ino } = lstatSync(box.path(SLOT));
  install(box);
  expect(lstatSync(box.path(SLOT)).ino).toBe(ino);
  box.devshell("hooks", "uninstall");
  expect([hookFiles(box), box.exists(".git/devshell-hooks"), commit(box)]).toEqual([[], false, said("")]);
});

test("a hook that is removed or emptied loses its shim, and install shows what it allows", () => {
  const box = installed(OURS + hooks({ "pre-push": "a", "commit-msg": "b" }));
  box.write({ "devshell.toml": hooks({ "pre-push": "a", "post-merge": "c", "pre-commit": "" }) });
  expect(box.devshell("hooks", "list")).toMatchObject({
    stdout: `pre-commit  no longer in the config
commit-msg  no longer in the config
post-merge  not installed
pre-push    installed\n`,
    stderr: expect.stringContaining("the project has changed"),
  });
  expect(box.devshell("hooks", "install").stderr).toMatch(
    /\+git.hooks.post-merge.*removed `pre-commit` and `commit-msg`/s,
  );
  expect(hookFiles(box)).toEqual(["post-merge", "pre-push"]);
});

test("two worktrees have different hooks, and a new one needs no install", () => {
  const box = installed(hooks({ "pre-commit": 'echo main "${PRJ_ROOT##*/}"' }));
  git(box, "worktree", "add", "-q", "../other");
  const other = { cwd: "../other" };
  expect(commit(box, other)).toEqual(said("main other\n"));
  expect(box.devshell("run", "git", "-C", "../other", ...COMMIT.slice(1))).toEqual(said("main other\n"));
  box.write("../other/devshell.toml", hooks({ "commit-msg": "echo other" }));
  expect(commit(box, other).stderr).toMatch(/devshell.toml changed, and waits.*\nmain other\n$/);
  install(box, "../other");
  expect([commit(box), commit(box, other)]).toEqual([said("main project\n"), said("other\n")]);
  git(box, "worktree", "remove", "--force", "../other");
  install(box);
  expect(hookFiles(box)).toEqual(["pre-commit"]);
});

test("the worktrees of a bare repository work", () => {
  const box = repository({ "devshell.toml": OURS });
  git(box, "clone", "-q", "--bare", ".", "../bare.git");
  git(box, "-C", "../bare.git", "worktree", "add", "-q", "../tree");
  install(box, "../tree");
  expect(commit(box, { cwd: "../tree" })).toEqual(said("ours\n"));
});

test("a branch without the project has no hooks, and a moved repository keeps its own", () => {
  const box = installed(OURS);
  git(box, "checkout", "-qb", "without");
  git(box, "rm", "-q", "devshell.toml");
  expect(commit(box)).toEqual(said(""));
  git(box, "checkout", "-q", "main");
  renameSync(box.project, box.path("../moved"));
  const moved = { cwd: "../moved" };
  expect(commit(box, moved)).toMatchObject({ code: 1, stderr: expect.stringContaining("`devshell allow`") });
  box.devshell("allow", moved);
  expect(commit(box, moved)).toEqual(said("ours\n"));
});

test("a project whose folder is renamed stops git until its hooks are installed again", () => {
  const box = repository({ "a/devshell.toml": OURS, "example/devshell.toml": hooks({ "post-merge": "false" }) });
  install(box, "a");
  git(box, "mv", "a", "b");
  const stopped = { code: 1, stderr: expect.stringMatching(/has moved to b\/devshell.toml\n.*\/b' hooks install/) };
  expect(commit(box)).toMatchObject(stopped);
  box.commit();
  expect(commit(box)).toMatchObject(stopped);
  install(box, "b");
  expect(commit(box)).toEqual(said("ours\n"));
});

test("projects in subfolders each get their hook run, in their own environment, with all of stdin", () => {
  const config = (name: string, code: number) =>
    `env.NAME = "${name}"\n${hooks({ "pre-push": `echo $NAME $(wc -l) "\${PWD##*/}" >&2; exit ${code}` })}`;
  const box = repository({ "a b/devshell.toml": config("a", 1), "c/d/devshell.toml": config("d", 0) });
  addRemote(box);
  for (const folder of ["c/d", "a b"]) install(box, folder);
  const push = ["git", "push", "-q", "origin", "main", "main:second"];
  const both = { code: 1, stderr: expect.stringMatching(/^a 2 project\n.*exit code 1\nd 2 project\n/) };
  expect(box.run(push)).toMatchObject(both);
  expect(box.devshell("run", ...push, { cwd: "c/d" })).toMatchObject(both);
  box.devshell("hooks", "uninstall", { cwd: "a b" });
  expect(box.run(push)).toEqual(said("d 2 project\n"));
  box.delete("c");
  box.devshell("hooks", "uninstall");
  expect(hookFiles(box)).toEqual([]);
});

test("a submodule and its parent each have their own hooks", () => {
  const box = installed(OURS, { "../library/devshell.toml": hooks({ "pre-commit": "echo library; exit 1" }) });
  box.commit("../library");
  git(box, "-c", "protocol.file.allow=always", "submodule", "add", "-q", box.path("../library"), "library");
  install(box, "library");
  expect(hookFiles(box, ".git/modules/library/hooks")).toEqual(["pre-commit"]);
  const refused = { code: 1, stderr: `library\n${failed("pre-commit", 1)}` };
  expect(commit(box, { cwd: "library" })).toMatchObject(refused);
  expect(box.devshell("run", "git", "-C", "library", ...COMMIT.slice(1))).toMatchObject(refused);
  expect(commit(box)).toEqual(said("ours\n"));
});

test("outside an environment the hooks are those of the shell that install was given", () => {
  const box = installed(`${OURS}[shells.strict]\n${hooks({ "pre-commit": "echo strict" })}`);
  expect(commit(box)).toEqual(said("ours\n"));
  expect(box.devshell("--use", "strict", "run", ...COMMIT)).toEqual(said("strict\n"));
  box.devshell("--use", "strict", "hooks", "install");
  expect(commit(box)).toEqual(said("strict\n"));
});

test("someone else's hook runs first with the same arguments and stdin, and comes back byte for byte", () => {
  const box = repository({ "devshell.toml": hooks({ "pre-push": "echo ours $1 $(wc -c) >&2" }) });
  const slot = box.path(".git/hooks/pre-push");
  const theirs = Buffer.from("#!/bin/sh\necho theirs $1 $(wc -c) >&2\n[ -e ok ] # \xff\r", "latin1");
  box.write(slot, theirs);
  chmodSync(slot, 0o750);
  addRemote(box);
  expect(box.devshell("hooks", "install").stderr).toContain("kept the pre-push hook");
  install(box);
  expect(box.devshell("hooks", "list").stdout).toBe("pre-push  installed, after .git/hooks/before-devshell.pre-push\n");
  const push = ["git", "push", "-q", "origin", "main"];
  expect(box.run(push)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^theirs origin 114\n.*before-devshell.pre-push failed with exit code 1\nerror/),
  });
  box.write("ok", "");
  expect(box.run(push)).toEqual(said("theirs origin 114\nours origin 114\n"));
  box.devshell("hooks", "uninstall");
  expect([readFileSync(slot), lstatSync(slot).mode & 0o777]).toEqual([theirs, 0o750]);
  expect([hookFiles(box), box.exists(".git/hooks.devshell")]).toEqual([["pre-push"], false]);
});

test("a kept link still leads to its script, which sees its own name and the files beside it", () => {
  const script = '#!/bin/sh\n. "$(dirname "$0")/library.sh"\necho "$(basename "$0") $WORD"\n';
  const box = repository({ "devshell.toml": OURS, "scripts/any": script });
  box.write(".git/hooks/library.sh", "WORD=found");
  symlinkSync("../../scripts/any", box.path(SLOT));
  install(box);
  expect(commit(box)).toEqual(said("pre-commit found\nours\n"));
  box.write("devshell.toml", "");
  install(box);
  expect(readlinkSync(box.path(SLOT))).toBe("../../scripts/any");
  expect(box.read("scripts/any")).toBe(script);
});

test("a hook that was turned off stays off, and is kept", () => {
  const box = repository({ "devshell.toml": OURS });
  box.write(SLOT, THEIRS);
  chmodSync(box.path(SLOT), 0o644);
  install(box);
  expect(commit(box)).toEqual(said("ours\n"));
  box.devshell("hooks", "uninstall");
  expect(box.read(SLOT)).toBe(THEIRS);
});

test("nothing is lost when another program overwrites the shim or someone edits it", () => {
  const box = repository({ "devshell.toml": OURS });
  const newer = "#!/bin/sh\necho newer\n";
  for (const text of [THEIRS, THEIRS, newer]) {
    box.write(SLOT, text);
    install(box);
  }
  expect(commit(box)).toEqual(said("newer\nours\n"));
  box.append(SLOT, "echo my line\n");
  expect(box.devshell("hooks", "uninstall").stderr).toContain("shim was edited");
  const aside = ["before-devshell.pre-commit.1", "before-devshell.pre-commit.2"];
  expect(hookFiles(box)).toEqual([...aside, "pre-commit"]);
  expect(hookFiles(box).map((name) => box.read(`.git/hooks/${name}`))).toEqual([
    THEIRS,
    expect.stringContaining("echo my line"),
    newer,
  ]);
});

test("a hook manager that moves the shim aside and calls it makes no loop", () => {
  const box = installed(OURS);
  renameSync(box.path(SLOT), box.path(`${SLOT}.legacy`));
  box.write(SLOT, '#!/bin/sh\n"$(dirname "$0")/pre-commit.legacy" && echo manager\n');
  expect(commit(box)).toEqual(said("ours\nmanager\n"));
  install(box);
  expect(commit(box)).toEqual(said("manager\nours\n"));
  box.devshell("hooks", "uninstall");
  expect(commit(box)).toEqual(said("manager\n"));
});

test("links left by numtide/devshell are replaced, whether or not they still lead anywhere", () => {
  const shims = `../store/${"a".repeat(32)}-git.hook.shims/bin`;
  const box = repository({ "devshell.toml": OURS + hooks({ "commit-msg": "true" }), [`${shims}/pre-commit`]: THEIRS });
  for (const name of ["pre-commit", "commit-msg"])
    symlinkSync(box.path(`${shims}/${name}`), box.path(`.git/hooks/${name}`));
  install(box);
  expect([hookFiles(box), commit(box)]).toEqual([["commit-msg", "pre-commit"], said("ours\n")]);
  expect(box.read(`${shims}/pre-commit`)).toBe(THEIRS);
});

test("a shared core.hooksPath needs --force, and then serves each repository its own hooks", () => {
  const box = repository({
    "devshell.toml": OURS,
    "~/hooks/pre-commit": THEIRS,
    "../second/devshell.toml": hooks({ "pre-commit": "echo second" }),
  });
  const second = { cwd: "../second" };
  box.commit("../second");
  git(box, "config", "--global", "core.hooksPath", "~/hooks");
  expect(box.devshell("hooks", "install")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/other repositories can share\n.*--force/s),
  });
  expect([hookFiles(box, "~/hooks"), hookFiles(box)]).toEqual([["pre-commit"], []]);
  expect([box.exists(".git/devshell-hooks"), box.exists("~/.local/share/devshell")]).toEqual([false, false]);
  box.devshell("hooks", "install", "--force");
  expect([commit(box), commit(box, second)]).toEqual([said("theirs\nours\n"), said("theirs\n")]);
  box.devshell("hooks", "install", "--force", second);
  box.devshell("hooks", "uninstall");
  expect([commit(box), commit(box, second)]).toEqual([said("theirs\n"), said("theirs\nsecond\n")]);
  box.devshell("hooks", "uninstall", second);
  expect([hookFiles(box, "~/hooks"), box.read("~/hooks/pre-commit")]).toEqual([["pre-commit"], THEIRS]);
});

test("a repository that borrows another's hooks folder does not remove its shims", () => {
  const box = installed(OURS, { "../second/devshell.toml": "" });
  box.commit("../second");
  git(box, "-C", "../second", "config", "core.hooksPath", box.path(".git/hooks"));
  expect(commit(box, { cwd: "../second" })).toEqual(said(""));
  box.must(["devshell", "hooks", "uninstall"], { cwd: "../second" });
  expect(commit(box)).toEqual(said("ours\n"));
});

test("a tracked core.hooksPath needs --force", () => {
  const folder = ".githooks";
  const box = repository({ "devshell.toml": OURS, [`${folder}/pre-commit`]: THEIRS });
  git(box, "config", "core.hooksPath", folder);
  expect(box.devshell("hooks", "install")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/tracked.*--force/s),
  });
  expect([box.read(`${folder}/pre-commit`), git(box, "status", "-s")]).toEqual([THEIRS, ""]);
  box.devshell("hooks", "install", "--force");
  expect(commit(box)).toEqual(said("theirs\nours\n"));
  box.devshell("hooks", "uninstall");
  expect([box.read(`${folder}/pre-commit`), git(box, "status", "-s")]).toEqual([THEIRS, ""]);
});

test("a hooks folder that is a link to a tracked one counts as tracked", () => {
  const box = repository({ "devshell.toml": OURS, "hooks/pre-commit": THEIRS });
  box.delete(".git/hooks");
  symlinkSync("../hooks", box.path(".git/hooks"));
  expect(box.devshell("hooks", "install")).toMatchObject({ code: 1, stderr: expect.stringContaining("tracked") });
});

test("a private core.hooksPath is followed, and the old folder is cleared", () => {
  const box = installed(OURS);
  git(box, "config", "core.hooksPath", ".git/mine");
  expect(box.devshell("hooks", "list").stdout).toBe("pre-commit  not installed\n");
  install(box);
  expect([hookFiles(box), hookFiles(box, ".git/mine"), commit(box)]).toEqual([[], ["pre-commit"], said("ours\n")]);
});

test("where hooks cannot be installed, install says why", () => {
  const box = sandbox({ "devshell.toml": OURS }, { user: true });
  const failure = (text: string) => ({ code: 1, stderr: expect.stringContaining(text) });
  expect(box.devshell("hooks", "install")).toMatchObject(failure("not in a git repository"));
  box.commit();
  git(box, "config", "core.hooksPath", "/dev/null");
  expect(box.devshell("hooks", "install", "--force")).toMatchObject(failure("git runs no hooks"));
  git(box, "config", "--unset", "core.hooksPath");
  box.write(SLOT, THEIRS);
  chmodSync(box.path(".git/hooks"), 0o555);
  expect(box.devshell("hooks", "install")).toMatchObject(failure(`${SLOT}: permission denied`));
  expect(box.read(SLOT)).toBe(THEIRS);
  box.write(".git/devshell-hooks", "format 99\n");
  expect(box.devshell("hooks", "install")).toMatchObject(failure("a newer devshell"));
});

test("uninstall works with a broken config", () => {
  const box = installed(OURS);
  box.write("devshell.toml", "[");
  expect([box.devshell("hooks", "uninstall").code, hookFiles(box)]).toEqual([0, []]);
});

test.if(process.platform === "linux").each(["install", "uninstall"])(
  "someone else's hook stays in force when `hooks %s` is killed at any rename",
  (action) => {
    const box = repository({ "devshell.toml": hooks({ "pre-commit": "echo ours" }) });
    box.write(".git/hooks/pre-commit", "#!/bin/sh\necho theirs\n");
    let step = 0;
    do {
      if (action === "install" && step > 0) box.must(["devshell", "hooks", "uninstall"]);
      if (action === "uninstall") install(box);
      const { code } = box.run([...killedAt("/^rename", ++step), "devshell", "hooks", action]);
      expect([step, commit(box)]).toMatchObject([
        step,
        { code: 0, stderr: expect.stringMatching(/^theirs\n(ours\n)?$/) },
      ]);
      if (code === 0) break;
    } while (step < 100);
    expect(step).toBeWithin(2, 100);
  },
);
