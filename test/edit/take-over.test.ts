// `init` in a project that has used direnv, devbox or mise.
import { expect, test } from "bun:test";
import { statSync } from "node:fs";
import fc from "fast-check";
import { parse } from "smol-toml";
import { tomlText } from "../../src/edit/toml/write.ts";
import { type Files, sandbox } from "../harness/index.ts";
import { NPM_TOOLS } from "../harness/paths.ts";

/** The test set lacks most packages, and those stay optional. */
function withNamesAlone(config: object) {
  return JSON.parse(JSON.stringify(config, (_, value) => (value?.optional ? value.name : value)));
}

function initialised(files: Files, options = {}) {
  const box = sandbox({ "sub/file": "", ...files }, options);
  const { stderr, code } = box.devshell("init");
  expect({ code, stderr }).toMatchObject({ code: 0 });
  const run = (...args: string[]) => box.must(["devshell", "run", ...args], { cwd: "sub" });
  const left = (stderr.match(/(?<=^ +- ).*/gm) ?? []).filter((line) => !/: taking /.test(line));
  return { box, stderr, run, left, config: withNamesAlone(Bun.TOML.parse(box.read("devshell.toml"))) };
}

test("what .envrc says is written into the config, and the other lines are named", () => {
  const envrc = "use flake .#ci --impure\ndotenv_if_exists .env.local\nexport A=1\nPATH_add bin\nlayout ruby\n";
  const { config, stderr } = initialised({ ".envrc": envrc, "flake.nix": "{ }", "package.json": "{}" });
  expect(config.from).toEqual({ flake: ".#ci", args: ["--impure"] });
  expect(JSON.stringify(config)).toMatch(/\.env\.local.*"A".*"PATH"/);
  expect(config.language).toBeUndefined();
  expect(stderr).toMatch(/\.envrc:5:1\n.*layout ruby/);
});

test("an .envrc without a Nix shell gives the same variables, beside the languages", () => {
  const envrc = 'export DIR="$PWD/a b"\nPATH_add "$DIR"\nexport DIR=later\n';
  const { box, run, config } = initialised({ ".envrc": envrc, "go.mod": "" });
  expect(run("sh", "-c", 'echo "$DIR ${PATH%%:*}"')).toBe(`later ${box.project}/a b`);
  expect(config.language).toEqual({ go: {} });
});

