import { expect, test } from "bun:test";
import { copyFileSync, readdirSync } from "node:fs";
import { BINARY } from "../harness/paths.ts";
import { sandbox } from "../harness/sandbox.ts";
import { addRemote, COMMIT, commit, failed, git, hooks, install, installed, repository, said } from "./repository.ts";

const HELLO = `devshell.packages = ["hello"]\n${hooks({ "pre-commit": "hello" })}`;
const GREETING = said("Hello, world!\n");

test("pre-commit stops a bad commit and lets a good one through", () => {
  const box = installed(hooks({ "pre-commit": "! git diff --cached | grep TODO" }), {}, { awkward: true });
  box.write("notes", "TODO\n");
  expect(box.bash("git add notes && git commit -qm Bad")).toMatchObject({
    code: 1,
    stderr: `+TODO\n${failed("pre-commit", 1)}`,
  });
  box.write("notes", "done\n");
  expect(box.bash("git commit -qam Good")).toEqual(said(""));
  expect(git(box, "log", "--format=%s")).toBe("Good\nChange");
});

test("each hook of everyday work gets git's arguments, from the top of the work tree", () => {
  const names = `pre-commit prepare-commit-msg commit-msg post-commit post-checkout pre-merge-commit post-merge
    pre-rebase post-rewrite applypatch-msg pre-applypatch post-applypatch`.split(/\s+/);
  const texts = names.map((name) => [name, `[ -d .git ] && echo ${name} $# $2 >>~/log`]);
  const box = installed(hooks(Object.fromEntries(texts)), { "sub/file": "" });
  const logOf = (line: string) => {
    box.write("~/log", "");
    box.must(["bash", "-ec", line], { cwd: "sub" });
    return box.read("~/log").trimEnd().split("\n");
  };
  expect(logOf("git checkout -qb side")).toEqual([`post-checkout 3 ${git(box, "rev-parse", "HEAD")}`]);
  const committing = ["pre-commit 0", "prepare-commit-msg 2 message", "commit-msg 1", "post-commit 0"];
  expect(logOf("echo a >file; git commit -qam A")).toEqual(committing);
  expect(logOf("git commit -q --amend -m B")).toEqual([...committing, "post-rewrite 1"]);
  expect(logOf("git rebase -qf main")).toContain("pre-rebase 1");
  logOf("git format-patch -1 --stdout >~/patch; git checkout -q main");
  expect(logOf("git am -q ~/patch")).toEqual(["applypatch-msg 1", "pre-applypatch 0", "post-applypatch 0"]);
  logOf("git reset -q --hard HEAD~");
  expect(logOf("git merge -q --no-ff -m M side")).toEqual([
    "pre-merge-commit 0",
    "prepare-commit-msg 2 merge",
    "commit-msg 1",
    "post-merge 1",
  ]);
});

test("the other documented hooks run when git calls them", () => {
  const names = `pre-auto-gc sendemail-validate p4-pre-submit p4-prepare-changelist p4-changelist p4-post-changelist
    post-index-change post-update`.split(/\s+/);
  const box = installed(hooks(Object.fromEntries(names.map((name) => [name, `echo ${name} "$1"; exit 7`]))));
  for (const name of names)
    expect(box.run(["git", "hook", "run", name, "--", "--a b"])).toMatchObject({
      code: 7,
      stderr: `${name} --a b\n${failed(name, 7)}`,
    });
});

