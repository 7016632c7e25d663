import { describe, expect, test } from "bun:test";
import { SHELLS, sandbox } from "../harness/index.ts";

describe.each([...SHELLS])("`devshell` under %s", (shell) => {
  test("starts that shell with its rc file, the project's PATH first and the name in the prompt", async () => {
    const box = sandbox(
      {
        "devshell.toml": `name = "my $(app) 100%"\npackages = ["hello"]\nenv = { FOO = "bar", PATH.prefix = "bin" }\ncommands = [{ name = "foo", command = "echo $FOO" }]`,
        "sub/file": "",
      },
      { awkward: true },
    );
    const dir = box.must(["devshell", "build"]);
    const t = await box.terminal(["devshell"], { shell, cwd: "sub", rc: 'export PATH="/from/rc:$PATH" FOO=rc' });
    expect(t.greeting).toStartWith(
      "🔨 Welcome to my $(app) 100%\n\n[general commands]\n\n  foo\n  menu - prints this menu",
    );
    expect(await t.run("hello; foo; pwd")).toBe(`Hello, world!\nbar\n${box.path("sub")}`);
    expect(await t.run("printenv PATH")).toStartWith(`${box.path("bin")}:${dir}/bin:/from/rc:`);
    expect(await t.run("env | grep -c -e ^ZDOTDIR -e ^_DEVSHELL_ENTER")).toBe("0");
    expect(t.screen).toContain("\n[my $(app) 100%] ");
    t.start("exit 4");
    expect(await t.exited).toBe(4);
  });

  test("stays usable after a step exits", async () => {
    const box = sandbox({
      "devshell.toml": `motd = "{bold}$A{reset}"\n[devshell.startup]\na.text = "f() { exit 3; }; export A=1; f; export A=2"`,
    });
    const t = await box.terminal(["devshell"], { shell });
    expect(t.greeting).toStartWith('warning: the step "a" stopped with exit code 3\n1');
    expect(await t.run("false; echo alive $A")).toBe("alive 1");
  });
});

test("--pure drops the user's variables and rc files", async () => {
  const box = sandbox({ "devshell.toml": `motd = ""` });
  const t = await box.terminal(["devshell", "--pure", "--keep", "KEPT"], {
    rc: "RC=1",
    env: { KEPT: "k", OTHER: "o" },
  });
  expect(await t.run('echo "$KEPT,$OTHER,$RC,${PATH#"$DEVSHELL_DIR"}"')).toBe("k,,,/bin");
  const line = ["/bin/sh", "-c", 'echo "$A,$B,$HOME"'];
  const env = { A: "a", B: "b" };
  expect(box.must(["devshell", "run", "-i", "--keep", "B", ...line], { env })).toBe(`,b,${box.home}`);
  expect(box.must(["devshell", "run", "--unset", "B", ...line], { env })).toBe(`a,,${box.home}`);
});

test("in bash, steps leave functions, aliases and completions, and one named PS1 sets the prompt", async () => {
  const box = sandbox({
    "devshell.toml": `motd = ""
      [devshell]
      startup.a.text = "f() { echo function; }; alias g='echo alias'; complete -W word f; declare -a LIST=(x y); set -e"
      interactive.PS1 = { text = "PS1='own$(rel_root)> '", deps = ["PS1_util"] }
      interactive.z = { text = "echo interactive", deps = ["PS1", "a"] }`,
  });
  const t = await box.terminal(["devshell"], { rc: "trap 'echo mine' ERR" });
  expect(t.greeting).toStartWith("interactive");
  expect(await t.run("f; g; complete -p f; echo ${LIST[1]}; false")).toBe(
    "function\nalias\ncomplete -W 'word' f\ny\nmine",
  );
  expect(t.screen).toContain("\nown> ");
  expect(box.devshell("run", "true")).toEqual({ stdout: "", stderr: "", code: 0 });
});

