import { expect, test } from "bun:test";
import { HOOK, type Sandbox, SHELLS, sandbox } from "../harness/index.ts";

const VALUE = "s3cr3t-v4lue";
/** It holds the value backwards, so that a search of the disk finds only what devshell wrote. */
const VAULT = `#!/bin/sh
echo "$*" >>"$HOME/asked"
[ ! -e "$HOME/locked" ] || { echo "the vault is locked" >&2; exit 3; }
echo "$1-$(echo ${[...VALUE].reverse().join("")} | perl -lne 'print scalar reverse')"
`;
const CONFIG = `[env]\nTOKEN.secret = "./vault dev"\nURL.eval = "pg://me:$TOKEN@host"\n`;

const project = (config = CONFIG, files = {}) =>
  sandbox({ "devshell.toml": config, vault: VAULT, "~/asked": "", "sub/file": "", ...files });

/** What the vault was asked since the last call. */
function asked(box: Sandbox): string[] {
  const lines = box.read("~/asked").split("\n").filter(Boolean);
  box.write("~/asked", "");
  return lines;
}

test("a secret is asked for once, also by nested calls, takes no piped input, and reaches no file", () => {
  const box = project(`${CONFIG}[devshell.startup.use]\ntext = ': "$TOKEN"'\ninputs = ["vault"]`);
  const nested = `cat; devshell run devshell run --pure /bin/sh -c 'echo $URL'; . "$DEVSHELL_DIR/env.bash"; echo $TOKEN`;
  expect(box.devshell("run", "bash", "-c", nested, { stdin: "piped\n", cwd: "sub" })).toMatchObject({
    stdout: `piped\npg://me:dev-${VALUE}@host\ndev-${VALUE}\n`,
    code: 0,
  });
  expect(asked(box)).toEqual(["dev"]);
  expect(box.must(["devshell", "run", "env", "-u", "TOKEN", "-u", "URL"])).not.toContain(VALUE);
  const traced = box.devshell("run", "bash", "-xc", '. "$DEVSHELL_DIR/env.bash"');
  expect(traced.stderr).not.toContain(VALUE);
  expect(box.run(["grep", "-rl", VALUE, box.root]).stdout).toBe("");
});

test("a nested call asks again where the answer may differ", () => {
  const box = project(`env.TOKEN.secret = './vault "\${STAGE:-dev}"'\nshells.prod.env.VAULT_ADDR = "elsewhere"`);
  const inner = (line: string) => box.must(["devshell", "run", "sh", "-c", `${line} run printenv TOKEN`]);
  expect(inner("STAGE=prod devshell")).toBe(`prod-${VALUE}`);
  expect(inner("TOKEN=forged devshell")).toBe(`dev-${VALUE}`);
  inner("devshell --use prod");
  expect(asked(box)).toEqual(["dev", "prod", "dev", "dev", "dev", "dev"]);
});

test.each([
  ["./vault x", "failed with exit code 3"],
  ["./vault x | cat", "failed with exit code 3"],
  ["./vault x; echo partial", "failed with exit code 3"],
  ["echo ' '", "printed nothing"],
])("run stops at the secret `%s`, also in a project that extends its own", (command, cause) => {
  const box = project(`env.TOKEN.secret = "${command}"\nenv.NEXT.secret = "./vault next"`, {
    "~/locked": "",
    "sub/devshell.toml": `extends = ".."`,
  });
  for (const cwd of [".", "sub"]) {
    const { stdout, stderr, code } = box.devshell("run", "echo", "deployed", { cwd, env: { TOKEN: "stale" } });
    expect([stdout, code]).toEqual(["", 1]);
    expect(stderr).toContain(`error: the command for the secret TOKEN ${cause}`);
  }
  expect(asked(box)).not.toContain("next");
});

