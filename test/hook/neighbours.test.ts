import { describe, expect, test } from "bun:test";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";
import { activate, DIRENV_HOOK, MISE_HOOK, RC_FILE, withNeighbours } from "./neighbours.ts";
import { allowed, hooked, show, until } from "./scenario.ts";

const APP = `motd = "hi"\nenv.FOO = "dev"\ncommands = [{ name = "greet", command = "echo hello" }]\n`;

describe.each([...SHELLS])("%s", (shell) => {
  const direnv = DIRENV_HOOK[shell];

  test.each(["first", "last"])("direnv, installed %s, neither drops the project nor brings it back", async (order) => {
    const envrc = "PATH_add sbin\nexport FOO=direnv OWN=1";
    const box = sandbox({ "app/devshell.toml": APP, "app/sub/.envrc": envrc, "old/.envrc": envrc });
    box.must(["devshell", "allow"], { cwd: "app" });
    for (const cwd of ["app/sub", "old"]) box.must(["direnv", "allow"], { cwd });
    const lines = order === "first" ? [direnv, HOOK[shell]] : [HOOK[shell], direnv];
    const t = await box.terminal(shell, { rc: lines.join("\n") });
    const outside = await show(t, "PATH", "FOO", "OWN", "_DEVSHELL_UNDO");
    await t.run("cd app");
    for (const line of ["cd sub", "touch -d tomorrow .envrc"]) {
      expect(await t.run(line)).not.toMatch(/^hi$/m);
      expect([await t.run("greet"), ...(await show(t, "FOO", "OWN"))]).toEqual(["hello", "dev", "1"]);
    }
    await t.run("cd ../..");
    expect(await show(t, "PATH", "FOO", "OWN", "_DEVSHELL_UNDO")).toEqual(outside);
    await t.run("cd app");
    await t.run("cd ../old");
    expect(await show(t, "FOO", "PRJ_ROOT")).toEqual(["direnv", undefined]);
    await t.run("cd ..");
    expect(await show(t, "PATH", "FOO", "OWN", "_DEVSHELL_UNDO")).toEqual(outside);
  });

  test("a tool that puts back an older PATH does not take the project's commands away", async () => {
    const t = await hooked(allowed({ "app/devshell.toml": APP }), shell);
    await t.run('export SAVED="$PATH"');
    await t.run("cd app");
    expect(await t.run('export PATH="$SAVED"')).toBe("");
    expect(await t.run("greet")).toBe("hello");
  });

  test.each(["before", "after"])("the project's values hold when the rc file sets them %s the hook", async (order) => {
    const lines = [HOOK[shell], "export FOO=personal"];
    const box = allowed({ "app/devshell.toml": APP });
    const t = await box.terminal(shell, { rc: (order === "after" ? lines : lines.reverse()).join("\n"), cwd: "app" });
    for (const line of [shell, `exec ${shell}`, `source ${RC_FILE[shell]}`]) {
      expect(await t.run(line)).not.toMatch(/^hi$/m);
      expect([line, await t.run("echo $FOO")]).toEqual([line, "dev"]);
    }
    box.append(RC_FILE[shell], "\nexport FOO=edited\n");
    await t.run(`exec ${shell}`);
    expect(await t.run("echo $FOO")).toBe("dev");
    await t.run("cd ..");
    expect(await t.run("echo $FOO")).toBe("edited");
  });

  test("so they do in a shell that a typed command starts", async () => {
    const box = sandbox({ "devshell.toml": `${APP}devshell.dotenv = [".env"]`, ".env": "BAR=dotenv" });
    const rc = `export FOO=personal BAR=personal\n${HOOK[shell]}`;
    const t = await box.terminal(["devshell", "run", shell, "-i"], { shell, rc });
    expect(await t.run("echo $FOO $BAR")).toBe("dev dotenv");
  });

  test("a virtualenv stays in front across a reload, and deactivating it brings no old version back", async () => {
    const config = `${APP}env.VIRTUAL_ENV = "/ours"\nenv.PATH.prefix = "bin"\ndevshell.dotenv = [".env"]\n`;
    const box = withNeighbours(
      allowed({ "app/devshell.toml": config, "app/.env": "A=1", "app/bin/python3": "#!/bin/sh" }, "--always"),
    );
    const t = await hooked(box, shell, { cwd: "app" });
    await t.run(activate(box, shell));
    const venv = box.path("../venv");
    for (const [file, line] of [
      ["app/.env", "\nA=2"],
      ["app/devshell.toml", "env.B = 1"],
    ]) {
      box.append(file, line);
      await t.run("true");
      expect([await t.run("command -v python3"), ...(await show(t, "A", "VIRTUAL_ENV"))]).toEqual([
        `${venv}/bin/python3`,
        "2",
        venv,
      ]);
    }
    await t.run("deactivate");
    const [path, dir] = await show(t, "PATH", "DEVSHELL_DIR");
    expect(path.split(":").filter((folder) => /environments|venv/.test(folder))).toEqual([`${dir}/bin`]);
  });

  test.each([".", "twin"])("deactivating after a move to %s does not bring the project back", async (target) => {
    const config = `${APP}env.PATH.prefix = "bin"`;
    const box = withNeighbours(allowed({ "app/devshell.toml": config, "twin/devshell.toml": config }));
    const t = await hooked(box, shell, { cwd: target });
    const wanted = await show(t, "PATH");
    // The twin has the same $DEVSHELL_DIR, and is left first.
    if (target === ".") await t.run("cd twin");
    for (const line of ["cd ../app", activate(box, shell), `cd ../${target}`, "deactivate"]) await t.run(line);
    expect(await show(t, "PATH")).toEqual(wanted);
  });

  test.each(["first", "last"])("mise, installed %s, applies underneath the project", async (order) => {
    const box = withNeighbours(
      allowed({
        "app/devshell.toml": `${APP}devshell.startup.s.text = "echo ran"`,
        "mise.toml": `env.FOO = "outer"`,
        "app/sub/mise.toml": `[env]\nFOO = "inner"\nOWN = "1"\n_.path = ["theirs"]`,
      }),
    );
    const lines = [MISE_HOOK[shell], HOOK[shell]];
    const t = await box.terminal(shell, { rc: (order === "first" ? lines : lines.reverse()).join("\n"), cwd: ".." });
    expect(await t.run(`cd */app && echo $FOO`)).toEndWith("dev");
    expect(await t.run("cd sub && echo $FOO $OWN && greet")).toBe("dev 1\nhello");
    expect(await t.run("cd ../.. && echo $FOO")).toBe("outer");
    for (const line of ["cd app/sub", `exec ${shell}`, "cd .."]) await t.run(line);
    expect(await show(t, "FOO", "OWN")).toEqual(["dev", undefined]);
    await t.run("cd ../..");
    expect(await show(t, "FOO", "PATH")).toEqual([undefined, expect.not.stringMatching(/environments|theirs/)]);
  });

  test("Ctrl-C in mise's hook leaves the project's values in place", async () => {
    const slow = `env.SLOW = "{{exec(command='test -e ~/began || { touch ~/began; sleep 60; }')}}"`;
    const box = withNeighbours(allowed({ "app/devshell.toml": APP, "app/sub/mise.toml": slow }));
    const t = await hooked(box, shell, { rc: MISE_HOOK[shell], cwd: "app" });
    t.start("cd sub");
    await until(() => box.exists("~/began"));
    await t.interrupt();
    expect(await t.run("echo $FOO")).toBe("dev");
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

  test("where direnv sets the variables, aliases and leave steps still go with the project", async () => {
    const box = sandbox({
      "app/devshell.toml": `env.A = "in"\naliases.hi = "echo ours"\ndevshell.leave.a.text = "echo $A >>../log"`,
      "app/.envrc": 'eval "$(devshell export bash)"',
    });
    for (const tool of ["devshell", "direnv"]) box.must([tool, "allow"], { cwd: "app" });
    const t = await hooked(box, shell, { rc: DIRENV_HOOK[shell] });
    await t.run("cd app");
    expect([await t.run("hi"), ...(await show(t, "_DEVSHELL_OWNER"))]).toEqual(["ours", "direnv"]);
    await t.run("cd ..");
    expect([await t.run("hi"), box.read("log")]).toEqual([expect.stringMatching(/not found|Unknown command/), "in\n"]);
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