test("the MOTD has colours and here-document expansion, and can be silenced", async () => {
  const motd = `motd = '''{202}a{reset} {256} {x} "$A" $(basename "$PWD") \\$A'''\nenv.A = "{bold}"\n`;
  const box = sandbox({ "devshell.toml": motd, "sub/file": "" });
  const t = await box.terminal(["devshell"], { cwd: "sub" });
  expect(t.raw).toContain('\x1b[38;5;202ma\x1b[0m {256} {x} "{bold}" project $A\r\n');
  expect((await box.terminal(["devshell"], { env: { NO_COLOR: "1" } })).raw).toContain("a {256}");
  expect((await box.terminal(["devshell"], { env: { DEVSHELL_NO_MOTD: "1" } })).screen).not.toContain("{256}");
  box.append("devshell.toml", "env.DEVSHELL_NO_MOTD = true");
  expect((await box.terminal(["devshell"])).screen).not.toContain("{256}");
});

test("steps run by deps and then by name, in the root, with their output on stderr and stdin left alone", () => {
  const box = sandbox({
    "devshell.toml": `packages = ["with-profile"]\nenv.E = "e"
      [devshell]
      load_profiles = true
      startup.b.text = 'echo "b $E \${PWD##*/} $#"; cat; cd /; export FROM_STEP=1; [ -f nope ] && echo no'
      startup.c.text = 'echo "c \${PWD##*/}"; false; false; exit 0; echo no'
      startup.a = { text = "echo a", deps = ["c", "motd", "bash_extra", "load_profiles"] }`,
    "sub/file": "",
  });
  box.must(["devshell", "build"]);
  expect(
    box.devshell("run", "sh", "-c", 'echo "$FROM_STEP $FROM_PROFILE ${PWD##*/}"; cat', { cwd: "sub", stdin: "input" }),
  ).toEqual({
    stdout: "1 loaded sub\ninput",
    stderr: 'c project\nwarning: a command in the step "c" failed with exit code 1: false\na\nb e project 0\n',
    code: 0,
  });
});

test.each(["exit 7", "set -e; f() { (exit 7); echo no; }; f; echo no"])(
  "a step with `%s` fails `run` and `export`",
  (text) => {
    const box = sandbox({ "devshell.toml": `[devshell.startup]\na.text = "${text}"\nb.text = "echo no"` });
    expect(box.devshell("run", "echo", "no")).toEqual({
      stdout: "",
      stderr: 'error: the step "a" stopped with exit code 7\n',
      code: 7,
    });
    expect(box.devshell("export", "json")).toMatchObject({ stdout: "", code: 7 });
  },
);

test("a step's background child does not hold up `export`", () => {
  const box = sandbox({
    "devshell.toml": `devshell.startup.a.text = "(until [ -e stop ]; do sleep 0.1; done) & export A=1"`,
  });
  box.onCleanup(() => box.write("stop", ""));
  expect(box.bash('eval "$(devshell export bash 2>/dev/null)"; echo "$A"; touch stop').stdout).toBe("1\n");
});

test("`run` passes signals, descriptors, limits and bytes through", async () => {
  const box = sandbox({ "devshell.toml": "", "~/bash-env": "echo sourced" });
  expect(box.bash("devshell run yes | head -1; echo ${PIPESTATUS[0]}")).toMatchObject({
    stdout: "y\n141\n",
    stderr: "",
  });
  expect(
    box.bash("devshell run cat <(echo piped); devshell run sh -c 'kill -TERM $$' 5</dev/null; echo $?").stdout,
  ).toBe("piped\n143\n");
  expect(box.bash("ulimit -Sn 321; devshell run sh -c 'ulimit -n'; true").stdout).toBe("321\n");
  expect(box.bash(`V=$'\\xff' devshell run sh -c 'printf %s "$V$1" | od -An -tx1' - $'\\xfe'`).stdout).toBe(" ff fe\n");
  expect(box.devshell("run", "true", { env: { BASH_ENV: box.path("~/bash-env") } }).stdout).toBe("");
  expect(box.devshell("run", "no-such-command")).toMatchObject({
    code: 127,
    stderr: expect.stringContaining("command not found"),
  });
  const running = box.start([
    "devshell",
    "run",
    "sh",
    "-c",
    "trap 'exit 9' TERM; echo ready $$; while :; do sleep 0.05; done",
  ]);
  await running.waitFor(`ready ${running.pid}`);
  running.kill("SIGTERM");
  expect((await running.done).code).toBe(9);
});

