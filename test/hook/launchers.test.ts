import { expect, test } from "bun:test";
import { copyFileSync, utimesSync } from "node:fs";
import { BINARY, sandbox } from "../harness/index.ts";
import { allowed, hooked } from "./scenario.ts";

const SHOW = `[[commands]]\nname = "show"\ncommand = 'echo "$A|$PRJ_ROOT|$PWD|$*"; cat'\n`;

function launchers(box, ...flags) {
  return box.must(["devshell", ...flags, "bin"], { cwd: "app" });
}

/** The programs that a command line starts. */
function started(box, argv) {
  const log = box.path("../trace");
  box.must(["strace", "-f", "-qq", "-e", "trace=execve", "-o", log, ...argv]);
  return Array.from(box.read(log).matchAll(/execve\("[^"]*\/([^"/]*)"(?!.* = -1 )/g), ([, name]) => name);
}

test("a launcher enters from anywhere, and keeps the folder, arguments, input and output of its caller", () => {
  const step = `devshell.startup.s.text = "echo noise; cat; export A=from-step"\n`;
  const box = allowed({ "app/devshell.toml": `packages = ["hello"]\n${step}${SHOW}` });
  const bin = launchers(box);
  const asCron = [
    "env",
    "-i",
    `HOME=${box.home}`,
    "PATH=/usr/bin:/bin",
    `DEVSHELL_NIXPKGS=${box.env.DEVSHELL_NIXPKGS}`,
  ];
  expect(box.run([...asCron, `${bin}/show`, "a  b", "--pure"], { stdin: "input" })).toEqual({
    stdout: `from-step|${box.path("app")}|${box.project}|a  b --pure\ninput`,
    stderr: "noise\n",
    code: 0,
  });
  expect(box.must([`${bin}/hello`])).toBe("Hello, world!");
});

test("it starts no binary while nothing has changed, also with a dotenv file", () => {
  const box = allowed({
    "app/devshell.toml": `packages = ["hello"]\ndevshell.dotenv = [".env"]\n${SHOW}`,
    "app/.env": "A=1",
  });
  const bin = launchers(box);
  expect(started(box, [`${bin}/hello`])).toEqual(["hello", "hello"]);
  box.write("app/.env", "A=second-secret");
  expect(started(box, [`${bin}/hello`])).toContain("devshell");
  expect(box.must([`${bin}/show`])).toStartWith("second-secret|");
  expect(started(box, [`${bin}/hello`])).toEqual(["hello", "hello"]);
  expect(box.bash('grep -rl second-secret "$HOME"').stdout).toBe("");
});

test("it follows the config, and outlives the cache and an upgrade", () => {
  const box = allowed({ "app/devshell.toml": `packages = ["hello"]\nenv.A = 1\n${SHOW}` }, "--always");
  box.mkdir("~/bin");
  copyFileSync(BINARY, box.path("~/bin/devshell"));
  const bin = box.must([box.path("~/bin/devshell"), "bin"], { cwd: "app" });
  box.write("app/devshell.toml", `packages = ["jq"]\nenv.A = 2\n${SHOW}`);
  expect(box.must([`${bin}/show`])).toStartWith("2|");
  expect([box.must([`${bin}/jq`]), box.exists(`${bin}/hello`)]).toEqual(["jq-1.7", false]);
  box.delete("~/.cache/devshell");
  expect(box.must([`${bin}/jq`])).toBe("jq-1.7");
  utimesSync(box.path("~/bin/devshell"), 1000, 1000);
  expect(started(box, [`${bin}/jq`])).toContain("devshell");
  box.delete("~/bin/devshell");
  expect([box.must([`${bin}/jq`]), launchers(box)]).toEqual(["jq-1.7", bin]);
});

test("it runs only what is allowed", () => {
  const box = sandbox({ "app/devshell.toml": `env.A = 1\n${SHOW}` });
  expect(box.devshell("bin", { cwd: "app" })).toMatchObject({ stdout: "", code: 1 });
  box.must(["devshell", "allow"], { cwd: "app" });
  const bin = launchers(box);
  box.write("app/devshell.toml", `env.A = 2\n${SHOW}`);
  for (const _ of ["asking the binary", "from the cache"])
    expect(box.run([`${bin}/show`])).toMatchObject({
      stdout: expect.stringMatching(/^1\|/),
      stderr: "devshell: devshell.toml changed, and waits for `devshell allow`\n",
    });
  box.must(["devshell", "allow"], { cwd: "app" });
  expect(box.must([`${bin}/show`])).toStartWith("2|");
  box.must(["devshell", "deny"], { cwd: "app" });
  expect(box.run([`${bin}/show`])).toMatchObject({
    stdout: "",
    stderr: expect.stringContaining("not allowed"),
    code: 1,
  });
});

test("it leaves advice to `devshell bin`, which gives it once to a script", () => {
  const box = sandbox({
    "devshell.toml": `env.A = 1\n${SHOW}[git.hooks.pre-commit]\ntext = "true"`,
    ".husky/pre-commit": "true",
  });
  box.commit();
  box.must(["git", "config", "core.hooksPath", ".husky/_"]);
  box.must(["devshell", "allow"]);
  const [first, second] = [box.devshell("bin"), box.devshell("bin")];
  expect([first.stderr, second.stderr]).toEqual([expect.stringContaining("pre-commit"), ""]);
  expect(box.run([`${first.stdout.trim()}/show`])).toMatchObject({ stderr: "", code: 0 });
});

test("a broken config or step stops it, and so does a project that is gone", () => {
  const box = allowed({ "app/devshell.toml": SHOW }, "--always");
  const bin = launchers(box);
  box.write("app/devshell.toml", `pakages = []\n${SHOW}`);
  expect(box.run([`${bin}/show`])).toMatchObject({ stdout: "", stderr: expect.stringContaining("pakages"), code: 1 });
  box.write("app/devshell.toml", `devshell.startup.s.text = "exit 3"\n${SHOW}`);
  expect(box.run([`${bin}/show`])).toMatchObject({ stdout: "", code: 3 });
  box.delete("app");
  expect(box.run([`${bin}/show`])).toMatchObject({ stderr: expect.stringContaining("has moved"), code: 127 });
});

test("on PATH it serves the project's own folders too, and never starts itself", () => {
  const step = `devshell.startup.s.text = 'PATH=$PRJ_ROOT/venv:$PATH'\n`;
  const box = allowed(
    {
      "app/devshell.toml": `${step}env.PATH.prefix = "bin"\n`,
      "app/bin/git": "#!/bin/sh\necho own",
      "app/venv/tool": "#!/bin/sh\ngit",
    },
    "--always",
  );
  const env = { PATH: `${launchers(box)}:${box.env.PATH}` };
  expect(box.bash("tool; git", { env }).stdout).toBe("own\nown\n");
  box.delete("app/venv/tool");
  expect(box.bash("tool", { env })).toMatchObject({ code: 127, stderr: expect.stringContaining("no longer has") });
});

test("a named shell has a folder of its own, and the hook adds a new package's launcher", async () => {
  const box = allowed({ "app/devshell.toml": `env.A = 1\nshells.ci.env.A = "ci"\n${SHOW}` }, "--always");
  const [plain, ci] = [launchers(box), launchers(box, "--use", "ci")];
  expect([plain, ci].map((bin) => box.must([`${bin}/show`]).split("|")[0])).toEqual(["1", "ci"]);
  box.write("app/devshell.toml", `packages = ["hello"]`);
  await hooked(box, "bash", { cwd: "app" });
  expect(box.must([`${plain}/hello`])).toBe("Hello, world!");
});

test("the manual's recipe for make works", async () => {
  const page = await Bun.file(`${import.meta.dir}/../../docs/editors.md`).text();
  const [, makefile] = /```make\n(.*?)```/s.exec(page) ?? [];
  const box = sandbox({
    "devshell.toml": `[[commands]]\nname = "pytest"\ncommand = "echo tested"`,
    Makefile: makefile,
  });
  box.must(["devshell", "allow"]);
  expect(box.must(["make", "-s", "test"])).toBe("tested");
});
