import { expect, test } from "bun:test";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";
import { buildError, inside, tool } from "../packages/fixtures.ts";
import { numtideProject } from "./numtide-fixture.ts";

const APP = { cwd: "app" };

const VARIABLES = {
  "devshell.toml": `devshell = { dotenv = [".env"], motd = "" }
[env]
PATH.prefix = "bin"
PORT = 1
HOST.eval = "$SECRET-host"
CACHE.eval = "$PRJ_ROOT/cache:$PWD:$PRJ_DATA_DIR"`,
  ".env": "SECRET=top\nTOP=${PWD}",
  "bin/own": "#!/bin/sh\necho top",
  "bin/only": "#!/bin/sh\necho only",
  "app/devshell.toml": `extends = ".."\ndevshell.dotenv = [".env"]\nenv = { PATH.prefix = "bin", LAST.eval = "$URL/$PRJ_ROOT" }`,
  "app/.env": "PORT=2\nURL=${HOST}:${PORT}",
  "app/bin/own": "#!/bin/sh\necho app",
};
const SHOW = "own; only; printenv CACHE TOP LAST";
const shown = (top: string): string => `app\nonly\n${top}/cache:${top}:${top}/.data\n${top}\ntop-host:2/${top}/app`;

test("the parent's variables and dotenv files come first, at its own root", () => {
  const box = sandbox(VARIABLES, { awkward: true });
  expect(inside(box, SHOW, APP)).toBe(shown(box.project));
  expect(box.bash(`"$(devshell build)/entrypoint" bash -c '${SHOW}'`, APP).stdout).toBe(`${shown(box.project)}\n`);
});

test.each([...SHELLS])("the same on cd in %s, where a change of the parent waits for allow", async (shell) => {
  const box = sandbox(VARIABLES);
  box.devshell("allow", APP);
  const t = await box.terminal(shell, { rc: HOOK[shell], ...APP });
  expect(await t.run(SHOW)).toBe(shown(box.project));
  box.append("devshell.toml", "\nNEW = 1");
  expect(await t.run("true")).toContain("devshell allow");
});

test("its steps, evals and commands run at its root, and both steps of one name run", () => {
  const where = (label: string): string => `echo ${label} \${PWD##*/} \${PRJ_ROOT##*/} >>~/log`;
  const box = sandbox({
    "top/devshell.toml": `env.FILE.eval = "$(cat name)"
devshell.startup = { z.text = '${where("top")}; export KEPT=yes; exit 0; echo no >>~/log', a = { text = '${where("late")}', deps = ["z"] } }
commands = [{ name = "plain", command = 'echo \${PRJ_ROOT##*/} \${PWD##*/} "$@"' }, { name = "sh-one", command = "#!/bin/sh\\necho \${PRJ_ROOT##*/} $1" }]`,
    "top/name": "top's",
    "top/app/devshell.toml": `extends = ".."\ndevshell.startup = { z.text = '${where("app")}', "+".text = '${where("early")}' }`,
  });
  expect(inside(box, "echo $FILE $KEPT ${PRJ_ROOT##*/}; plain x; sh-one y", { cwd: "top/app" })).toBe(
    "top's yes app\ntop app x\ntop y",
  );
  expect(box.read("~/log")).toBe("top top top\nlate top top\nearly app app\napp app app\n");
});

test("its pin is made and kept at its root, and serves the child unless that has its own", () => {
  const box = sandbox({ "app/devshell.toml": `extends = ".."\ndevshell.packages = ["mine"]` });
  delete box.env.DEVSHELL_NIXPKGS;
  const set = (says: string): Record<string, string> => ({
    "zz.nix": `pkgs: _: { theirs = ${tool("theirs", says)}; mine = ${tool("mine", says)}; }`,
  });
  box.write(
    "devshell.toml",
    `devshell.packages = ["theirs"]\nnixpkgs.url = "${box.pkgsRepo("../one", set("old")).url}"`,
  );
  expect(inside(box, "theirs; mine", APP)).toBe("old\nold");
  const pinsIn = (file: string) => Object.keys(JSON.parse(box.read(file)).sources).length;
  expect([pinsIn("devshell.lock"), pinsIn("app/devshell.lock")]).toEqual([1, 0]);
  box.pkgsRepo("../one", set("new"));
  box.delete("~/.cache");
  expect(inside(box, "theirs; mine", APP)).toBe("old\nold");
  box.append("app/devshell.toml", `\nnixpkgs.url = "${box.pkgsRepo("../two", set("own")).url}"`);
  expect(inside(box, "theirs; mine", APP)).toBe("old\nown");
});