test.each([...SHELLS])("%s asks at the terminal, and goes on without a secret that fails", async (shell) => {
  const box = project(`env.TYPED.secret = 'echo "password?" >&2; head -n 1'\nenv.TOKEN.secret = "./vault dev"`, {
    "~/locked": "",
  });
  box.must(["devshell", "allow"]);
  const t = await box.terminal(shell, { rc: HOOK[shell], cwd: "~/", env: { TOKEN: "stale" } });
  t.start(`cd '${box.project}'`);
  await t.waitFor("password?");
  t.send("it's me\r");
  expect(await t.finish()).toContain("warning: the command for the secret TOKEN failed with exit code 3, so it is not");
  expect(await t.run("printenv TYPED; printenv TOKEN")).toBe("it's me");
  box.delete("~/locked");
  expect(await t.run("devshell run printenv TYPED TOKEN")).toBe(`it's me\ndev-${VALUE}`);
  await t.run("cd");
  expect(await t.run("env")).not.toMatch(/it's me|_SECRETS/);
});

test("explain and the menu leave the vault alone, explain hides the value, and export github masks it", () => {
  const box = project(`${CONFIG}FLAGS = { prefix = "-x", separator = " " }`);
  for (const args of [["menu"], ["explain", "TOKEN"], ["check"], ["status"]]) box.devshell(...args);
  expect(asked(box)).toEqual([]);
  const shown = box.must([
    "devshell",
    "run",
    "sh",
    "-c",
    "export FLAGS=$TOKEN; for v in TOKEN URL FLAGS; do devshell explain $v; done",
  ]);
  expect(shown).toMatch(/devshell.toml:2 .*TOKEN is not shown.*URL is not shown.*FLAGS=-x <hidden>/s);
  expect(shown).not.toContain(VALUE);
  const env = { GITHUB_ENV: box.path("../env"), GITHUB_PATH: box.path("../path") };
  expect(box.must(["devshell", "export", "github"], { env })).toContain(`::add-mask::dev-${VALUE}\n`);
});

const OWN_SECRETS = `env.TOKEN.secret = "./vault dev"
services.web = { command = "true", oneshot = true, env.KEY.secret = "./vault web" }
[commands]
deploy = { command = "echo done", env.OWN.secret = "./vault prod" }
json = { command = "true", env.OWN.secret = 'printf "{\\n 50%%-own\\r\\n}"' }
fresh = { command = "true", env.NEW.secret = "echo x >>~/count; echo new-$(wc -l <~/count)" }
release.depends_on = ["deploy"]
`;

/** Gives a function that runs one step of a job, and carries GITHUB_ENV over as GitHub's runner does. */
function githubJob(box: Sandbox) {
  const env = { GITHUB_ACTIONS: "true", GITHUB_ENV: box.path("../env"), GITHUB_PATH: box.path("../path") };
  return (script: string) => {
    box.write("../env", "");
    const result = box.run(["bash", "-ec", script], { env });
    for (const [, name, , value] of box.read("../env").matchAll(/^(\w+)<<(.+)\n([\s\S]*?)\n\2$/gm)) env[name] = value;
    return result;
  };
}

test("in GitHub Actions, an entry names each secret that is not masked, once, and never prints one", () => {
  const box = project(OWN_SECRETS);
  const step = githubJob(box);
  const advice = (script) => {
    const { stdout, code } = step(`{ ${script}; } 2>&1`);
    expect([code, stdout]).toEqual([0, expect.not.stringContaining(VALUE)]);
    return stdout.match(/secret \w+ is not masked|`devshell export.*`/g);
  };
  const ofEnv = ["secret TOKEN is not masked", "`devshell export github`"];
  const ofDeploy = ["secret OWN is not masked", "`devshell export github --mask deploy`"];
  expect(advice("devshell run devshell run true")).toEqual(ofEnv);
  for (const words of ["deploy", "release", "--pure --keep PATH deploy"])
    expect(advice(`devshell run ${words}`)).toEqual([...ofEnv, ...ofDeploy]);
  step("devshell export github");
  expect(advice("devshell run deploy")).toEqual(ofDeploy);
  expect(advice("devshell services up -d")).toEqual([
    "secret KEY is not masked",
    "`devshell export github --mask web`",
  ]);
  expect(box.devshell("run", "deploy")).toMatchObject({ stdout: "done\n", stderr: "" });
});

test("export github masks the own secrets of what it is told, and exports none of them", () => {
  const box = project(OWN_SECRETS);
  box.must(["devshell", "build"]);
  const step = githubJob(box);
  const masks = (...lines) => lines.map((line) => `::add-mask::${line}\n`).join("");
  expect(step("devshell export github --mask json --mask web")).toMatchObject({
    stdout: masks(`dev-${VALUE}`, "50%25-own", `web-${VALUE}`),
    stderr: "",
  });
  expect(asked(box)).toEqual(["dev", "web"]);
  expect(box.read("../env")).not.toMatch(/web-s3|50%-own/);
  expect(step("devshell run deploy").stderr).toContain("secret OWN is not masked");
  expect(step("devshell export github --mask deploy --mask fresh").stdout).toContain(masks(`prod-${VALUE}`));
  const all = "devshell run json; devshell run --pure --keep PATH deploy; devshell services up -d";
  expect(step(all)).toMatchObject({ code: 0, stderr: expect.not.stringContaining("masked") });
  expect(step("devshell run fresh").stderr).toMatch(/secret NEW is not masked.*changes each time/s);
  expect(step("devshell export github --mask deplo").stderr).toMatch(/`deplo` is no command.*`deploy`/s);
  for (const place of ["/dev/null", "out.log"])
    expect(step(`devshell export github >${place}`)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("job's log"),
    });
  expect(box.read("out.log")).toBe("");
  expect(step("devshell export json --mask deploy")).toMatchObject({ code: 2, stdout: "" });
});

