import { expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";

test("commands are written by name, beside categories, and run in their `cwd`", () => {
  const config = `[commands]
here = "pwd"
there = { command = "pwd", cwd = "it's here", help = "shows the folder" }
other = { command = "#!/bin/sh\\npwd", cwd = "it's here" }
lost = { command = "pwd", cwd = "nowhere" }
all.depends_on = ["here", "there"]
tools = [{ name = "listed", command = "echo listed" }]`;
  const box = sandbox({ "devshell.toml": config, "it's here/file": "", "sub/file": "" }, { awkward: true });
  const said = (name: string) => box.must(["devshell", "run", name], { cwd: "sub" }).replaceAll(box.project, "");
  expect(["here", "there", "other", "listed"].map(said)).toEqual(["/sub", "/it's here", "/it's here", "listed"]);
  expect(said("all").split("\n").sort()).toEqual(["here  | ", "there | /it's here"]);
  expect(box.devshell("run", "lost")).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("cannot run in nowhere"),
  });
});

test("steps run in their `cwd`, and the next one in the root again", () => {
  const config = `[devshell.startup]
a = { text = "pwd", cwd = "sub" }
b = { text = "pwd", cwd = "sub", inputs = ["sub/file"] }
c.text = "pwd"`;
  const box = sandbox({ "devshell.toml": config, "sub/file": "" });
  expect(box.devshell("run", "true").stderr.replaceAll(box.project, ".")).toBe("./sub\n./sub\n.\n");
  box.delete("sub");
  const { code, stderr } = box.devshell("run", "true");
  expect([code, stderr]).toEqual([1, expect.stringContaining('the step "a" cannot run in sub')]);
});

test("the menu and `allow` show what to type for a command that a shell's builtin hides", () => {
  const box = sandbox({ "devshell.toml": `[commands]\ntest = "false"\nlint = "true"` });
  expect(box.devshell("allow").stderr).toContain("`devshell run test`");
  expect(box.must(["devshell", "menu"])).toMatch(/^ {2}devshell run test\n {2}lint$/m);
});

test.each([
  ['commands.a = { run = "x" }', "here that is called `command`"],
  ['commands.lint = ["eslint .", "prettier -c ."]', "write a script as one text"],
  ['devshell.startup.a = { text = "x", packages = ["jq"] }', "runs at every entry"],
  ['devshell.startup.a = { text = "x", inputs = ["$PRJ_ROOT/lock"] }', "no shell expands it"],
])("%s is explained", (config, words) => {
  const { stderr, code } = sandbox({ "devshell.toml": config }).devshell("check");
  expect([code, stderr]).toEqual([1, expect.stringContaining(words)]);
});