test("pre-push gets the refs on stdin, which a startup step cannot take, and stops the push", () => {
  const box = installed(`devshell.startup.eat.text = "cat"\n${hooks({ "pre-push": 'echo "$@"; cat; [ -e ok ]' })}`);
  addRemote(box);
  const refused = box.run(["git", "push", "-q", "origin", "main"]);
  const refs = `refs/heads/main ${git(box, "rev-parse", "HEAD")} refs/heads/main ${"0".repeat(40)}`;
  expect(refused.code).toBe(1);
  expect(refused.stdout + refused.stderr).toStartWith(
    `origin ../remote.git\n${refs}\n${failed("pre-push", 1)}error: failed to push`,
  );
  expect(git(box, "ls-remote", "origin")).toBe("");
  const fromElsewhere = ["git", "--git-dir", box.path(".git"), "push", "-q", box.path("../remote.git"), "main"];
  expect(box.run(fromElsewhere, { cwd: "~/" }).code).toBe(1);
  box.write("ok", "");
  git(box, "push", "-q", "origin", "main");
  expect(git(box, "ls-remote", "origin")).toContain("refs/heads/main");
});

test("reference-transaction can refuse a ref, also one that is pushed into the repository", () => {
  const box = installed(hooks({ "reference-transaction": "! grep refs/heads/bad" }));
  expect(box.run(["git", "branch", "good"])).toEqual(said(""));
  expect(box.run(["git", "branch", "bad"]).stderr).toContain("aborted by hook");
  git(box, "clone", "-q", ".", "../clone");
  expect(box.run(["git", "push", "origin", "main:bad"], { cwd: "../clone" }).stderr).toContain("aborted by hook");
  git(box, "worktree", "add", "-q", "../other");
  expect(git(box, "branch", "--format=%(refname:short)")).toBe("good\nmain\nother");
});

test("git reads the answer of fsmonitor-watchman alone, and scans for itself when there is none", () => {
  const config = `devshell.startup.noise.text = "echo noise; git status -s"\n${hooks({ "fsmonitor-watchman": "printf 'token\\0'" })}`;
  const box = installed(config, { file: "old" });
  expect(box.run([".git/hooks/fsmonitor-watchman", "2", "0"])).toMatchObject({ code: 0, stdout: "token\0" });
  git(box, "config", "core.fsmonitor", ".git/hooks/fsmonitor-watchman");
  git(box, "status");
  git(box, "status");
  box.write("file", "changed");
  expect(git(box, "status", "-s")).toBe("");
  box.delete("devshell.toml");
  expect(git(box, "status", "-s")).toBe(" D devshell.toml\n M file");
});

test("text is plain bash, or what its shebang names", () => {
  const python = `\n  #!/usr/bin/env python3\n  import sys\n  open(sys.argv[1], "a").write("Signed")\n`;
  const box = installed(hooks({ "pre-commit": 'false\n[[ $3 ]] || echo "$((6 * 7))"', "commit-msg": python }));
  expect(commit(box)).toEqual(said("42\n"));
  expect(git(box, "log", "-1", "--format=%B")).toBe("Try\nSigned\n");
});

test("an editor with no PATH and none of the shell's variables gets the environment", () => {
  const box = repository({ "devshell.toml": `env.WHO = "me"\n${HELLO}${hooks({ "pre-push": "echo $WHO >&2" })}` });
  Object.assign(box.env, { XDG_DATA_HOME: box.path("~/data"), XDG_CACHE_HOME: box.path("~/cache") });
  install(box);
  addRemote(box);
  const kept = Object.entries(box.env).filter(([name]) => /^(HOME$|NIX_|DEVSHELL_NIXPKGS$)/.test(name));
  const editor = ["env", "-i", "PATH=/nowhere", ...kept.map((pair) => pair.join("="))];
  const program = [...editor, Bun.which("git") ?? "", "-c", "user.name=A", "-c", "user.email=a@example.invalid"];
  const first = box.run([...program, ...COMMIT.slice(1)]);
  expect(first).toMatchObject({ code: 0, stderr: expect.stringContaining("Hello, world!") });
  expect(box.nixCalls()).not.toEqual([]);
  expect(box.run([...program, "push", "-q", "origin", "main"])).toEqual(said("me\n"));
  expect(box.nixCalls()).toEqual([]);
});

