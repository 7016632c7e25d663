// What comes and goes with a project beside its variables, and what its variables leave behind.
import { describe, expect, test } from "bun:test";
import { parseEnv } from "../harness/any-text.ts";
import { SHELLS, sandbox } from "../harness/index.ts";
import { RC_FILE } from "../hook/neighbours.ts";
import { allowed, hooked, show } from "../hook/scenario.ts";

const KEYS = Array.from({ length: 30 }, (_, n) => `KEY${n}=secret-${n}-`);
const SECRETS = {
  "app/devshell.toml": `motd = ""\ndevshell.dotenv = [".env"]\n`,
  "app/.env": `${KEYS.join("\n")}\nKEY_PATH=secret-file-`,
};
const STEP = `devshell.startup.s.text = "export FROM_STEP=secret-step-"\n`;

function expectEachOnce(dump: string): void {
  const secrets = dump.match(/secret-\w+-/g) ?? [];
  expect(secrets.length).toBeGreaterThan(KEYS.length);
  expect(secrets).toEqual([...new Set(secrets)]);
  expect(Object.keys(parseEnv(dump)).filter((name) => /^_devshell|^_ds_/i.test(name)).length).toBeLessThanOrEqual(5);
}

test.each(["", STEP])("`run` exports no value twice, not even one that the caller had: %j", (more) => {
  const box = sandbox({ ...SECRETS, "app/devshell.toml": SECRETS["app/devshell.toml"] + more });
  expectEachOnce(box.must(["devshell", "run", "env", "-0"], { cwd: "app", env: { KEY3: "secret-3-" } }));
});

test.each([[[]], [["--unset", "NOTHING"]]])("a value that the caller changes inside is the caller's: %j", (flags) => {
  const box = sandbox({ "devshell.toml": 'env.PORT.eval = "${PORT:-8080}"' });
  const nested = (...change: string[]) =>
    box.must(["devshell", "run", "env", ...change, "devshell", "run", ...flags, "printenv", "PORT"]);
  expect([nested(), nested("PORT=8000"), nested("-u", "PORT")]).toEqual(["8080", "8000", "8080"]);
});

test.each(["", STEP])("a command gets any text, also in a name that bash keeps for itself: %j", (more) => {
  const text = "a[$(touch made)]";
  const names = ["UID", "MAILCHECK", "COLUMNS"];
  const box = sandbox({
    "devshell.toml": `devshell.dotenv = [".env"]\n${more}`,
    ".env": names.map((name) => `${name}='${text}'`).join("\n"),
  });
  expect(box.devshell("run", "printenv", ...names)).toMatchObject({
    stdout: `${text}\n`.repeat(names.length),
    stderr: "",
  });
  expect(box.exists("made")).toBe(false);
});

test.each([
  ["bash", "MAILCHECK"],
  ["zsh", "COLUMNS"],
])("`export %s` leaves out text that the shell would evaluate", (shell, name) => {
  const box = sandbox({ "devshell.toml": `devshell.dotenv = [".env"]` });
  const exporting = (value: string) => {
    box.write(".env", `${name}='${value}'`);
    return box.run([shell, "-ic", `eval "$(devshell export ${shell})"; echo $${name}`]);
  };
  expect(exporting("PATH[$(touch made)]").stderr).toContain(`${shell} takes only a number for ${name}`);
  expect(box.exists("made")).toBe(false);
  expect(exporting("77").stdout).toEndWith("77\n");
});