test.each([
  [".envrc", "export TOKEN=hunter2\ndotenv\n"],
  ["mise.toml", 'env.TOKEN = "hunter2"\n'],
])("the variables of a %s that git ignores stay out of git", (file, text) => {
  const box = sandbox({ [file]: text, ".gitignore": `${file}\n` });
  box.commit();
  box.must(["devshell", "init"]);
  expect(box.read("devshell.toml")).not.toContain("hunter2");
  expect(box.must(["devshell", "run", "printenv", "TOKEN"])).toBe("hunter2");
  expect(statSync(box.path("devshell.local.toml")).mode & 0o777).toBe(0o600);
  box.delete("devshell.toml");
  box.write("devshell.local.toml", "# mine\n");
  expect(box.devshell("init").stderr).toContain("were left out");
  expect(box.read("devshell.local.toml") + box.read("devshell.toml")).toMatch(/^# mine\n(?!.*hunter2)/s);
});

test("the line of .envrc that loads devbox is no loss once devbox.json is taken over", () => {
  const envrc = 'eval "$(devbox generate direnv --print-envrc)"\nuse mise\n';
  const { stderr } = initialised({ ".envrc": envrc, "devbox.json": '{"packages": ["jq"]}' });
  expect(stderr.match(/line \d of \.envrc/g)).toEqual(["line 2 of .envrc"]);
});

test("devbox.json: packages, variables, the hook and scripts work, and the rest is named", () => {
  const devbox = String.raw`{
    // Comments are allowed here.
    "packages": {
      "hello": "latest",
      "jq": { "version": "1", "excluded_platforms": ["x86_64-darwin"] },
      "multi": { "outputs": ["out", "dev"] },
      "runx:golangci/golangci-lint": "latest",
    },
    "env": {
      "PLAIN": "it's \"$(touch ran)\" ~",
      "MIXED": "$DEVBOX_PROJECT_ROOT/it's $(touch ran)",
      "PATH": "$PWD/bin:$PATH:/last",
      "CONF": "$DEVBOX_CONFIG_DIR/x",
      "not-a-name": "x"
    },
    "env_from": ".env",
    "include": ["plugin:nginx"],
    "shell": {
      "init_hook": ["echo 'Welcome to devbox!' > /dev/null", "export HOOKED=yes"],
      "scripts": {
        "where": ["pwd", "echo $UNSET $1"],
        "install": "echo installing",
        "all": ["devbox run install", "false | true", "hello"],
        "up": "devbox services up"
      }
    }
  }`;
  const { box, run, left, stderr } = initialised({ "devbox.json": devbox, ".env": "SECRET=s\n" }, { awkward: true });
  expect(run("printenv", "PLAIN", "MIXED", "HOOKED", "SECRET").split("\n")).toEqual([
    `it's "$(touch ran)" ~`,
    `${box.project}/it's $(touch ran)`,
    "yes",
    "s",
  ]);
  expect(box.exists("ran")).toBe(false);
  const path = run("printenv", "PATH").split(":");
  expect([path[0], path.at(-1)]).toEqual([`${box.project}/bin`, "/last"]);
  expect(run("sh", "-c", 'jq; ls "$DEVSHELL_DIR/include"')).toBe("jq-1.7\nmulti.h");
  expect(run("where", "one")).toBe(`${box.project}\none`);
  expect(stderr).toContain("releases, not from nixpkgs: golangci/golangci-lint");
  expect(run("all")).toBe("installing\nHello, world!");
  expect(left).toEqual([
    "the variable `CONF`, which reads `DEVBOX_CONFIG_DIR`",
    "a variable: `not-a-name` is not a valid variable name",
    "the plugin `plugin:nginx`",
    "the script `install` is the command `run-install`, so as not to hide the program",
    "the command `up` still uses `devbox`",
  ]);
});

test("devbox's packages that nixpkgs no longer has under that name", () => {
  const packages = [
    "python@3.10",
    "python310Packages.pip@latest",
    "nodejs@22",
    "nodePackages.pnpm@9",
    "nodePackages.serve",
  ];
  const { config, left } = initialised({ "devbox.json": JSON.stringify({ packages }) });
  expect(config).toMatchObject({
    devshell: { packages: ["serve"] },
    language: { node: { package_manager: "pnpm@9" } },
  });
  expect(left).toEqual([
    expect.stringContaining("comes with the virtualenv"),
    expect.stringContaining("devshell's own"),
  ]);
});

test("devbox's languages become their tables, with the series of an attribute's name", () => {
  const packages = ["python310@latest", "python311", "nodejs-18_x", "yarn@1", "postgresql@14", "rustup", "./nix#tool"];
  const hook = [". $VENV_DIR/bin/activate"];
  const { config, left } = initialised({
    "devbox.json": JSON.stringify({ packages, shell: { init_hook: hook } }),
    "Cargo.toml": "",
  });
  expect(config.language).toEqual({
    node: { package: "nodejs@18", package_manager: "yarn@1" },
    python: { package: "python@3.10", venv: true },
  });
  expect(config.devshell).toEqual({
    name: expect.any(String),
    packages: ["python@3.11", "postgresql@14", "rustup", "./nix#tool"],
  });
  expect(left).toEqual([
    expect.stringContaining("the service that devbox adds for `postgresql`"),
    expect.stringContaining("the variables and services that devbox adds for `rustup`"),
    expect.stringContaining("the virtualenv is devshell's own"),
  ]);
});

const MISE = `[vars]
who = "world"

[env]
ROOTED = "{{config_root}}/data"
NESTED = "\${ROOTED}/$$db"
PASSWORD = "pa$word"
FLAG = true
COUNT = 3
GONE = false
RAN = "{{ exec(command='echo a  b') }}/{{ env.ABSENT | default(value='c') }}"
_.path = ["bin", "{{config_root}}/tools"]
_.file = ".env"

[tasks]
short = "echo hello {{vars.who}}"

[tasks.steps]
run = ["cd /; export LOST=1", "false | true", "echo \${LOST:-nothing} $PWD"]

[tasks.stops]
run = ["false && true", "echo not reached"]

[tasks.inside]
description = "Has a folder and variables"
dir = "sub"
env = { WORD = "it's", WHERE = "{{config_root}}/x" }
run = "#!/usr/bin/env bash\\necho $WORD $WHERE $PWD $1"

[tasks.values]
run = "printenv RAN ROOTED NESTED PASSWORD FLAG COUNT SECRET; echo \${GONE-gone}; echo $PATH | tr : '\\\\n' | grep ^$PWD/"

[tasks."lint:a"]
run = "echo a >>linted"

[tasks.lint]
depends = ["lint:*"]
run = "cat linted; rm linted"
`;

test.each(["allow", "init"])("after %s, mise's tasks print what they print under mise", (command) => {
  const files = {
    "mise.toml": MISE,
    ".config/mise/conf.d/a.toml": '[env]\nCOUNT = 1\n[tasks]\nshort = "false"\nearly = "touch early"',
    ".mise/tasks/db/reset.sh": '#!/bin/sh\n#MISE depends=["early"]\nrm early && echo reset "$@" in $PWD\n',
    ".env": "SECRET=s\nFLAG=later\n",
  };
  const box = sandbox({ "sub/file": "", ...files });
  expect(box.devshell(command).stderr).not.toContain("warning");
  const options = { cwd: "sub", env: { GONE: "here", MISE_TRUSTED_CONFIG_PATHS: box.project, MISE_OFFLINE: "1" } };
  for (const task of [
    ["short", "again"],
    ["steps"],
    ["stops"],
    ["inside", "one"],
    ["values"],
    ["lint"],
    ["db:reset", "x"],
  ]) {
    const mise = box.run([`${NPM_TOOLS}/mise`, "run", "--output", "interleave", ...task], options);
    const ours = box.devshell("run", ...task, options);
    expect({ task, stdout: ours.stdout, code: ours.code }).toEqual({ task, stdout: mise.stdout, code: mise.code });
    expect(ours.code).toBe(task[0] === "stops" ? 1 : 0);
  }
});

test("mise's tools and sources are taken, and whatever has no equal is named", () => {
  const { config, left } = initialised({
    ".nvmrc": "18\n",
    "mise-tasks/deploy": "#!/bin/sh\n#USAGE arg <to>\n",
    "mise.toml": `[tools]
      node = "22"
      python = ["3.12", "3.11"]
      "npm:prettier" = "latest"
      github-cli = { version = "latest", postinstall = "gh auth status" }
      [env]
      NOW = "{{ now() }}"
      _.source = "env.sh"
      [settings]
      raw = true
      [tasks.build]
      alias = "b"
      dir = "web"
      run = "tsc"
      sources = ["src/**", "!src/*.md", "{{config_root}}/tsconfig.json"]
      outputs = ["dist"]
      [tasks.release]
      confirm = "Sure?"
      run = "publish"
      [tasks.ship]
      depends = ["b", "release"]
      [tasks.greet]
      run = "echo {{arg(name='who')}}"`,
  });
  expect(config).toMatchObject({
    devshell: { packages: ["python@3.11", "npm:prettier", "gh"], startup: { "source-env-sh": {} } },
    language: { node: { package: "nodejs@22" }, python: { package: "python@3.12" } },
    commands: { build: { inputs: ["web/src/**", "!web/src/*.md", "tsconfig.json"], outputs: ["web/dist"] } },
  });
  expect(left.map((line) => line.replace(/[,;] .*/, ""))).toEqual([
    "`postinstall` of the tool `github-cli`",
    "`raw` in [settings]",
    "the variable `NOW`",
    "the task `deploy`: it uses `usage`",
    "the task `release`: it uses `confirm`",
    "the task `greet`: its `run` uses a template",
    "the task `ship`: it depends on `release`",
    "the short name `b` of the task `build`",
  ]);
});

test.each([
  ["devbox.json", "{ nope"],
  ["devbox.json", '{"packages": [3, null], "env": {"A": {}}, "shell": {"scripts": {"a/b": "x", "c": 1}}}'],
  ["mise.toml", "[tools"],
  ["mise.toml", "tasks.a.run = [{ task = 'b' }]\nenv = [{ _ = { file = 3 } }]\ntools.a = []"],
])("a faulty %s is named, and the config is still valid", (file, text) => {
  const { box, stderr } = initialised({ [file]: text });
  expect(stderr).toMatch(new RegExp(`(not|nothing was) taken over.*${file}`));
  expect(box.devshell("check").code).toBe(0);
});

test("any text is written so that it reads back the same", () => {
  const text = fc.string({
    unit: fc.constantFrom("'", '"', "\\", "\n", "\r", "\t", "\x7f", "\x1b", "#", " ", "a", "é"),
  });
  const roundTrip = fc.property(text, text, (key, value) => {
    const config = { env: { [key]: { prefix: [value] } }, commands: [{ name: key, command: value }] };
    expect(JSON.stringify(parse(tomlText(config)))).toBe(JSON.stringify(config));
  });
  fc.assert(roundTrip, { seed: 1, numRuns: 500 });
});
