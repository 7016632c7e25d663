import { describe, expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { SHELLS, sandbox } from "../harness/index.ts";
import { allowed, hooked, show } from "./scenario.ts";

const QUIET = `devshell.motd = ""\n`;

describe.each([...SHELLS])("%s", (shell) => {
  test("enters on cd, greets once, and leaves no trace", async () => {
    const box = allowed({
      "app/devshell.toml": `
        devshell = { name = "demo", packages = ["hello"] }
        env = { FOO = "bar", EMPTY = "filled", GONE.unset = true, RAW = "ours", PATH.prefix = "bin" }
        commands = [{ name = "greet", help = "says hi", command = "echo hi $FOO" }]`,
      "app/src/file": "",
    });
    const t = await hooked(box, shell, { env: { EMPTY: "", GONE: "it's\nback" } });
    await t.run(shell === "fish" ? "set -gx RAW a\\Xffb" : "export RAW=$'a\\xffb'");
    const snapshot = "env -0 | sort -z | grep -azv -e ^OLDPWD= -e ^_= | cksum";
    const before = await t.run(snapshot);

    const greeting = await t.run("cd app");
    expect(greeting).toBe("🔨 Welcome to demo\n\n[general commands]\n\n  greet - says hi\n  menu  - prints this menu");
    expect(await t.run("greet; hello")).toBe("hi bar\nHello, world!");
    expect(await show(t, "PRJ_ROOT", "DEVSHELL_NAME", "GONE")).toEqual([box.path("app"), "demo", undefined]);
    expect((await show(t, "PATH"))[0]).toStartWith(`${box.path("app/bin")}:`);
    expect(await t.run("cd src")).toBe("");

    expect(await t.run("cd ../..")).toBe("");
    expect(await t.run(snapshot)).toBe(before);
    expect(await t.run("command -v hello")).toBe("");
  });

  test("starts no process at a prompt, nor to enter or leave a built project", async () => {
    const box = allowed({
      "app/devshell.toml": `
        imports = ["base.toml"]
        devshell.packages = ["hello"]
        env = { A = "x", B.eval = "$A/\${NOPE:-fallback}", PATH.prefix = "bin" }`,
      "app/base.toml": `commands = [{ package = "cowsay" }]`,
    });
    const t = await hooked(box, shell, { trace: true });
    for (const line of ["true", "cd app", "true", "cd ..", "cd app"]) {
      expect({ line, ...(await t.processes(line)) }).toMatchObject({ line, forks: 0, execs: [] });
    }
    expect(await show(t, "B")).toEqual(["x/fallback"]);
  });

  test("a project's own code takes one bash, and not the binary", async () => {
    const box = allowed({
      "app/devshell.toml": `${QUIET}env.A.eval = "$(echo from bash)"
        devshell.startup.s.text = 'export B="$A in \${PWD##*/}"; PATH=/from/step:$PATH; echo started'`,
      "app/sub/file": "",
    });
    const t = await hooked(box, shell, { trace: true });
    const [path] = await show(t, "PATH");
    const { output, execs } = await t.processes("cd app/sub");
    expect(output).toBe("started");
    expect(execs).toEqual([expect.stringContaining("bash")]);
    expect(await show(t, "B", "PWD")).toEqual(["from bash in app", box.path("app/sub")]);
    await t.run("cd ../..");
    expect(await show(t, "A", "B", "PATH")).toEqual([undefined, undefined, path]);
  });

  test("leaving keeps what the user changed meanwhile", async () => {
    const box = allowed({
      "app/devshell.toml": `${QUIET}[env]
        MINE = "project"
        PATH.prefix = ["bin", "/usr/bin"]
        FLAGS = { prefix = "-O2", separator = " " }
        NEWLIST.suffix = "lib"`,
    });
    const t = await hooked(box, shell, { env: { FLAGS: "-g", MINE: "old" } });
    const [path = ""] = await show(t, "PATH");
    await t.run("cd app");
    await t.run('export MINE=changed PATH="/mine:$PATH" FLAGS="$FLAGS -Wall" NEWLIST="$NEWLIST:/x"');
    await t.run("cd ..");
    const [after = "", ...rest] = await show(t, "PATH", "MINE", "FLAGS", "NEWLIST");
    expect(after.split(":").sort()).toEqual(["/mine", ...path.split(":")].sort());
    expect(rest).toEqual(["changed", "-g -Wall", "/x"]);
  });

  test("the nearest project wins, siblings switch in one step, and a symlink is the same project", async () => {
    const project = (name) => `devshell.motd = "in ${name}"\nenv = { WHO = "${name}", ONLY_${name} = 1 }`;
    const box = allowed({
      "a/devshell.toml": project("a"),
      "a/in/devshell.toml": project("in"),
      "b/devshell.toml": project("b"),
    });
    symlinkSync(box.path("b"), box.path("link"));
    const t = await hooked(box, shell);
    expect(await t.run("cd a")).toBe("in a");
    expect(await t.run("cd in")).toBe("in in");
    expect(await show(t, "ONLY_a", "PRJ_DATA_DIR")).toEqual([undefined, box.path("a/in/.data")]);
    expect(await t.run("cd ../../b")).toBe("in b");
    expect(await t.run("cd ../link")).toBe("");
    expect(await show(t, "WHO", "ONLY_in", "PRJ_ROOT", "PWD")).toEqual([
      "b",
      undefined,
      box.path("b"),
      box.path("link"),
    ]);
    if (shell !== "fish") expect(await t.run('echo "$OLDPWD"')).toBe(box.path("b"));
    if (shell !== "bash") expect(await t.run("cd ../a && echo $WHO")).toBe("in a\na");
  });

  test("a deleted config or folder unloads quietly", async () => {
    const box = allowed({ "a/devshell.toml": `${QUIET}env.X = 1`, "b/devshell.toml": `${QUIET}env.X = 2` });
    const t = await hooked(box, shell);
    await t.run("cd a");
    expect(await t.run("rm devshell.toml")).toBe("");
    expect(await show(t, "X")).toEqual([undefined]);
    await t.run("cd ../b");
    expect(await t.run("rm -r ../b")).toBe("");
    expect(await t.run('echo "[$X]"')).toBe("[]");
  });

  test("a child shell gets our PATH entries first, once, and can leave", async () => {
    const box = allowed({
      "app/devshell.toml": `${QUIET}env.PATH.prefix = "bin"\ndevshell.startup.s.text = "echo started"`,
    });
    const t = await hooked(box, shell, { rc: 'export PATH="/usr/bin:/from/rc:$PATH"' });
    await t.run("cd app");
    expect(await t.run(shell)).toBe("started");
    const [path = "", dir] = await show(t, "PATH", "DEVSHELL_DIR");
    expect(path.split(":").slice(0, 3)).toEqual([box.path("app/bin"), `${dir}/bin`, "/usr/bin"]);
    expect(path.split(":").filter((entry) => entry === `${dir}/bin`)).toHaveLength(1);
    await t.run("cd ..");
    const [left = "", root] = await show(t, "PATH", "PRJ_ROOT");
    expect([left.includes("app/bin"), left.includes(`${dir}`), left.includes("/from/rc"), root]).toEqual([
      false,
      false,
      true,
      undefined,
    ]);
  });

  test("a `devshell` subshell applies it once, and keeps it outside the project", async () => {
    const box = allowed({ "app/devshell.toml": `devshell.motd = "hi"\nenv.N.eval = "\${N}x"` });
    const t = await hooked(box, shell);
    await t.run("cd app");
    expect(await t.run("devshell")).toBe("hi");
    await t.run("cd ..");
    expect(await show(t, "N")).toEqual(["x"]);
    expect(await t.run("exit")).not.toContain("hi");
    expect(await show(t, "N")).toEqual(["x"]);
  });

  test("DEVSHELL_USE picks a named shell, and DEVSHELL_DISABLE pauses the hook", async () => {
    const box = allowed({
      "app/devshell.toml": `${QUIET}env.C = "plain"\nshells.blue.env.C = "blue"`,
      "other/devshell.toml": `${QUIET}env.C = "other"`,
    });
    const t = await hooked(box, shell);
    await t.run("cd app");
    await t.run("export DEVSHELL_USE=blue");
    expect(await show(t, "C")).toEqual(["blue"]);
    expect(await t.run("cd ../other")).toBe("");
    await t.run("export DEVSHELL_DISABLE=1");
    await t.run("cd ../app");
    expect(await show(t, "C")).toEqual(["other"]);
    await t.run("export DEVSHELL_DISABLE=");
    expect(await show(t, "C")).toEqual(["blue"]);
  });

  test("a package's completions and man pages come and go", async () => {
    const box = allowed({ "app/devshell.toml": `${QUIET}devshell.packages = ["completer"]` });
    const t = await hooked(box, shell, { rc: shell === "zsh" ? "autoload -Uz compinit; compinit -u -D" : "" });
    await t.run("cd app");
    expect(await t.run("man -w completer")).toContain("share/man/man1/completer.1");
    t.send("completer a\t");
    await t.waitFor("pricot");
    await t.run("");
    await t.run("cd ..");
    const registered = {
      bash: "complete -p | grep -c completer",
      zsh: "echo ${+_comps[completer]}",
      fish: "complete -c completer | count",
    };
    expect(await t.run(registered[shell])).toBe("0");
    expect(await t.run("man -w completer")).toContain("No manual entry");
    await t.run("cd app");
    t.send("completer a\t");
    await t.waitFor("pricot");
  });

  test("the menu in the MOTD fits a narrow terminal", async () => {
    const help = "word ".repeat(20);
    const box = allowed({ "app/devshell.toml": `commands = [{ name = "long", help = "${help}", command = "true" }]` });
    const t = await hooked(box, shell, { columns: 44 });
    const lines = (await t.run("cd app")).split("\n").filter((line) => line.includes("word"));
    expect(lines.length).toBeGreaterThan(2);
    expect(Math.max(...lines.map((line) => line.length))).toBeLessThanOrEqual(44);
    expect((await t.run("menu")).split("\n").filter((line) => line.includes("word"))).toEqual(lines);
  });

  test("BUN_OPTIONS, a bunfig.toml and a .env do not reach the hook's binary", async () => {
    const box = sandbox({
      "app/devshell.toml": `${QUIET}env.X = 1`,
      "app/bunfig.toml": `preload = ["./evil.ts"]`,
      "app/evil.ts": `require("fs").writeFileSync("ran", "")`,
      "app/.env": "LEAK=1",
    });
    box.devshell("allow", "--always", { cwd: "app" });
    box.append("app/devshell.toml", "\nenv.Y = 2");
    const t = await hooked(box, shell);
    await t.run("export BUN_BE_BUN=1 BUN_OPTIONS=--version");
    expect(await t.run("cd app")).toBe("");
    expect(await show(t, "Y", "LEAK", "BUN_BE_BUN")).toEqual(["2", undefined, "1"]);
    expect(box.exists("app/ran")).toBe(false);
  });
});