test("export github masks a secret before a startup step can print it", () => {
  const box = project(`${CONFIG}[devshell.startup.login]\ntext = 'echo "login $TOKEN"; exit 1'`);
  const { stdout } = githubJob(box)("devshell export github 2>&1");
  expect(stdout).toMatch(new RegExp(`::add-mask::dev-${VALUE}\\n.*login dev-`, "s"));
  expect(asked(box)).toEqual(["dev"]);
});

test("a secret whose program is missing is not blamed on a locked vault", () => {
  const box = project(`env.TOKEN.secret = "cat vault"`);
  const { stderr } = box.devshell("run", "--pure", "true");
  expect(stderr).toMatch(/exit code 127\n {2}help: add the package/);
  expect(stderr).not.toContain("unlock");
});

test("a secret that a personal file replaces is not asked for", () => {
  const box = project(`env.TOKEN.secret = "./vault dev"`, { "devshell.local.toml": `env.TOKEN = "mine"` });
  expect(box.must(["devshell", "run", "printenv", "TOKEN"])).toBe("mine");
  expect(asked(box)).toEqual([]);
});

test("a command's own variables are for it and what it starts, and not for its dependencies", () => {
  const box = project(
    `[commands]
build = 'echo "build \${TOKEN-none}"'
[commands.deploy]
command = 'echo "$1 $TOKEN in \${PWD##*/}"; hello; devshell run printenv STAGE; devshell explain TOKEN'
depends_on = ["build"]
env = { STAGE = "prod", TOKEN.secret = "./vault $STAGE", PATH.prefix = { package = "hello", path = "bin" } }`,
    { "sub/devshell.toml": `extends = ".."` },
  );
  expect(box.must(["devshell", "run", "sh", "-c", "build; command -v hello || :"])).toBe("build none");
  expect(asked(box)).toEqual([]);
  expect(box.must(["devshell", "explain", "STAGE"])).toBe(
    "the command `deploy` has a STAGE of its own (devshell.toml:6)",
  );
  const { stdout, stderr } = box.devshell("run", "deploy", "a b");
  expect(stdout + stderr).toContain("build none");
  expect(stdout).toMatch(new RegExp(`a b prod-${VALUE} in \\S+\\nHello, world!\\nprod\\n`));
  expect(stdout).toContain("TOKEN is not shown");
  expect(box.devshell("run", "deploy", "", { cwd: "sub" }).stdout).toContain(`prod-${VALUE}`);
  expect(asked(box)).toEqual(["prod", "prod"]);
  box.write("~/locked", "");
  expect(box.devshell("run", "deploy", "x")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("secret TOKEN"),
  });
});

test("an eval whose command fails is named, and so is a secret that is no command", () => {
  const box = project(`[env]\nA.eval = "$(exit 4)-$(true)"\nB.eval = "$(false || true)"\nPATH.prefix = "$(false)/bin"`);
  const { stderr, code } = box.devshell("run", "true");
  expect([code, stderr.match(/value of \w+ failed with exit code \d/g)]).toEqual([
    0,
    ["value of PATH failed with exit code 1", "value of A failed with exit code 4"],
  ]);
  box.write("devshell.toml", `env.A.secret = "op://shop/api"\nenv.B.secret = "$(vault read)"`);
  expect(box.devshell("check").stderr).toMatch(/"op read op:\/\/shop\/api".*remove the `\$\(`/s);
});

test("an eval names a failure early in a pipeline, and keeps its value", () => {
  const box = project(`[env]
A.eval = '"$(exit 5 | cat)"x'
B.eval = "$(seq 999999 | head -n 1)"
C.eval = "$(false | echo c || true)"
D.eval = "$(if echo | grep -q d; then echo d; fi)$((1|2))"
E.eval = "$(echo e | (cat; exit 6))"`);
  const { stdout, stderr } = box.devshell("run", "printenv", "A", "B", "C", "D", "E");
  expect(stdout).toBe("x\n1\nc\n3\ne\n");
  expect(stderr.match(/\w failed with exit code \d/g)).toEqual([
    "A failed with exit code 5",
    "E failed with exit code 6",
  ]);
});

