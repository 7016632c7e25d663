// When devshell asks for `allow`, and when it must not.
import { describe, expect, test } from "bun:test";
import { HOOK, type Sandbox, sandbox } from "../harness/index.ts";

const trust = (box: Sandbox) => JSON.parse(box.must(["devshell", "status", "--json"])).trust;

function allowed(config: string): Sandbox {
  const box = sandbox({ "devshell.toml": config });
  box.must(["devshell", "allow"]);
  return box;
}

test("comments and layout need no `allow`, while a value or the order of variables does", async () => {
  const box = allowed(`[env]\nA = "1"\nB = "2"\n`);
  const terminal = await box.terminal("bash", { rc: HOOK.bash });
  box.write("devshell.toml", `# Ours.\nenv = { A = '1', B = "2" } # two\n`);
  expect(await terminal.run("true")).not.toContain("allow");
  expect([trust(box), await terminal.run('echo "$A$B[$DEVSHELL_STALE]"')]).toEqual(["allowed", "12[]"]);
  for (const config of [`env = { A = "1", B = "3" }`, `env = { B = "2", A = "1" }`, `env = { A = "1", B = `]) {
    box.write("devshell.toml", config);
    expect(trust(box), config).toBe("changed");
  }
});

test("an allowed devshell.local.toml holds on every allowed branch, and allows no other", async () => {
  const box = allowed(`env.BRANCH = "one"`);
  box.write("devshell.toml", `env.BRANCH = "two"`);
  box.must(["devshell", "allow"]);
  box.write("devshell.local.toml", `env.MINE = "mine"`);
  expect(trust(box)).toBe("changed");
  box.must(["devshell", "allow"]);
  box.write("devshell.toml", `env.BRANCH = "one"`);
  const terminal = await box.terminal("bash", { rc: HOOK.bash });
  expect([trust(box), await terminal.run("echo $BRANCH $MINE")]).toEqual(["allowed", "one mine"]);
  box.write("devshell.toml", `env.BRANCH = "three"`);
  expect(await terminal.run("true")).toContain("devshell allow");
  expect([trust(box), await terminal.run("echo $BRANCH $MINE")]).toEqual(["changed", "one mine"]);
});

describe("edit", () => {
  const edit = (box: Sandbox, script: string, ...flags: string[]) => {
    box.write("../editor", `#!/bin/sh\n${script}\n`);
    return box.devshell("edit", ...flags, { env: { VISUAL: `${box.path("../editor")} --wait`, EDITOR: "false" } });
  };
  const saves = (text: string) => `echo '${text}' >"$2"`;

  test("keeps an allowed project allowed, also through a mistake", () => {
    const box = allowed(`env.A = "1"`);
    expect(edit(box, saves(`env.A = "2"`))).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("stays allowed"),
    });
    expect(edit(box, saves("pakages = []"))).toMatchObject({ code: 1, stderr: expect.stringContaining("pakages") });
    expect(edit(box, saves(`env.A = "3"`)).code).toBe(0);
    expect(edit(box, saves(`env.B = "4"`), "--local").code).toBe(0);
    expect([trust(box), box.must(["devshell", "run", "printenv", "A", "B"])]).toEqual(["allowed", "3\n4"]);
  });

  test("allows neither a new project, nor an earlier change, nor one that another program makes meanwhile", () => {
    const box = sandbox({ "devshell.toml": `imports = ["more.toml"]`, "more.toml": "" });
    const config = `imports = ["more.toml"]\nenv.A = "1"`;
    expect(edit(box, saves(config)).stderr).toContain("not allowed");
    expect(trust(box)).toBe("unknown");
    box.must(["devshell", "allow"]);
    expect(edit(box, `${saves(`${config}\nenv.B = "2"`)}; echo 'env.C = "3"' >more.toml`).stderr).toContain(
      "not allowed",
    );
    expect(edit(box, "true").stderr).toContain("not allowed");
    expect(trust(box)).toBe("changed");
  });

  test("an editor that fails or is missing allows nothing", () => {
    const box = allowed(`env.A = "1"`);
    expect(edit(box, `${saves(`env.A = "2"`)}; exit 3`).stderr).toContain("status 3");
    expect(trust(box)).toBe("changed");
    const missing = box.devshell("edit", { env: { EDITOR: "no-such-editor" } });
    expect(missing).toMatchObject({ code: 1, stderr: expect.stringContaining("set VISUAL or EDITOR") });
  });
});