test("entrypoint and env.bash work without the binary", () => {
  const box = sandbox({
    "devshell.toml": `packages = ["hello"]\nenv.A.eval = "\${PWD##*/}"\nmotd = "never"`,
    "sub/file": "",
  });
  const dir = box.must(["devshell", "build"]);
  const run = (line, env = {}) =>
    box.bash(line, { cwd: "sub", env: { ...env, PATH: box.pathWithout(/^(devshell|nix)/), DIR: dir } });
  expect(
    run('"$DIR/entrypoint" hello; "$DIR/entrypoint" printenv A; "$DIR/entrypoint" --prj-root .. printenv PRJ_ROOT')
      .stdout,
  ).toBe(`Hello, world!\nsub\n${box.project}\n`);
  expect(run('"$DIR/entrypoint" --pure /bin/sh -c \'echo "$A,$X"\'', { PRJ_ROOT: box.project, X: "x" }).stdout).toBe(
    "project,\n",
  );
  expect(
    run(
      'set -euo pipefail; source "$DIR/env.bash"; hello; echo "$A $PWD"; [[ -o errexit && -o nounset && -o pipefail ]]',
      { PRJ_ROOT: box.project },
    ),
  ).toEqual({
    stdout: `Hello, world!\nproject ${box.path("sub")}\n`,
    stderr: "",
    code: 0,
  });
});

test("prj_root_fallback gives the root that nothing else does", () => {
  const rootWith = (fallback) => {
    const box = sandbox({ "devshell.toml": `devshell.prj_root_fallback = ${fallback}` });
    return box.bash('"$(devshell build)/entrypoint" printenv PRJ_ROOT');
  };
  expect(rootWith('"/usr"').stdout).toBe("/usr\n");
  expect(rootWith('{ eval = "$(dirname /usr/bin)" }').stdout).toBe("/usr\n");
  expect(rootWith("{ unset = true }")).toMatchObject({ code: 1, stderr: expect.stringContaining("--prj-root") });
});

test("a .env or bunfig.toml in the folder has no effect", () => {
  const box = sandbox({
    "devshell.toml": "",
    ".env": "LEAK=1",
    "bunfig.toml": `preload = ["./evil.ts"]`,
    "evil.ts": `console.log("ran")`,
  });
  expect(box.devshell("run", "sh", "-c", 'echo "[$LEAK]"')).toEqual({ stdout: "[]\n", stderr: "", code: 0 });
});

test.each([[["--nope"]], [["run"]], [["export", "yaml"]], [["build", "extra"]], [["--use"]]])(
  "%j is wrong usage",
  (args) => {
    expect(sandbox({ "devshell.toml": "" }).devshell(...args)).toMatchObject({
      code: 2,
      stdout: "",
      stderr: expect.stringContaining("help:"),
    });
  },
);

test("the name stays in a bash prompt that a theme writes anew", async () => {
  const t = await sandbox({ "devshell.toml": `motd = ""` }).terminal(["devshell"], {
    rc: `PROMPT_COMMAND='PS1="theme> "'`,
  });
  await t.run("true");
  expect(t.screen.match(/\[devshell\] theme> /g)).toHaveLength(2);
});

test("a step's trace ends with the step, and a failing expansion is named", () => {
  const box = sandbox({ "devshell.toml": `devshell.startup.a.text = "set -x"` });
  expect(box.devshell("run", "true", { env: { TOKEN: "hush" } }).stderr).not.toContain("hush");
  box.write("devshell.toml", `env.A.eval = "\${NOPE:?set it}"`);
  expect(box.devshell("run", "true")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("could not expand ${NOPE:?set it}"),
  });
});

test("a file that cannot be run is 126, and shell syntax gets a hint", () => {
  const box = sandbox({ "devshell.toml": "" });
  expect(box.devshell("run", "./devshell.toml")).toMatchObject({
    code: 126,
    stderr: expect.stringContaining("chmod +x"),
  });
  expect(box.devshell("run", "echo hi")).toMatchObject({ code: 127, stderr: expect.stringContaining("bash -c") });
});

test("a script without a shebang runs, and PWD follows -C", () => {
  const box = sandbox({ "devshell.toml": "", plain: "echo ran", "sub/file": "" });
  expect(box.bash("chmod +x plain; devshell run ./plain; devshell -C sub run printenv PWD")).toEqual({
    stdout: `ran\n${box.path("sub")}\n`,
    stderr: "",
    code: 0,
  });
});