test("inside an environment its own version runs, without entering again and without trust", () => {
  const config = (word: string) =>
    `git.hooks.enable = true\ndevshell.startup.s.text = "echo entered"\n${hooks({ "pre-commit": `echo ${word} $MINE` })}`;
  const box = repository({ "devshell.toml": config("old"), "next.toml": config("new") });
  box.devshell("run", "true");
  const line = `cp next.toml devshell.toml; MINE=kept ${COMMIT.join(" ")}`;
  expect(box.devshell("run", "bash", "-c", line)).toEqual(said("entered\nold kept\n"));
});

test("inside another project's environment, or one that left the project out, the hook enters its own", () => {
  const box = installed(hooks({ "pre-commit": 'echo "mine$THEIRS"' }), {
    "../other/devshell.toml": `env.THEIRS = "!"\n${hooks({ "pre-commit": "echo theirs" })}`,
    "plain.toml": "",
  });
  expect(box.devshell("--config", "../other", "run", ...COMMIT)).toEqual(said("mine\n"));
  expect(box.devshell("--config", "plain.toml", "run", ...COMMIT)).toEqual(said("mine\n"));
});

test("a stranger's branch does not get its post-checkout run", () => {
  const box = installed(hooks({ "post-checkout": "echo mine" }));
  git(box, "checkout", "-qb", "stranger");
  box.write("devshell.toml", `devshell.startup.s.text = "touch ~/ran"\n${hooks({ "post-checkout": "touch ~/ran" })}`);
  box.commit();
  expect(box.run(["git", "checkout", "-q", "main"])).toEqual(said("mine\n"));
  const { code, stderr } = box.run(["git", "checkout", "-q", "stranger"]);
  expect([code, box.exists("~/ran")]).toEqual([0, false]);
  expect(stderr).toBe("devshell: devshell.toml changed, and waits for `devshell allow`\nmine\n");
  box.devshell("allow");
  git(box, "checkout", "-q", "stranger");
  expect(box.exists("~/ran")).toBe(true);
});

test("with nothing allowed, a check fails with the fix and a post-* hook only says so", () => {
  const box = installed(hooks({ "pre-commit": "touch ~/ran", "post-checkout": "touch ~/ran" }));
  box.delete("~/.local/share/devshell");
  const checkout = ["git", "checkout", "-q", "main"];
  const told = /hook did not run: .* is not allowed yet\n.*`devshell allow`/;
  expect(commit(box)).toMatchObject({ code: 1, stderr: expect.stringMatching(told) });
  expect(box.run(checkout)).toMatchObject({ code: 0, stderr: expect.stringMatching(told) });
  box.devshell("deny");
  expect(commit(box)).toMatchObject({ code: 1, stderr: expect.stringContaining("you denied") });
  expect(box.run(checkout)).toEqual(said(""));
  expect(box.exists("~/ran")).toBe(false);
});

test("a startup step that calls git does not recurse, across two projects too", () => {
  const config = (name: string) =>
    `devshell.startup.s.text = "git checkout -q -- devshell.toml"\n${hooks({ "post-checkout": `echo ${name} $3` })}`;
  const box = installed(config("top"), { "sub/devshell.toml": config("sub") });
  const checkout = ["git", "checkout", "-q", "main"];
  expect(box.run(checkout)).toEqual(said("top 1\n"));
  install(box, "sub");
  expect(box.run(checkout)).toEqual(said("sub 0\ntop 1\ntop 0\nsub 1\n"));
});

test("a hook's own git calls still run hooks", () => {
  const box = installed(hooks({ "post-commit": "git checkout -q main", "post-checkout": "echo nested" }));
  expect(commit(box)).toEqual(said("nested\n"));
});

