import { expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";

const FILES = {
  "base.toml": `env.FLAGS.eval = "$FLAGS -b"\n`,
  ".env": "SECRET=hunter2\nFLAGS=-d\n",
  "devshell.toml": `imports = ["base.toml"]
devshell.dotenv = [".env"]
env.FLAGS = { suffix = "-c", separator = " " }
env.GONE.unset = true
[devshell.startup.bystander]
text = 'echo "$FLAGS" >> ran'
[devshell.startup.sly]
text = 'name=FLA; export "\${name}GS=$FLAGS é"; export HERE=$DEVSHELL_DIR'
`,
};

test("a variable: each step with its file and line, then what a command gets", () => {
  const box = sandbox(FILES, { awkward: true });
  box.env.FLAGS = "-a";
  expect(box.devshell("explain", "FLAGS")).toEqual({
    code: 0,
    stderr: "",
    stdout: `FLAGS, step by step:
  your shell       has it before entering
  .env:2           sets it
  base.toml:1      sets it: env.FLAGS.eval = "$FLAGS -b"
  devshell.toml:3  adds at the end: env.FLAGS = { suffix = "-c", separator = " " }
  devshell.toml:7  the startup step \`sly\` changes it
FLAGS=-d -b -c é
`,
  });
  expect(box.read("ran")).toBe("-d -b -c\n");
  for (const name of ["FLAGS", "HERE", "PATH"]) {
    const value = box.must(["devshell", "run", "printenv", name]);
    expect(box.devshell("explain", name).stdout).toEndWith(`\n${name}=${value}\n`);
  }
  expect(box.devshell("explain", "GONE").stdout).toEndWith("removes it: env.GONE.unset = true\nGONE is not set\n");
});

test("inside the environment, the answer is the same as outside", () => {
  const box = sandbox(FILES);
  expect(box.must(["devshell", "run", "devshell", "explain", "FLAGS"])).toBe(
    box.must(["devshell", "explain", "FLAGS"]),
  );
});

test("a dotenv value shows only when it is asked for", () => {
  const box = sandbox(FILES);
  expect(box.devshell("explain", "SECRET").stdout).toEndWith("SECRET=hunter2\n");
  const typo = box.devshell("explain", "SECRT");
  expect(typo).toMatchObject({ code: 1, stderr: expect.stringContaining("did you mean `SECRET`?") });
  expect(JSON.stringify([typo, box.devshell("explain", "PATH")])).not.toContain("hunter2");
  expect(box.run(["grep", "-r", "hunter2", box.home]).code).toBe(1);
});

test("an extra's variable points at the extra's table", () => {
  const box = sandbox({ "devshell.toml": `\n[language.go]\npackage = "hello"\n` });
  expect(box.devshell("explain", "GO111MODULE").stdout).toMatch(/devshell.toml:2 +sets it.*\nGO111MODULE=on\n$/);
});

test("a program: what provides it, and all that it shadows, in order", () => {
  const box = sandbox({
    "devshell.toml": `packages = [\n"clash-a",\n"clash-preferred",\n"propagator"]
env.PATH.prefix = "scripts"
[[commands]]\nname = "clash"\ncommand = "true"\n`,
    "scripts/clash": "#!/bin/sh\n",
    "~/bin/clash": "#!/bin/sh\n",
  });
  box.env.PATH = `${box.home}/bin:${box.env.PATH}`;
  const lines = box.must(["devshell", "explain", "clash"]).split("\n");
  expect(lines.filter((line) => !line.startsWith(" "))).toEqual([
    "clash comes from a folder that the project adds to PATH",
    "it shadows the one from a command of the project (devshell.toml:7)",
    "it shadows the one from the package `clash-preferred` 1.0 (devshell.toml:3)",
    "it shadows the one from the package `clash-a` 1.0 (devshell.toml:2)",
    "it shadows the one from your own PATH",
  ]);
  expect([lines[1], lines.at(-1)]).toEqual([`  ${box.project}/scripts/clash`, `  ${box.home}/bin/clash`]);
  expect(box.devshell("explain", "hello").stdout).toStartWith("hello comes from the package hello-2.12, which another");
});
