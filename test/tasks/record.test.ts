// What the property test cannot show: work that must not be done again, and the faults around the record.
import { expect, test } from "bun:test";
import { SHELLS, sandbox } from "../harness/index.ts";
import { allowed, hooked } from "../hook/scenario.ts";
import { eventually, SLEEPER, survivors } from "../services/fixture.ts";
import { awaiting } from "./fixture.ts";

const step = (text: string, keys: string) => `[devshell.startup.install]\ntext = ${JSON.stringify(text)}\n${keys}\n`;

test("a step counts only the variables and packages that it uses, and leaves node_modules to the user", () => {
  const keys = `inputs = ["lock"]\noutputs = ["node_modules"]\npackages = ["hello"]\nvariables = ["MODE"]`;
  const settings = `packages = ["hello"]\ndevshell.dotenv = [".env"]\ncommands.helper = 'echo $READ'\n`;
  const config = settings + step("echo ran; helper; mkdir -p node_modules/a", keys);
  const box = sandbox({ "devshell.toml": config, lock: "1", ".env": "READ=1" });
  const ran = () => box.devshell("run", "true").stderr.includes("ran");
  const changes: [line: string, runsAgain: boolean][] = [
    ["true", true],
    ["echo OTHER=1 >>.env; sed -i s/READ=1/\\&\\\\n/ .env", false],
    ["echo READ=2 >.env", true],
    ["echo MODE=a >>.env", true],
    ["sed -i 's/echo $READ/echo  $READ/' devshell.toml", true],
    ["devshell add jq", false],
    ["mkdir node_modules/b; rmdir node_modules/a", false],
    ["rm -r node_modules/*", true],
  ];
  for (const [line, runsAgain] of changes) {
    box.must(["sh", "-c", line]);
    expect([line, ran(), ran()]).toEqual([line, runsAgain, false]);
  }
});

test.each([...SHELLS])("%s checks variables, markers and many files with no process", async (shell) => {
  const text = 'echo ran "$KEY" >/dev/null; echo ran; mkdir -p "$PLACE/a"';
  const settings = `motd = ""\nenv.KEY = "a \\\\ 'b'\\n*"\nenv.PLACE.eval = "$PRJ_DATA_DIR/x"\n`;
  const box = allowed({ "app/devshell.toml": settings + step(text, `inputs = ["src"]\ncreates = ["$PLACE"]`) });
  box.must(["bash", "-c", "mkdir app/src; for n in {1..200}; do echo $n >app/src/$n; touch -d @$n.5 app/src/$n; done"]);
  const t = await hooked(box, shell, { trace: true, env: { LC_ALL: "C.UTF-8" } });
  expect([await t.run("cd app"), await t.run("cd ..")]).toEqual(["ran", ""]);
  expect(await t.processes("cd app")).toMatchObject({ output: "", forks: 0 });
  expect(Number(box.must(["sh", "-c", "find app/.data -type f | wc -l"]))).toBeLessThan(10);
  await t.run("cd ..");
  box.must(["sh", "-c", "echo 8 >app/src/7; touch -d @7.5 app/src/7"]);
  expect(await t.run("cd app")).toBe("ran");
});

test.each([...SHELLS])("%s sees a change to a step's plain or secret variable, and keeps no secret", async (shell) => {
  const text = 'echo ran; : "$VIRTUAL_ENV" "$TOKEN"';
  const box = allowed({ "app/devshell.toml": `motd = ""\n${step(text, `inputs = ["lock"]`)}`, "app/lock": "1" });
  const t = await hooked(box, shell, { trace: true, env: { LC_ALL: "C.UTF-8" } });
  for (const change of ["TOKEN=secret1", "VIRTUAL_ENV='/a *é'", "VIRTUAL_ENV='/a bé'", "TOKEN=secret2"]) {
    await t.run(`export ${change}`);
    expect([await t.run("cd app"), await t.run("cd ..")]).toEqual(["ran", ""]);
    expect(await t.processes("cd app")).toMatchObject({ output: "", forks: 0 });
    await t.run("cd ..");
  }
  expect(box.bash("grep -rl secret2 app/.data").stdout).toBe("");
});