test("GIT_DIR and GIT_INDEX_FILE reach neither Nix, evals, startup steps nor the hook", () => {
  const show = "${GIT_DIR:+dir}${GIT_INDEX_FILE:+index}";
  const box = installed(
    `devshell.packages = ["hello"]\nenv = [{ name = "SEEN", eval = "$(echo ${show})" }]
devshell.startup.s.text = "echo step:${show}"\n${hooks({ "pre-commit": `echo eval:$SEEN hook:${show}` })}`,
  );
  for (const program of readdirSync(box.bin).filter((name) => name.startsWith("nix")))
    box.write(`${box.bin}/${program}`, box.read(`${box.bin}/${program}`).replace("\n", `\necho "[${show}]" >>~/nix\n`));
  git(box, "worktree", "add", "-q", "../other");
  expect(commit(box, { cwd: "../other" }).stderr).toEndWith("step:\neval: hook:\n");
  expect(box.read("~/nix")).toMatch(/^(\[\]\n)+$/);
});

test("startup = false skips the steps for hooks alone", () => {
  const config = `git.hooks.startup = false\ndevshell.startup.s.text = "echo step"\nenv.A = "a"\n`;
  const box = installed(config + hooks({ "pre-commit": "echo $A" }));
  expect(commit(box)).toEqual(said("a\n"));
  expect(box.devshell("run", "true").stderr).toBe("step\n");
});

test("a failing startup step or build stops the commit", () => {
  const check = hooks({ "pre-commit": "true" });
  const box = installed(`devshell.startup.s.text = "exit 3"\n${check}`);
  expect(commit(box)).toMatchObject({ code: 1, stderr: expect.stringContaining('the step "s" stopped') });
  box.write("devshell.toml", `devshell.packages = ["failing"]\n${check}`);
  install(box);
  expect(commit(box)).toMatchObject({ code: 1, stderr: expect.stringContaining("the frobnicator is missing") });
});

test("a step that replaces its shell does not let a failing hook pass", () => {
  const box = installed(`devshell.startup.s.text = "exec bash"\n${hooks({ "pre-commit": "false" })}`);
  expect(commit(box).code).toBe(1);
});

test("a devshell that a hook calls runs nothing of a stranger's branch", () => {
  const config = hooks({ "post-checkout": "devshell run true; devshell allow" });
  const box = installed(config);
  git(box, "checkout", "-qb", "stranger");
  box.write("devshell.toml", `devshell.startup.s.text = "touch ~/ran"\n${config}`);
  box.commit();
  for (const branch of ["main", "stranger", "stranger"]) box.run(["git", "checkout", "-q", branch]);
  expect(box.exists("~/ran")).toBe(false);
});

test("a cache or a store path that has gone is built again, inside the environment too", () => {
  const box = installed(HELLO);
  const rebuilt = { code: 0, stderr: expect.stringContaining("Hello, world!") };
  const removals = ["rm -rf ~/.cache/devshell", `chmod -R u+w ${box.store}; rm -rf ${box.root}/nix/{store,var}`];
  for (const removal of removals) {
    const line = `${removal}; ${COMMIT.join(" ")}`;
    expect(box.devshell("run", "bash", "-c", line)).toMatchObject(rebuilt);
    expect(box.bash(line)).toMatchObject(rebuilt);
  }
  box.nixCalls();
  expect(commit(box)).toEqual(GREETING);
  expect(box.nixCalls()).toEqual([]);
});

test("a hook that `git status` can start never starts Nix", () => {
  const box = installed(`devshell.packages = ["hello"]\n${hooks({ "post-index-change": "hello" })}`);
  box.nixCalls();
  const touch = "echo >>file; git add file";
  expect(box.bash(touch)).toMatchObject({ code: 0, stderr: expect.stringContaining("`devshell build`") });
  expect(box.nixCalls()).toEqual([]);
  box.devshell("build");
  expect(box.bash(touch)).toEqual(GREETING);
});

