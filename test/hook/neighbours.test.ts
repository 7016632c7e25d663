import { describe, expect, test } from "bun:test";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";
import { allowed, hooked, show } from "./scenario.ts";

const APP = `motd = "hi"\nenv.FOO = "dev"\ncommands = [{ name = "greet", command = "echo hello" }]\n`;

describe.each([...SHELLS])("%s", (shell) => {
  const direnv = shell === "fish" ? "direnv hook fish | source" : `eval "$(direnv hook ${shell})"`;

  test.each(["first", "last"])("direnv, installed %s, neither drops the project nor brings it back", async (order) => {
    const envrc = "PATH_add sbin\nexport FOO=direnv OWN=1";
    const box = sandbox({ "app/devshell.toml": APP, "app/sub/.envrc": envrc, "old/.envrc": envrc });
    box.must(["devshell", "allow"], { cwd: "app" });
    for (const cwd of ["app/sub", "old"]) box.must(["direnv", "allow"], { cwd });
    const lines = order === "first" ? [direnv, HOOK[shell]] : [HOOK[shell], direnv];
    const t = await box.terminal(shell, { rc: lines.join("\n") });
    const outside = await show(t, "PATH", "FOO", "OWN", "_DEVSHELL_VARS");
    await t.run("cd app");
    for (const line of ["cd sub", "touch -d tomorrow .envrc"]) {
      expect(await t.run(line)).not.toMatch(/^hi$/m);
      expect([await t.run("greet"), ...(await show(t, "FOO", "OWN"))]).toEqual(["hello", "dev", "1"]);
    }
    await t.run("cd ../..");
    expect(await show(t, "PATH", "FOO", "OWN", "_DEVSHELL_VARS")).toEqual(outside);
    await t.run("cd app");
    await t.run("cd ../old");
    expect(await show(t, "FOO", "PRJ_ROOT")).toEqual(["direnv", undefined]);
    await t.run("cd ..");
    expect(await show(t, "PATH", "FOO", "OWN", "_DEVSHELL_VARS")).toEqual(outside);
  });

  test("a tool that puts back an older PATH does not take the project's commands away", async () => {
    const t = await hooked(allowed({ "app/devshell.toml": APP }), shell);
    await t.run('export SAVED="$PATH"');
    await t.run("cd app");
    expect(await t.run('export PATH="$SAVED"')).toBe("");
    expect(await t.run("greet")).toBe("hello");
  });

  test("a project that is renamed under the shell is a new project", async () => {
    const t = await hooked(allowed({ "app/devshell.toml": APP }), shell, { cwd: "app" });
    expect(await t.run("mv ../app ../moved")).toContain("moved/devshell.toml is not allowed yet");
    await t.run("devshell allow");
    expect(await t.run("greet")).toBe("hello");
  });

  test("a step that writes to a watched folder runs once", async () => {
    const config = `motd = ""\ndevshell.watch = ["src"]\ndevshell.startup.s.text = "echo ran; echo x >>src/stamp"`;
    const t = await hooked(allowed({ "app/devshell.toml": config, "app/src/file": "" }), shell);
    expect([await t.run("cd app"), await t.run("true"), await t.run("echo >src/file"), await t.run("true")]).toEqual([
      "ran",
      "",
      "ran",
      "",
    ]);
  });

  test("a cd in a command substitution enters nothing", async () => {
    const t = await hooked(allowed({ "app/devshell.toml": `${APP}devshell.startup.s.text = "echo ran"` }), shell);
    expect(await t.run('echo "$(cd app; cd ..; echo done)"')).toBe("done");
  });
});

test("a fish script is left alone", () => {
  const box = allowed({ "app/devshell.toml": APP, "~/.config/fish/config.fish": HOOK.fish });
  expect(box.run(["fish", "-c", 'cd app; echo "[$FOO]"'])).toMatchObject({ stdout: "[]\n", stderr: "" });
});

test("a project that sets PROMPT_COMMAND is still left, and an exported one is silent in a child", async () => {
  const box = allowed({ "app/devshell.toml": `${APP}env.PROMPT_COMMAND = "echo theirs"` });
  const t = await box.terminal("bash", { rc: `export PROMPT_COMMAND=:\n${HOOK.bash}` });
  await t.run("cd app");
  expect(await t.run("true")).toBe("theirs");
  await t.run("cd ..");
  expect(await t.run('echo "[$FOO]"')).toBe("[]");
  expect(await t.run("bash --norc")).toBe("");
});