describe.each([...SHELLS])("%s", (shell) => {
  test.each(["", STEP])("exports no value twice: %j", async (more) => {
    const box = allowed({ ...SECRETS, "app/devshell.toml": SECRETS["app/devshell.toml"] + more });
    const t = await hooked(box, shell, { cwd: "app" });
    await t.run("env -0 >../inside");
    expectEachOnce(box.read("inside"));
  });

  test.each(["", STEP])("never evaluates a value that it takes for a number: %j", async (more) => {
    const names = "COLUMNS LINES MAILCHECK HISTSIZE SAVEHIST PERIOD REPORTTIME KEYTIMEOUT ERRNO UID GID OWN".split(" ");
    const dotenv = `${names.map((name) => `${name}='PATH[$(touch made)]'`).join("\n")}\nLAST=1`;
    const box = allowed({ "app/devshell.toml": `devshell.dotenv = [".env"]\n${more}`, "app/.env": dotenv });
    const t = await hooked(box, shell, { rc: shell === "fish" ? "" : "typeset -i OWN=1" });
    const said = await t.run("cd app");
    if (shell !== "fish") expect(said).toContain(`${shell} takes only a number for OWN`);
    expect(await show(t, "LAST")).toEqual(["1"]);
    await t.run("cd ..");
    expect([box.exists("app/made"), box.exists("made"), ...(await show(t, "LAST"))]).toEqual([false, false, undefined]);
  });

  const ALIASES = `motd = ""\n[aliases]\nhi = "echo 'it is' ours"\nmine = "echo replaced"\n"db:up" = "echo a && echo b"\nls = "ls -d"\n`;

  test("aliases come and go, and give the user's own back", async () => {
    const box = allowed({ "app/devshell.toml": ALIASES }, "--always");
    const t = await hooked(box, shell, { rc: `alias mine="echo \\"it's mine\\""` });
    await t.run("cd app");
    const answers = async () => [await t.run("hi there"), await t.run("mine"), await t.run("db:up"), await t.run("ls")];
    expect(await answers()).toEqual(["it is ours there", "replaced", "a\nb", "."]);
    await t.run(shell);
    expect(await t.run("mine")).toBe("replaced");
    box.write("app/devshell.toml", ALIASES.replace("ours", "edited"));
    await t.run("true");
    expect(await t.run("hi")).toBe("it is edited");
    await t.run("alias db:up='echo redefined'");
    await t.run("cd ..");
    expect(await answers()).toEqual([
      expect.stringMatching(/not found|Unknown command/),
      "it's mine",
      "redefined",
      expect.stringContaining("app"),
    ]);
  });

  const leaveStep = (word: string) =>
    `motd = ""\nenv.WORD = "${word}"\n[devshell.leave.note]\ntext = 'echo "${word} $WORD $(basename "$PWD")" >>../log'\n`;

  test("leave steps run once, in the version that was entered, on leaving, reloading and exiting", async () => {
    const box = allowed({ "app/devshell.toml": leaveStep("one"), log: "" }, "--always");
    const t = await hooked(box, shell, { cwd: "app", rc: shell === "bash" ? "trap 'echo own $? >>../log' EXIT" : "" });
    if (shell !== "fish") await t.run("(cd ..; exit)");
    await t.run("devshell run true");
    expect(box.read("log")).toBe("");
    for (const line of ["cd ..", ...(shell === "fish" ? [] : ["(cd app; exit)"]), "cd app"]) await t.run(line);
    box.write("app/devshell.toml", leaveStep("two"));
    await t.run("true");
    t.send("exit 3\n");
    await t.exited;
    expect(box.read("log")).toBe(`one one app\none one app\ntwo two app\n${shell === "bash" ? "own 3\n" : ""}`);
  });

  test("leave steps see the project's values, also when the rc file has run again", async () => {
    const box = allowed({ "app/devshell.toml": leaveStep("one"), log: "" });
    const t = await hooked(box, shell, { cwd: "app", rc: "export WORD=personal" });
    await t.run(`source ${RC_FILE[shell]}`);
    expect(box.read("log")).toBe("one one app\n");
  });

  test("leave steps run when the terminal is closed", async () => {
    const box = allowed({ "app/devshell.toml": leaveStep("one"), log: "" });
    const t = await hooked(box, shell, { cwd: "app" });
    process.kill(Number(await t.run(shell === "fish" ? "echo $fish_pid" : "echo $$")), "SIGHUP");
    // A signal that reaches bash just before it starts to read is noticed only at the next key.
    t.send("\r");
    await t.exited;
    expect(box.read("log")).toBe("one one app\n");
  });

  test("a leave step that fails is named, and the project is still left", async () => {
    const box = allowed({
      "app/devshell.toml": `env.A = 1\ndevshell.leave = { bad.text = "exit 4", good.text = "echo after" }`,
    });
    const t = await hooked(box, shell, { cwd: "app" });
    expect(await t.run("cd ..")).toBe('warning: the step "bad" stopped with exit code 4\nafter');
    expect(await show(t, "A")).toEqual([undefined]);
  });

  test("a shell that devshell starts has the aliases, and runs the leave steps", async () => {
    const box = sandbox({ "app/devshell.toml": `${leaveStep("one")}[aliases]\nhi = "echo ours"` });
    const t = await box.terminal(["devshell"], { shell, cwd: "app" });
    expect(await t.run("hi")).toBe("ours");
    t.send("exit\n");
    await t.exited;
    expect(box.read("log")).toBe("one one app\n");
  });
});

test.each([
  [`"a b" = "x"`, "`a b` cannot be an alias"],
  [`"-x" = "x"`, "`-x` cannot be an alias"],
  [`test = "pytest"`, "a shell needs its own `test`"],
  [`t = " "`, "the alias `t` is empty"],
])("the alias %s is refused at its line", (line, cause) => {
  const { stderr, code } = sandbox({ "devshell.toml": `[aliases]\n${line}` }).devshell("check");
  expect([code, stderr.includes(cause), stderr.includes("devshell.toml:2:")]).toEqual([1, true, true]);
});

test("an alias sets fish's abbreviation of that name aside", async () => {
  const box = allowed({ "app/devshell.toml": `aliases.g = "echo ours"` });
  const t = await hooked(box, "fish", { rc: `abbr -a g "echo 'their own'"` });
  const answers = [];
  for (const line of ["cd app", "cd .."]) {
    await t.run(line);
    answers.push(await t.run("g"));
  }
  expect(answers).toEqual(["ours", "their own"]);
});