test("a binary that has gone is looked for on PATH, and else a check fails with the fix", () => {
  const box = repository({ "devshell.toml": hooks({ "pre-commit": "echo checked", "post-checkout": "true" }) });
  box.write(".git/hooks/pre-commit", "#!/bin/sh\necho own\n");
  copyFileSync(BINARY, box.path("~/devshell"));
  box.must([box.path("~/devshell"), "hooks", "install"]);
  box.delete("~/devshell");
  expect(commit(box)).toEqual(said("own\nchecked\n"));
  box.write("devshell", "#!/bin/sh\n");
  const env = { PATH: `.:${box.pathWithout(/^devshell$/)}` };
  const stderr = expect.stringMatching(/devshell is no longer at .*\n.*install devshell again/);
  expect(commit(box, { env })).toMatchObject({ code: 1, stderr: expect.stringMatching(/^own\nerror: .*no longer at/) });
  expect(box.run(["bash", "--posix", ".git/hooks/pre-commit"], { env })).toMatchObject({ code: 1, stderr });
  expect(box.run(["git", "checkout", "-q", "main"], { env })).toMatchObject({ code: 0, stderr });
});

test("a record that is lost or cut off stops a check until the next install", () => {
  const box = installed(hooks({ "pre-commit": "echo checked" }));
  const record = ".git/devshell-hooks";
  for (const damage of [() => box.delete(record), () => box.write(record, box.read(record).slice(0, 20))]) {
    damage();
    expect(commit(box)).toMatchObject({ code: 1, stderr: expect.stringContaining("devshell hooks install") });
    install(box);
    expect(commit(box)).toEqual(said("checked\n"));
  }
});

test("Bun's variables and bytes that are not UTF-8 reach the hook and do not disturb the binary", () => {
  const box = installed(hooks({ "pre-commit": 'echo $BUN_BE_BUN $BUN_OPTIONS; printf %s "$RAW" | od -An -tx1' }));
  const line = `BUN_BE_BUN=1 BUN_OPTIONS=--version RAW=$'\\xff' ${COMMIT.join(" ")}`;
  expect(box.bash(line)).toEqual(said("1 --version\n ff\n"));
  expect(box.devshell("run", "bash", "-c", line)).toEqual(said("1 --version\n ff\n"));
});

test("`hooks run` runs the disk's version as git would, and records no trust", () => {
  const box = repository({ "sub/devshell.toml": hooks({ "commit-msg": 'echo "$PWD" "$@"; cat; exit 4' }) });
  expect(box.devshell("hooks", "run", "commit-msg", "--", "-a", "b", { cwd: "sub", stdin: "input" })).toEqual({
    code: 4,
    stdout: `${box.project} -a b\ninput`,
    stderr: failed("commit-msg", 4),
  });
  expect(box.exists("~/.local/share/devshell")).toBe(false);
  expect(box.devshell("hooks", "run", "pre-push", { cwd: "sub" })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/no pre-push hook\n.*it has `commit-msg`/),
  });
});

test("slips get a pointer to what was meant", () => {
  const box = sandbox({ "devshell.toml": hooks({ "pre-comit": "true" }) });
  const answer = (code: number, text: string) => ({ code, stderr: expect.stringContaining(text) });
  expect(box.devshell("check")).toMatchObject(answer(1, "did you mean `pre-commit`?"));
  expect(box.devshell("hooks", "run", "prepush")).toMatchObject(answer(2, "did you mean `pre-push`?"));
  expect(box.devshell("hooks", "instal")).toMatchObject(answer(2, "did you mean `install`?"));
  expect(box.devshell("hooks", "zsh")).toMatchObject(answer(2, "`devshell hook zsh`"));
  expect(box.devshell("hook", "install")).toMatchObject(answer(2, "`devshell hooks install`"));
  expect(box.devshell("hooks", "run")).toMatchObject(answer(2, "needs a hook's name"));
  expect(box.devshell("hooks", "install", "pre-commit")).toMatchObject(answer(2, "does not take `pre-commit`"));
});
