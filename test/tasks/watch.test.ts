import { expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";
import { eventually, SLEEPER, survivors } from "../services/fixture.ts";

test("--watch runs again after a burst, survives a failure, and is not started by its own outputs", async () => {
  const config = `devshell.dotenv = [".env"]
[commands]
gen = { command = "grep -v bad schema >src/made", inputs = ["schema"], outputs = ["src/made"] }
build = { command = 'echo $(cat src/a src/made) $KEY $1 | tee -a ~/log; echo $RANDOM >src/out', inputs = ["src"], outputs = ["src/out"], depends_on = ["gen"] }`;
  const box = sandbox({ "devshell.toml": config, schema: "s1\n", "src/a": "a1\n", ".env": "KEY=k1" });
  const job = box.start(["devshell", "run", "--watch", "build", "-x"]);
  const rounds = () => job.stderr.split("waiting for changes").length - 1;
  await eventually(() => rounds() === 1);
  const edits = [{ "src/a": "a2\n", schema: "s2\n" }, { schema: "bad\n" }, { schema: "s3\n" }, { ".env": "KEY=k2" }];
  for (const [index, files] of edits.entries()) {
    box.write(files);
    await eventually(() => rounds() === index + 2);
  }
  expect(job.stderr).toContain("schema has changed, so `build` starts again");
  expect(job.stderr).toContain("`gen` exited with code 1, so `build` did not run");
  expect(box.read("~/log")).toBe("a1 s1 k1 -x\na2 s2 k1 -x\na2 s3 k1 -x\na2 s3 k2 -x\n");
  expect(job.stderr.split("starts again")).toHaveLength(edits.length + 1);
});

test("--watch stops a run that is out of date, and runs nothing that a checkout brings", async () => {
  const config = (script: string) => `[commands]\nserve = { command = '''${script}''', inputs = ["src"] }\n`;
  const script = `devshell run true; ${SLEEPER}`;
  const box = sandbox({ "devshell.toml": config(script), "src/a": "1" });
  const job = box.start(["devshell", "run", "--watch", "serve"]);
  const starts = () => (box.exists("pids") ? box.read("pids").split("\n").length - 1 : 0);
  await eventually(() => starts() === 1);
  const first = survivors(box);
  box.write({ "devshell.toml": `${config("touch marker")}[devshell.startup.x]\ntext = "touch marker"`, "src/a": "2" });
  await eventually(() => starts() === 2);
  await job.waitFor("the config has changed");
  expect(survivors(box).filter((pid) => first.includes(pid))).toEqual([]);
  job.kill();
  expect([(await job.done).code, survivors(box), box.exists("marker")]).toEqual([143, [], false]);
});

test("--watch says what it needs", () => {
  const box = sandbox({ "devshell.toml": `commands.plain = "true"` });
  expect(box.devshell("run", "--watch", "plain").stderr).toContain("`plain` has no files to watch");
  expect(box.devshell("run", "--watch", "make").stderr).toContain("needs one of the project's commands");
});
