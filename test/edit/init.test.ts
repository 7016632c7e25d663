import { expect, test } from "bun:test";
import { existsSync, renameSync, symlinkSync } from "node:fs";
import { basename } from "node:path";
import { CONDA_TOOLS, sandbox } from "../harness/index.ts";
import { history, INDEX } from "../lock/history.ts";

test("an empty folder gets a config that works without Nix, and whose examples work too", () => {
  const box = sandbox({}, { awkward: true });
  expect(box.devshell("init")).toMatchObject({ code: 0, stdout: "" });
  expect(box.devshell("run", "printenv", "DEVSHELL_NAME").stdout).toBe(`${basename(box.project)}\n`);
  box.write("devshell.toml", box.read("devshell.toml").replace(/^# (?=\[|[\w.]+ = )/gm, ""));
  expect(box.devshell("run", "greet").stdout).toBe(`hello from ${box.project}\n`);
  expect(box.nixCalls()).toEqual([]);
});

const node = (options = {}) => ({ language: { node: options } });
const step = (name: string, text: string, inputs: string[], outputs?: string[]) => ({
  startup: { [`install-${name}`]: { text, inputs, ...(outputs && { outputs }) } },
});
const NEEDS_A = `{"dependencies":{"a":"1"}}`;
const intoVenv = (command: string, lock: string) =>
  step("python", `${command} && touch "$VIRTUAL_ENV/installed"`, [lock], [".data/python/venv/installed"]);

test.each<[string, Record<string, string>, object, object?]>([
  ["package.json", { "package.json": `{"engines":{"node":">=18"}}` }, node()],
  ["a damaged package.json", { "package.json": "{" }, node()],
  [
    "engines and packageManager",
    { "package.json": `{"engines":{"node":"^20.1"},"packageManager":"pnpm@9.1.0+sha512.ab"}` },
    node({ package: "nodejs@20", package_manager: "pnpm@9.1.0" }),
  ],
  [
    ".nvmrc",
    { ".nvmrc": "\ufeff# ours\r\nv22\r\n", "package.json": `{"engines":{"node":"20.x"}}` },
    node({ package: "nodejs@22" }),
  ],
  ["a named release", { ".nvmrc": "lts/iron\n" }, node({ package: "nodejs@20" })],
  ["a moving release", { ".nvmrc": "lts/*\n" }, node()],
  [
    "npm",
    { "package.json": NEEDS_A, "package-lock.json": "{}" },
    node(),
    step("node", "npm ci", ["package-lock.json"], ["node_modules"]),
  ],
  [
    "an old pnpm lock",
    { "package.json": NEEDS_A, "pnpm-lock.yaml": "lockfileVersion: '6.0'\n" },
    node({ package_manager: "pnpm@8" }),
    step("node", "pnpm install --frozen-lockfile", ["pnpm-lock.yaml"], ["node_modules"]),
  ],
  [
    "Yarn 1",
    { "package.json": NEEDS_A, "yarn.lock": "# yarn lockfile v1\n" },
    node({ package_manager: "yarn" }),
    step("node", "yarn install --frozen-lockfile", ["yarn.lock"], ["node_modules"]),
  ],
  [
    "Yarn 4 beside a stray lock",
    { "package.json": `{"packageManager":"yarn@4.9.1"}`, "yarn.lock": "", "pnpm-lock.yaml": "" },
    node({ package_manager: "yarn@4.9.1" }),
    step("node", "yarn install --immutable", ["yarn.lock"], [".pnp.cjs"]),
  ],
  [
    "Yarn 4 with node_modules",
    { "package.json": NEEDS_A, "yarn.lock": "__metadata:\n  version: 8\n", ".yarnrc.yml": "nodeLinker: node-modules" },
    node({ package_manager: "yarn@4" }),
    step("node", "yarn install --immutable", ["yarn.lock"], ["node_modules"]),
  ],
  ["Cargo.toml", { "Cargo.toml": "" }, { language: { rust: {} } }],
  [
    "rust-toolchain.toml",
    { "Cargo.toml": "", "rust-toolchain.toml": `[toolchain]\nchannel = "1.85"\n` },
    { language: { rust: { toolchain: "./rust-toolchain.toml" } } },
  ],
  ["go.mod", { "go.mod": "module x\n\ngo 1.16\n" }, { language: { go: {} } }],
  [
    "uv",
    { "pyproject.toml": "", ".python-version": "3.11\n", "uv.lock": "" },
    { language: { python: { package: "python@3.11", venv: true } } },
    { packages: ["uv"], ...intoVenv("uv sync --frozen", "uv.lock") },
  ],
  [
    "Poetry",
    { "pyproject.toml": "", "poetry.lock": "" },
    { language: { python: { venv: true } } },
    { packages: ["poetry"], ...intoVenv("poetry install", "poetry.lock") },
  ],
  [
    "Gemfile",
    { Gemfile: `ruby "3.2"\n`, "Gemfile.lock": "" },
    { language: { ruby: { package: "ruby@3.2" } } },
    step("ruby", "bundle install", ["Gemfile.lock", "devshell.toml", "devshell.lock"]),
  ],
  [
    "pom.xml",
    { "pom.xml": "", ".java-version": "1.8\n" },
    { language: { java: { package: "jdk@8" } } },
    { packages: ["maven"] },
  ],
  [
    ".tool-versions",
    { ".tool-versions": "golang 1.22\n# ruby 2.7\nnodejs 20 18\nrust 1.78.0\nawscli 2\njq system\n" },
    { language: { node: { package: "nodejs@20" }, go: { package: "go@1.22" }, rust: { toolchain: "1.78.0" } } },
    { packages: ["awscli2@2"] },
  ],
  ["flake.nix", { "flake.nix": "devShells", "shell.nix": "", "package.json": "{}" }, { from: { flake: "." } }],
  ["shell.nix", { "flake.nix": "nixosConfigurations", "shell.nix": "" }, { from: { file: "shell.nix" } }],
])("%s gets its config without Nix, and it passes check", (_, files, tables, ...[settings]) => {
  const box = sandbox(files);
  box.must(["devshell", "init"]);
  expect(box.nixCalls()).toEqual([]);
  const devshell = { name: basename(box.project), packages: [], ...settings };
  expect(Bun.TOML.parse(box.read("devshell.toml"))).toEqual({ devshell, ...tables });
  expect(box.devshell("check")).toMatchObject({ code: 0, stderr: "devshell: devshell.toml is valid\n" });
});

test("an exact version stays where the index has it; otherwise the series is taken, with a warning", async () => {
  const { box, net, run } = await history("");
  const init = (files: Record<string, string>) => {
    box.delete("devshell.toml");
    box.write(files);
    const { stderr, code } = box.devshell("init");
    expect(code).toBe(0);
    return { stderr, config: Bun.TOML.parse(box.read("devshell.toml")) };
  };
  const first = init({
    ".nvmrc": "v20.11.1\n",
    ".go-version": "1.21.3\n",
    ".tool-versions": "terraform 1.5.7\njq 1.4.2\n",
  });
  expect(first.config).toMatchObject({
    devshell: { packages: ["terraform@1.5.7", "jq@1"] },
    language: { node: { package: "nodejs@20.11.1" }, go: { package: "go@1.21" } },
  });
  expect(first.stderr.match(/warning: .*/g)).toEqual([
    "warning: .go-version asks for go 1.21.3, which the version index does not have; taking the series, `go@1.21`",
    "warning: .tool-versions asks for jq 1.4.2, which the version index does not have; taking the series, `jq@1`",
  ]);
  expect(run("nodejs; go; terraform")).toBe("20.11.1\n1.21.5\n1.5.7");

  const { stderr } = init({ ".go-version": "1.19.1", ".tool-versions": "frobnicator 1.0.0\npython pypy3.10\n" });
  expect(stderr).toMatch(
    /python pypy3.10, which is not a plain version number.*nearest are 1.21.4, 1.21.5.*search frobnicator/s,
  );

  box.delete("~/.cache");
  net.fail(INDEX, 503);
  const offline = init({});
  expect(offline.config).toMatchObject({ language: { node: { package: "nodejs@20" } } });
  expect(offline.stderr).toMatch(/index cannot be read.*503.*devshell add nodejs@20.11.1/s);
});

test("without Nix, init still writes the series", () => {
  const box = sandbox({ ".ruby-version": "ruby-3.2.2\n" });
  expect(box.devshell("init", { env: { DEVSHELL_NIX: "/absent" } }).stderr).toContain("taking the series, `ruby@3.2`");
});

test("the install step runs on the first entry, and again only after the lock file has changed", () => {
  const box = sandbox({ "package.json": NEEDS_A, "package-lock.json": "{}" });
  const npm = 'echo "$*" >>calls; mkdir -p node_modules';
  const overlay = `final: _: { nodejs = final.mkPackage { pname = "nodejs"; scripts.npm = ''${npm}''; }; }`;
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../pkgs", { "zz.nix": overlay });
  box.must(["devshell", "init"]);
  const calls = () => box.must(["devshell", "run", "cat", "calls"]);
  expect([calls(), calls()]).toEqual(["ci", "ci"]);
  box.write("package-lock.json", "{ }");
  expect(calls()).toBe("ci\nci");
});

test("a virtualenv that will no longer be used is named", () => {
  const box = sandbox({ "requirements.txt": "", ".venv/pyvenv.cfg": "" });
  expect(box.devshell("init").stderr).toContain("warning: .venv will no longer be used");
});

const UV = `${CONDA_TOOLS}/uv`;

test.if(existsSync(UV))("uv fills the virtualenv once, and again when that has been emptied", () => {
  const pyproject = `[project]\nname = "app"\nversion = "1"\nrequires-python = ">=3.8"\n[tool.uv]\npackage = false\n`;
  const box = sandbox({ "app/pyproject.toml": pyproject });
  const uv = `echo "$*" >>calls; exec ${UV} --offline "$@"`;
  const overlay = `final: _: { uv = final.mkPackage { pname = "uv"; scripts.uv = ''${uv}''; }; }`;
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../pkgs", { "zz.nix": overlay });
  box.must([UV, "--offline", "lock"], { cwd: "app" });
  box.must(["devshell", "init"], { cwd: "app" });
  const syncs = (cwd: string) => box.must(["devshell", "run", "grep", "-c", "sync", "calls"], { cwd });
  expect(syncs("app")).toBe("1");
  box.append("app/devshell.toml", '[env]\nA = "b"\n');
  expect(syncs("app")).toBe("1");
  renameSync(box.path("app"), box.path("moved"));
  expect([syncs("moved"), syncs("moved")]).toEqual(["2", "2"]);
});

test("an existing shell.nix is what the new config enters", () => {
  const box = sandbox();
  box.write(
    "shell.nix",
    `(import ${box.env.DEVSHELL_NIXPKGS} { }).mkShell { FROM_NIX = "yes"; shellHook = "export FROM_NIX+=!"; }`,
  );
  box.must(["devshell", "init"]);
  box.must(["devshell", "add", "jq"]);
  expect(box.devshell("run", "sh", "-c", "jq; echo $FROM_NIX").stdout).toBe("jq-1.7\nyes!\n");
  expect(box.devshell("explain", "FROM_NIX").stdout).toMatch(
    /devshell.toml:\d+ +the Nix shell sets it\n.*`shellHook` changes it\nFROM_NIX=yes!\n$/,
  );
});

test.each([
  [undefined, ".data/\ndevshell.local.toml\n"],
  ["dist", "dist\n.data/\ndevshell.local.toml\n"],
  ["dist\r\n/.data\r\n", "dist\r\n/.data\r\ndevshell.local.toml\r\n"],
  ["devshell.local.toml\n.data/", "devshell.local.toml\n.data/"],
])("the .gitignore %j gets only what it lacks", (before, after) => {
  const box = sandbox(before === undefined ? {} : { ".gitignore": before });
  box.must(["devshell", "init"]);
  expect(box.read(".gitignore")).toBe(after);
});

test("nothing is overwritten, not even a link to nowhere", () => {
  const box = sandbox({ "devshell.toml": "# mine\n", "sub/file": "" });
  symlinkSync("gone", box.path("sub/devshell.toml"));
  for (const cwd of [".", "sub"])
    expect(box.devshell("init", { cwd })).toMatchObject({ code: 1, stderr: expect.stringContaining("exists already") });
  expect(box.read("devshell.toml")).toBe("# mine\n");
  expect(box.exists(".gitignore")).toBe(false);
});

test("a flake's nix/devshell.toml is the config already", () => {
  const box = sandbox({ "flake.nix": "{ }", "nix/devshell.toml": "" });
  expect(box.devshell("init")).toMatchObject({ code: 1, stderr: expect.stringContaining("nix/devshell.toml exists") });
  box.write("nix/devshell.toml", "nixpkgs.flake = false\n");
  box.must(["devshell", "add", "jq"]);
  expect(box.read("nix/devshell.toml")).toContain('packages = ["jq"]');
  expect(box.exists("devshell.toml")).toBe(false);
});

test.each([
  [{ SHELL: "/bin/bash" }, `~/.bashrc, and open a new terminal:\n  eval "$(devshell hook bash)"\n`],
  [{ SHELL: "/bin/zsh", ZDOTDIR: "/z" }, `/z/.zshrc, and open a new terminal:\n  eval "$(devshell hook zsh)"\n`],
  [{ SHELL: "/bin/fish" }, "~/.config/fish/config.fish, and open a new terminal:\n  devshell hook fish | source\n"],
  [{ SHELL: "/bin/tcsh" }, "devshell hook fish | source  # in ~/.config/fish/config.fish\n"],
  [{ _DEVSHELL_HOOK: "bash" }, "Run `devshell allow`, and your shell enters it whenever you cd here.\n"],
])("with %j it ends with the next step", (env, ending) => {
  expect(sandbox().devshell("init", { env }).stderr).toEndWith(ending);
});