test("a parent on numtide/devshell brings its flake's additions and overlays", () => {
  const box = numtideProject(
    { "devshell.toml": "", "app/devshell.toml": `extends = ".."\ndevshell.packages = ["jq"]` },
    {
      modules: 'toml { devshell.packages = [ pkgs.hello ]; env = [ { name = "TOOL"; value = pkgs.tool1; } ]; }',
      overlay: `{ jq = ${tool("jq", "overlaid", "final")}; }`,
    },
  );
  expect(inside(box, "jq; hello; $TOOL/bin/tool1", APP)).toBe("overlaid\nHello, world!\ntool1");
});

test("three levels, and named shells of any of them", () => {
  const box = sandbox({
    "devshell.toml": `devshell.name = "top"\nenv.A.eval = "$PWD"\nshells.ci.env.CI_TOP = 1`,
    "a/devshell.toml": `extends = ".."\nenv.B.eval = "$PWD"\nshells.own.env.OWN = 2`,
    "a/b/devshell.toml": `extends = ".."`,
  });
  const run = (shell: string): { stdout: string; stderr: string } =>
    box.devshell("--use", shell, "run", "bash", "-c", "echo $DEVSHELL_NAME $A $B $CI_TOP $OWN", { cwd: "a/b" });
  expect(run("ci").stdout).toBe(`top ${box.project} ${box.path("a")} 1\n`);
  expect(run("own").stdout).toBe(`top ${box.project} ${box.path("a")} 2\n`);
  expect(run("none").stderr).toContain("the shells are `ci` and `own`");
});

test("the parent's services, their ports and its graph of commands stay the parent's", () => {
  const box = sandbox({
    "devshell.toml": `serviceGroups.web.services.one = { command = "echo $PRJ_ROOT $PWD >~/where", ports = ["PORT"], oneshot = true }
commands = [{ name = "a", command = "echo a $PWD" }, { name = "b", command = "echo b $PWD", depends_on = ["a"] }]`,
    "app/devshell.toml": `extends = ".."`,
  });
  box.devshell("run", "web:start", APP);
  expect(box.read("~/where")).toBe(`${box.project} ${box.project}\n`);
  expect(inside(box, "echo $PORT", APP)).toMatch(/^\d+$/);
  expect(inside(box, "echo $PORT", APP)).toBe(inside(box, "echo $PORT"));
  expect(inside(box, "b", APP)).toContain(`b ${box.project}`);
});

test("the parent's step watches the parent's files", () => {
  const box = sandbox({
    "devshell.toml": `devshell.startup.install = { text = "echo x >>~/log; touch out", inputs = ["*.json"], outputs = ["out"] }`,
    "lib/a.json": "1",
    "app/devshell.toml": `extends = ".."`,
  });
  const runs = (): string => inside(box, "wc -l <~/log", APP).trim();
  expect([runs(), runs()]).toEqual(["1", "1"]);
  box.write("lib/a.json", "22");
  expect(runs()).toBe("2");
  box.delete("out");
  expect(runs()).toBe("3");
});

test.each([
  ['extends = "../none"', /no project at .*none to extend.*devshell.toml:1/s],
  ['extends = "."', /extend each other/],
  ['[devshell]\nextends = ".."', /`extends` is a top-level key: write it above the first \[table\]\n/],
  ['[devshell]\nimports = ["a.toml"]', /`imports` is a top-level key: write it above the first \[table\]\n/],
])("%j is refused", (text, error) => {
  expect(buildError(sandbox({ "devshell.toml": text }))).toMatch(error);
});

test("check points from an import of the parent to `extends`, where paths would move", () => {
  const box = sandbox({
    "devshell.toml": 'env.PATH.prefix = "bin"',
    "app/devshell.toml": 'imports = ["../devshell.toml"]',
  });
  expect(box.devshell("check", APP).stderr).toContain('extends = ".."');
  box.write("devshell.toml", "env.A = 1");
  expect(box.devshell("check", APP).stderr).not.toContain("warning");
});
