import { expect, test } from "bun:test";
import { HOOK, sandbox } from "../harness/index.ts";

function project() {
  const tool = (name: string) => ({
    [`../${name}/package.json`]: JSON.stringify({ name, version: "1.0.0", bin: "main.js" }),
    [`../${name}/main.js`]: "#!/usr/bin/env node\nconsole.log('of the project')",
  });
  const box = sandbox({
    "devshell.toml": `language.node.package = "nodejs-of-host"\ncommands.setup = 'read -r code; trap "exit $code" TERM; echo waiting; sleep 99 >&- 2>&- & wait'`,
    "package.json": "{}",
    ...tool("one"),
    ...tool("two"),
  });
  box.must(["devshell", "allow"]);
  return { box, bin: box.must(["devshell", "bin"]) };
}

test("a program has its launcher as soon as npm has installed it, through a launcher or through run", () => {
  const { box, bin } = project();
  const line =
    "npm install --offline --no-audit ../one >&2 && one && devshell run npm i --offline --no-audit ../two >&2 && two";
  expect(box.bash(line, { env: { PATH: `${bin}:${box.env.PATH}` } }).stdout).toBe("of the project\nof the project\n");
});

test("the hook's next prompt gives one to a program that came in any other way", async () => {
  const { box, bin } = project();
  const t = await box.terminal("bash", { rc: HOOK.bash });
  box.write("node_modules/.bin/three", "#!/bin/sh\necho three");
  await t.run(":");
  expect(box.must([`${bin}/three`])).toBe("three");
});

test("a command that is waited for still gets its input and signals, and gives its exit code", async () => {
  const { box, bin } = project();
  const job = box.start([`${bin}/setup`], { stdin: "7\n" });
  await job.waitFor("waiting");
  job.kill("SIGTERM");
  expect((await job.done).code).toBe(7);
});
