import { describe, expect, test } from "bun:test";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";
import type { Sandbox } from "../harness/sandbox.ts";

const CONFIG = `devshell = { motd = "", dotenv = [".env"] }\n`;

function variables(box: Sandbox, env: Record<string, string> = {}): Record<string, string> {
  return JSON.parse(box.must(["devshell", "export", "json"], { env }));
}

/** Each is a line's text after `NAME`, and the value that it gives. */
const VALUES: [string, string][] = [
  ["=pg://${HOST}/x", "pg://db/x"],
  ['="$HOST and ${CALLER}"', "db and outside"],
  ["='${HOST}'", "${HOST}"],
  ["=${NONE}|${NONE:-a b}|${EMPTY:-c}|${EMPTY-d}|${HOST:+e}|${NONE:+f}", "|a b|c||e|"],
  ["=${NONE:-${ALSO_NONE:-$CALLER}}!", "outside!"],
  ["=${HOST:?needed}", "db"],
  ["=pa$sword$$HOST$1$ $_ $RANDOM $path", "pa$sword$$HOST$1$ $_ $RANDOM $path"],
  ['="\\${HOST} \\\\$HOST"', "${HOST} \\db"],
  ["=\\$HOST", "$HOST"],
  ["=${HOST:-open ${a.b", "${HOST:-open ${a.b"],
  ["=$(touch ran)`touch ran`${NONE:-$(touch ran)}", "$(touch ran)`touch ran`$(touch ran)"],
  [": yaml=style", "yaml=style"],
  [":tight", "tight"],
  ["=a#b # note", "a#b"],
  ["= # note", ""],
  ['="a#b"# note', "a#b"],
  ['="{"a": "b"}"', '{"a": "b"}'],
  ["='it\\'s'", "it's"],
  ["='it'\\''s'", "it's"],
  ["='C:\\dir\\'", "C:\\dir\\"],
  ['="a\\nb\nc"', "a\nb\nc"],
  ["=a\\nb", "a\\nb"],
  ["=`'a' \"b\"`", `'a' "b"`],
];

describe("values", () => {
  const file = `HOST=db\nEMPTY=\nexport INHERITED\n'QUOTED'=name\nHERE=\${PWD}:$PRJ_ROOT\nPATH=/first:\${PATH}\n${VALUES.map(([line], n) => `V${n}${line}`).join("\n")}`;
  const files = { "app/devshell.toml": CONFIG, "app/.env": file, "app/sub/x": "" };
  const expected = VALUES.map(([, value]) => value).join("\n");
  const print = `printenv ${VALUES.map((_, n) => `V${n}`).join(" ")}`;

  test("under run, with and without a bash, and from the entrypoint", () => {
    const box = sandbox(files);
    const options = { cwd: "app/sub", env: { CALLER: "outside" } };
    for (const start of ["devshell run", "devshell run --unset X", 'cd .. && "$(devshell build)/entrypoint"'])
      expect(box.bash(`${start} ${print}`, options)).toEqual({
        stdout: `${expected}\n`,
        stderr: expect.stringContaining("refers to NONE"),
        code: 0,
      });
    const [name, here, path] = box.must(["devshell", "run", "printenv", "QUOTED", "HERE", "PATH"], options).split("\n");
    expect([name, here]).toEqual(["name", `${box.path("app")}:${box.path("app")}`]);
    expect(path).toStartWith(`/first:${box.must(["devshell", "build"], options)}/bin:`);
    expect(box.exists("app/ran") || box.exists("app/sub/ran")).toBe(false);
  });

  test.each([...SHELLS])("on cd in %s", async (shell) => {
    const box = sandbox(files);
    box.devshell("allow", { cwd: "app" });
    const t = await box.terminal(shell, { rc: HOOK[shell], env: { CALLER: "outside" } });
    await t.run("cd app/sub");
    expect(await t.run(print)).toBe(expected);
  });
});

test("`expand = false` keeps the text, and `override = false` the caller's value", () => {
  const box = sandbox({
    "devshell.toml": `devshell.dotenv = [{ file = "a", expand = false }, { file = "b", override = false }, { file = "c", override = false }]`,
    a: "RAW=${HOME}",
    b: "MINE=file\nURL=x://${MINE}\nLATER=b",
    c: "LATER=c",
  });
  const env = { MINE: "caller" };
  const expected = "${HOME}\ncaller\nx://caller\nc\n";
  expect(box.devshell("run", "printenv", "RAW", "MINE", "URL", "LATER", { env }).stdout).toBe(expected);
  expect(box.bash('"$(devshell build)/entrypoint" printenv RAW MINE URL LATER', { env }).stdout).toBe(expected);
  expect(box.devshell("run", "--pure", "/usr/bin/printenv", "MINE", { env }).stdout).toBe("file\n");
});

test("`:?` refuses an empty value, and `?` takes it", () => {
  const box = sandbox({ "devshell.toml": CONFIG, ".env": "OWN=\nA=${OWN:?}\nB=${GIVEN:?}\nC=${GIVEN?}c" });
  const { stdout, stderr } = box.devshell("run", "sh", "-c", 'echo "${A-no} ${B-no} $C"', { env: { GIVEN: "" } });
  expect(stdout).toBe("no no c\n");
  expect(stderr).toMatch(/needs OWN, which is empty.*needs GIVEN, which is empty/s);
});