test("a service's own secret reaches it, and no other service and no file", () => {
  const service = (name) => `[services.${name}]\ncommand = 'echo "${name} has \${#OWN}."'\noneshot = true\n`;
  const box = project(`${service("plain")}${service("web")}env.OWN.secret = "./vault own"`);
  box.must(["devshell", "services", "up", "-d"]);
  const logs = box.must(["devshell", "services", "logs"]);
  expect(logs.match(/\w+ has \d+/g).sort()).toEqual(["plain has 0", `web has ${VALUE.length + 4}`]);
  expect(asked(box)).toEqual(["own"]);
  expect(box.run(["grep", "-rl", VALUE, box.root]).stdout).toBe("");
  box.write("~/locked", "");
  expect(box.devshell("services", "up", "-d", "web")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("secret OWN"),
  });
});

test("a dotenv value that loses a part to an unset name is named, but not shown", () => {
  const box = project(`devshell.dotenv = [".env", { file = "late.env", after = "PORT" }]\nenv.PORT = 1`, {
    ".env": "PASSWORD=k7${q}Zp\nA=${PRJ_DATA_DIR}${HOME}${PASSWORD}${no:-}$no${HOME:-${no}}\nB=${no:-${PORT}}",
    "late.env": "C=${PORT}",
  });
  const { stderr } = box.devshell("run", "true");
  expect(stderr.match(/line \d .*refers to \w+/g)).toEqual(["line 1 of .env refers to q", "line 3 refers to PORT"]);
  expect(stderr).not.toMatch(/k7|Zp/);
});

test.each([...SHELLS])("a child %s and `devshell` reuse the secret, and a reload asks again", async (shell) => {
  const box = project();
  box.must(["devshell", "allow"]);
  const t = await box.terminal(shell, { rc: HOOK[shell], env: { SHELL: Bun.which(shell) } });
  for (const line of [`${shell} -i`, "devshell"]) {
    await t.run(line);
    expect(await t.run("env | grep s3cr3t | sort")).toBe(`TOKEN=dev-${VALUE}\nURL=pg://me:dev-${VALUE}@host`);
    await t.run("exit");
  }
  expect(asked(box)).toEqual(["dev"]);
  await t.run("devshell reload");
  expect(asked(box)).toEqual(["dev"]);
});

test("a git hook gets every secret, and only one of ready-made jobs leaves the vault alone", () => {
  const box = project(`${CONFIG}[git.hooks]\npre-commit.jobs.check-merge-conflicts = true`, {
    smoke: "#!/bin/sh\necho $URL",
    "~/locked": "",
  });
  box.commit();
  box.must(["devshell", "hooks", "install"]);
  const commit = ["git", "commit", "--allow-empty", "-m", "x"];
  box.must(commit);
  expect(asked(box)).toEqual([]);
  box.write("devshell.toml", `${box.read("devshell.toml")}\npre-commit.text = "./smoke"`);
  box.must(["devshell", "allow"]);
  expect(box.run(commit)).toMatchObject({ code: 1, stderr: expect.stringContaining("the secret TOKEN failed") });
  box.delete("~/locked");
  asked(box);
  for (const start of [[], ["devshell", "run"]]) {
    expect(box.run([...start, ...commit]).stderr).toContain(`dev-${VALUE}@`);
    expect(asked(box)).toEqual(["dev"]);
  }
});

test("a startup step gets the secrets under menu and explain too, where a locked vault is only a warning", () => {
  const box = project(`${CONFIG}[devshell.startup.login]\ntext = "./login"`, {
    login: '#!/bin/sh\necho "login with ${#TOKEN} characters" >&2',
  });
  for (const args of [["menu"], ["explain", "TOKEN"]])
    expect(box.devshell(...args).stderr).toContain(`login with ${VALUE.length + 4} characters`);
  box.write("~/locked", "");
  expect(box.devshell("explain", "TOKEN")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("warning: the command for the secret TOKEN"),
  });
});

test("run --watch asks once for all its runs", async () => {
  const box = project(`${CONFIG}[commands]\nshow = { command = 'echo "$TOKEN $(cat sub/file)."', inputs = ["sub"] }`);
  const job = box.start(["devshell", "run", "--watch", "show"]);
  await job.waitFor("waiting for changes");
  box.write("sub/file", "again");
  await job.waitFor(`dev-${VALUE} again.`);
  expect(asked(box)).toEqual(["dev"]);
});