test("`run` sees new content of the same time in a large file, and a named pipe is not read", () => {
  const config = `devshell.startup.other.text = "true"\n${step("echo ran", `inputs = ["dump", "pipe"]`)}`;
  const box = sandbox({ "devshell.toml": config, dump: "a".repeat(300_000) });
  box.must(["mkfifo", "pipe"]);
  const said = () => box.devshell("run", "true").stderr;
  expect([said(), said()]).toEqual(["ran\n", ""]);
  box.must(["sh", "-c", "touch -r dump time; echo b >>dump; touch -r time dump"]);
  expect(said()).toBe("ran\n");
});

test("a step ends with the `run` that started it", async () => {
  const box = sandbox({ "devshell.toml": step(SLEEPER, `inputs = ["devshell.toml"]`) });
  const job = box.start(["devshell", "run", "true"]);
  await eventually(() => box.exists("pids") && survivors(box).length > 0);
  job.kill();
  await job.done;
  await eventually(() => survivors(box).length === 0);
});

test("the lock stays with a paused holder, and with the script of one that was killed", async () => {
  const script = `echo $PPID >runner; echo start >>log; ${awaiting("go")}; echo end >>log`;
  const config = `[commands]
a = { command = '${script}', outputs = ["log"] }
b = { command = "echo other >>log", outputs = ["log"] }`;
  const box = sandbox({ "devshell.toml": config });
  box.start(["devshell", "run", "a"]);
  await eventually(() => box.exists("log"));
  for (const signal of ["SIGSTOP", "SIGKILL"]) {
    process.kill(Number(box.read("runner")), signal);
    box.must(["sh", "-c", "find ~/.cache -path '*/.locks/*' -exec touch -d yesterday {} +"]);
    const waiting = box.start(["devshell", "run", "b"]);
    await waiting.waitFor("waiting for `b`");
    waiting.kill();
    await waiting.done;
  }
  box.write("go", "");
  box.must(["devshell", "run", "b"]);
  expect(box.read("log")).toBe("start\nend\nother\n");
});

test("a command waits for one whose output lies inside its own", async () => {
  const config = `[commands]
part = { command = 'mkdir -p dist; touch dist/a.js; ${awaiting("go")}', outputs = ["./dist/*.js"] }
beside = { command = "touch dist/b.css", outputs = ["dist/b.css"] }
whole = { command = "test -e go", outputs = ["dist"] }`;
  const box = sandbox({ "devshell.toml": config });
  box.start(["devshell", "run", "part"]);
  await eventually(() => box.exists("dist/a.js"));
  box.must(["devshell", "run", "beside"]);
  const whole = box.start(["devshell", "run", "whole"]);
  await whole.waitFor("waiting for `whole`");
  box.write("go", "");
  expect((await whole.done).code).toBe(0);
});

test("a command runs again after a step, or a dependency without outputs, has run", () => {
  const config = `${step("mkdir -p node_modules; cp lock node_modules/a", `inputs = ["lock"]\ncreates = ["node_modules"]`)}
[commands]
gen = { command = "cp schema made", inputs = ["schema"] }
build = { command = "cat node_modules/a made", inputs = ["src"], depends_on = ["gen"] }`;
  const box = sandbox({ "devshell.toml": config, lock: "1", schema: "a", src: "" });
  const build = (files = {}) => {
    box.write(files);
    return box.must(["devshell", "run", "build"]);
  };
  expect([build(), build(), build({ schema: "b" }), build({ lock: "2" }), build()]).toEqual(["1a", "", "1b", "2b", ""]);
});

test.each([...SHELLS])("%s runs a step again after one in its `deps` has made something else", async (shell) => {
  const config = `motd = ""
[devshell.startup]
gen = { text = "head -n1 schema >made", inputs = ["schema"], outputs = ["made"] }
use = { text = "cat made", inputs = ["devshell.toml"], deps = ["gen"] }`;
  const box = allowed({ "app/devshell.toml": config, "app/schema": "1\n" });
  const t = await hooked(box, shell, { trace: true });
  for (const [schema, shown] of [
    ["1\n", "1"],
    ["2\n", "2"],
    ["2\ncomment\n", ""],
  ]) {
    box.write("app/schema", schema);
    expect([await t.run("cd app"), await t.run("cd ..")]).toEqual([shown, ""]);
  }
  expect(await t.processes("cd app")).toMatchObject({ output: "", forks: 0 });
});

