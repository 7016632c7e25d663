import { expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";

const say = (name: string) => `echo ${name} $WHO \${PWD##*/} >>~/log`;

test("a part depends on the top and on a sibling, and each runs once in its own folder and environment", () => {
  const box = sandbox({
    "top/devshell.toml": `env.WHO = "top"\nshells.prod.env.WHO = "prod"\ncommands.gen = '${say("gen")}'`,
    "top/api/devshell.toml": `extends = ".."\nenv.WHO = "api"
commands."db:build" = { command = '${say("build")}; cp in out', inputs = ["in"], outputs = ["out"], depends_on = ["gen"] }`,
    "top/api/in": "1",
    "top/web/devshell.toml": `extends = ".."\nenv.WHO = "web"
commands.bundle = { command = '${say("bundle")}', inputs = ["devshell.toml"], depends_on = ["gen", "../api:db:build"] }`,
  });
  const log = (...flags: string[]) => {
    box.write("~/log", "");
    box.must(["devshell", ...flags, "run", "bundle"], { cwd: "top/web" });
    return box.read("~/log").trim().split("\n");
  };
  const all = ["gen top top", "build api api", "bundle web web"];
  expect([log(), log()]).toEqual([all, ["gen top top"]]);
  expect(box.devshell("run", "db:build", { cwd: "top/api" }).stderr).toContain("is up to date");
  box.write("top/api/in", "2");
  expect([log(), log("--use", "prod")[0]]).toEqual([all, "gen prod top"]);
});

test.each([
  ["../b:x", "cycle: x → ../b:x → x"],
  ["../b:nothing", "none of that project's commands"],
  ["../c:x", "there is no project at"],
  ["b:build", "`./api:build`"],
])("a dependency on %s is explained", (reference, words) => {
  const box = sandbox({
    "a/devshell.toml": `commands.x.depends_on = ["${reference}"]`,
    "b/devshell.toml": `commands.x.depends_on = ["../a:x"]`,
  });
  expect(box.devshell("run", "x", { cwd: "a" })).toMatchObject({ code: 1, stderr: expect.stringContaining(words) });
});

test("the top and its parts share what the top's step has done", () => {
  const box = sandbox({
    "devshell.toml": `packages = ["hello"]
commands.fetch = { command = "echo ran; rm -rf node_modules; mkdir -p node_modules/a", cwd = "." }
devshell.startup.install = { text = "fetch", inputs = ["lock"], outputs = ["node_modules"] }`,
    lock: "1",
    "app/devshell.toml": `extends = ".."\npackages = ["jq"]\ndevshell.startup.install.text = "true"`,
  });
  const ran = (cwd: string) => box.devshell("run", "true", { cwd }).stderr.includes("ran");
  expect(["app", ".", "app"].map(ran)).toEqual([true, false, false]);
  box.write("lock", "2");
  expect([".", "app"].map(ran)).toEqual([true, false]);
});