test("other lines are skipped with one warning, which shows no value", () => {
  const box = sandbox({
    "devshell.toml": CONFIG,
    ".env": Buffer.from(`# Café\nA=1\nshop.url="hunter2\nINNER=1"\nsome words\nC=\${NONE:?}\nB=2`, "latin1"),
  });
  const { stdout, stderr, code } = box.devshell("run", "sh", "-c", 'echo "$A$B${INNER-}${C-unset}"');
  expect({ stdout, code }).toEqual({ stdout: "12unset\n", code: 0 });
  expect(stderr.match(/warning:/g)).toHaveLength(1);
  expect(stderr).toMatch(/line 3 of \.env has a name.*line 5 is not of the form.*line 6 needs NONE/s);
  expect(stderr).not.toContain("hunter2");
});

test("a value that a shell would run is skipped", () => {
  const box = sandbox({
    "devshell.toml": CONFIG,
    ".env": "PROMPT_COMMAND=touch ran\nPS1='$(touch ran)'\nBASH_ENV=${HOME}/x\nPS2=plain\nENV=${STAGE:-production}",
  });
  const { stdout, stderr } = box.devshell("export", "json");
  expect(Object.keys(JSON.parse(stdout)).filter((name) => /^(PROMPT_COMMAND|PS1|BASH_ENV|ENV)$/.test(name))).toEqual([
    "ENV",
  ]);
  expect(stderr.match(/sets \w+ to something that a shell would run/g)).toHaveLength(3);
});

test("`after` reads a file between the steps of `env`", () => {
  const env = 'env = [{ A = "toml" }, { B.eval = "$A" }]';
  const box = sandbox({
    "devshell.toml": `devshell.dotenv = [{ file = ".env", after = "A" }]\n${env}`,
    ".env": "A=${A}+file",
  });
  expect(variables(box)).toMatchObject({ A: "toml+file", B: "toml+file" });
  box.write("devshell.toml", `devshell.dotenv = [{ file = ".env", after = "C" }]\n${env}`);
  expect(box.devshell("check").stderr).toContain("`after` names `C`, which `env` does not set");
});

test("values that double line by line are refused", () => {
  const box = sandbox({ "devshell.toml": CONFIG, ".env": `A=\${HOME}\n${"A=${A}${A}\n".repeat(60)}` });
  expect(box.devshell("run", "true")).toMatchObject({ stderr: expect.stringContaining("too long"), code: 1 });
});

test("a named pipe is read once, and not waited for without end", () => {
  const box = sandbox({ "devshell.toml": `devshell.dotenv = [{ file = ".env", timeout = 60 }]` });
  box.must(["mkfifo", ".env"]);
  expect(box.bash("echo TOKEN=piped >.env & devshell run printenv TOKEN")).toMatchObject({
    stdout: "piped\n",
    stderr: "",
  });
  box.write("devshell.toml", `devshell.dotenv = [{ file = ".env", timeout = 0.05 }]`);
  expect(box.devshell("run", "echo", "ran")).toMatchObject({
    stdout: "ran\n",
    stderr: expect.stringContaining(".env is a named pipe that gave no answer"),
  });
});

test("UID is exported where the format can hold it, and never unset", () => {
  const box = sandbox({ "devshell.toml": CONFIG, ".env": "UID=4321\nWHO=${UID}:1" });
  expect(variables(box)).toMatchObject({ UID: "4321", WHO: "4321:1" });
  for (const shell of ["bash", "zsh"]) {
    const { stdout, stderr } = box.run([shell, "-ec", `eval "$(devshell export ${shell})"; echo $WHO`]);
    expect(stdout).toBe("4321:1\n");
    expect(stderr).toContain(`${shell} does not let UID be set`);
  }
});

test.each(["zsh", "fish"])("a name that %s keeps for itself does not end its export", (shell) => {
  const box = sandbox({ "devshell.toml": CONFIG, ".env": "status=up\npath=/x\npipestatus=1\nLAST=here" });
  const { stdout, stderr } = box.run([shell, "-c", `devshell export ${shell} >code; source ./code; echo $LAST`]);
  expect(stdout).toBe("here\n");
  expect(stderr).toContain(`${shell} does not let pipestatus be set`);
  expect(stderr).not.toContain("read-only");
});

test("`export github` masks dotenv values, and names what the runner refuses", () => {
  const box = sandbox({
    "devshell.toml": `${CONFIG}env = { NODE_OPTIONS = "--x", GITHUB_SHA = "mine", PUBLIC = "visible" }`,
    ".env": 'TOKEN=100%0Asecret\nKEY="line-one\n::error::two"\nURL=db://${CALLER}\nDEBUG=1',
  });
  const env = { GITHUB_ENV: box.path("../env"), GITHUB_PATH: box.path("../path"), GITHUB_SHA: "a", CALLER: "pw" };
  const { stdout, stderr } = box.devshell("export", "github", { env });
  expect(stdout).toBe(
    ["100%250Asecret", "line-one", "::error::two", "db://pw"].map((text) => `::add-mask::${text}\n`).join(""),
  );
  expect(stderr).toMatch(/set NODE_OPTIONS for later.*set GITHUB_SHA for later/s);
  expect(box.read("../env").match(/^(NODE_OPTIONS|GITHUB_SHA|TOKEN|PUBLIC)(?=<<)/gm)).toEqual(["TOKEN", "PUBLIC"]);
});