test("an input that each run saves unchanged is forgiven, but not one that had other content meanwhile", () => {
  const script = "echo ran; if test -e detour; then cp lock old; echo 2 >lock; sleep 1; mv old lock; fi; touch lock";
  const box = sandbox({ "devshell.toml": step(script, `inputs = ["lock"]`), lock: "1", detour: "" });
  const ran = () => box.devshell("run", "true").stderr.includes("ran");
  expect([ran(), ran()]).toEqual([true, true]);
  box.must(["rm", "detour"]);
  expect([ran(), ran()]).toEqual([true, false]);
});

test("a file that matched a wildcard only during the run counts", () => {
  const script = "echo ran; touch a.o; if rm detour; then touch b.c; sleep 1; rm b.c; fi";
  const box = sandbox({ "devshell.toml": step(script, `inputs = ["*.c"]`), "a.c": "", detour: "" });
  const ran = () => box.devshell("run", "true").stderr.includes("ran");
  expect([ran(), ran(), ran()]).toEqual([true, true, false]);
});

test("a link in place of a step's record costs no file", () => {
  const box = sandbox({ "devshell.toml": step("true", `inputs = ["src"]`), "src/work": "mine" });
  box.must(["sh", "-c", 'devshell run true; f=$(echo .data/steps/*); rm -r "$f"; ln -s ../../src "$f"']);
  box.must(["devshell", "run", "true"]);
  expect(box.must(["ls", "src"])).toBe("work");
});

test("a command that calls itself does not wait for itself", () => {
  const script = '[ $# = 1 ] || "$DEVSHELL_DIR/bin/a" inner; echo done $#';
  const box = sandbox({ "devshell.toml": `commands.a = { command = '${script}', inputs = ["devshell.toml"] }` });
  expect(box.must(["devshell", "run", "a"])).toBe("done 1\ndone 0");
});

test("a record that could not be removed is not believed, then or later", () => {
  const config = `commands.send = { command = "cp in sent", inputs = ["in"] }`;
  const box = sandbox({ "devshell.toml": config, in: "a" }, { user: true });
  const send = (text: string) => {
    box.write("in", text);
    return [box.devshell("run", "send").stderr, box.read("sent")];
  };
  const chmod = (mode: string) => box.must(["sh", "-c", `chmod -R ${mode} ~/.cache/devshell/projects`]);
  send("a");
  chmod("a-w");
  expect(send("b")).toEqual([expect.stringMatching(/cannot be noted: cannot use \/.*\.cache/), "b"]);
  chmod("u+w");
  expect(send("a")).toEqual(["", "a"]);
});

test("all that the project sets counts for a command, but not the caller's PATH or a help text", () => {
  const config = `devshell.dotenv = [{ file = ".env", override = false }]
devshell.startup.a.text = 'export FROM_STEP=$(cat value)'
commands.build = { command = "echo ran", inputs = ["in"], help = "old" }`;
  const box = sandbox({ "devshell.toml": config, ".env": "KEY=1", value: "1", in: "" });
  const ran = (env = {}) => box.must(["devshell", "run", "build"], { env }) === "ran";
  expect([ran(), ran({ PATH: `/elsewhere:${box.env.PATH}`, OTHER: "1" }), ran({ KEY: "1" })]).toEqual([
    true,
    false,
    false,
  ]);
  expect([ran({ KEY: "2" }), ran({ KEY: "3" }), ran()]).toEqual([true, true, true]);
  box.write("devshell.toml", config.replace("old", "new"));
  expect(ran()).toBe(false);
  box.write("value", "2");
  expect(ran()).toBe(true);
});

test("the hook sees new content in `watch` where an archive gives both versions one time", async () => {
  const config = `motd = ""\ndevshell.watch = ["version"]\ndevshell.startup.show.text = "cat version"`;
  const box = allowed({ "app/devshell.toml": config });
  const unpack = (text: string) => `echo ${text} >version; touch -d 2020-01-01 version`;
  box.must(["sh", "-c", unpack("one")], { cwd: "app" });
  const t = await hooked(box, "bash");
  expect([await t.run("cd app"), await t.run(unpack("two"))]).toEqual(["one", expect.stringContaining("two")]);
});
