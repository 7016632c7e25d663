import { expect, test } from "bun:test";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";

test.each([...SHELLS])("%s keeps the allowed project around a part until that is allowed", async (shell) => {
  const box = sandbox({
    "devshell.toml":
      'env.TOP = "top"\ndevshell.startup.a.text = "echo in >>log"\ndevshell.leave.a.text = "echo out >>log"',
    "api/devshell.toml": 'env.PART = "part"',
    "api/deep/devshell.toml": 'env.PART = "deep"',
  });
  box.must(["devshell", "allow"]);
  const terminal = await box.terminal(shell, { rc: HOOK[shell] });
  const shown = () => terminal.run('echo "$TOP,$PART,$PRJ_ROOT"');
  const top = `top,,${box.project}`;
  for (const folder of ["api", "deep", ".."]) {
    expect(await terminal.run(`cd ${folder}`)).toContain("devshell.toml is not allowed yet");
    expect(await shown()).toBe(top);
  }
  expect([await terminal.run("cd .."), box.read("log")]).toEqual(["", "in\n"]);

  await terminal.run(`cd /; cd ${box.path("api")}`);
  expect([await shown(), box.read("log")]).toEqual([top, "in\nout\nin\n"]);
  await terminal.run("devshell allow");
  expect(await shown()).toBe(`,part,${box.path("api")}`);
  await terminal.run("devshell deny");
  expect(await shown()).toBe(top);
  await terminal.run("devshell -C .. deny");
  expect(await shown()).toBe(",,");
});
