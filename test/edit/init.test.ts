import { expect, test } from "bun:test";
import { existsSync, renameSync, symlinkSync } from "node:fs";
import { basename } from "node:path";
import { CONDA_TOOLS, sandbox } from "../harness/index.ts";

test("an empty folder gets a config that works without Nix, and whose examples work too", () => {
  const box = sandbox({}, { awkward: true });
  expect(box.devshell("init")).toMatchObject({ code: 0, stdout: "" });
  expect(box.devshell("run", "printenv", "DEVSHELL_NAME").stdout).toBe(`${basename(box.project)}\n`);
  box.write("devshell.toml", box.read("devshell.toml").replace(/^# (?=\[|[\w.]+ = )/gm, ""));
  expect(box.devshell("run", "greet").stdout).toBe(`hello from ${box.project}\n`);
  expect(box.nixCalls()).toEqual([]);
});

const node = (options = {}) => ({ language: { node: options } });
const nvmrc = (options = {}) => ({ imports: [".nvmrc"], ...node(options) });
const TOOLS = { node: "nodejs", python: "python3", ruby: "ruby" };
const step = (name: keyof typeof TOOLS, text: string, inputs: string[], outputs?: string[]) => ({
  startup: { [`install-${name}`]: { text, inputs, packages: [TOOLS[name]], ...(outputs && { outputs }) } },
});
const NEEDS_A = `{"dependencies":{"a":"1"}}`;
const intoVenv = (command: string, ...inputs: string[]) => step("python", command, inputs);

test.each<[string, Record<string, string>, object, object?]>([
  ["package.json", { "package.json": `{"engines":{"node":">=18"}}` }, node()],
  ["a damaged package.json", { "package.json": "{" }, node()],
  [
    "engines and packageManager",
    { "package.json": `{"engines":{"node":"^20.1"},"packageManager":"pnpm@9.1.0+sha512.ab"}` },
    node({ package: "nodejs@20", package_manager: "pnpm@9.1.0" }),
  ],
  [".nvmrc", { ".nvmrc": "22\n", "package.json": `{"engines":{"node":"20.x"}}` }, nvmrc()],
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
    { imports: [".python-version"], language: { python: { venv: true } } },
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
    step("ruby", "bundle install", ["Gemfile.lock"]),
  ],
  [
    "pom.xml",
    { "pom.xml": "", ".java-version": "1.8\n" },
    { imports: [".java-version"], language: { java: {} } },
    { packages: ["maven"] },
  ],
  [
    "requirements.txt",
    { "requirements.txt": "", "requirements-dev.txt": "" },
    { language: { python: { venv: true } } },
    intoVenv("pip install -r requirements.txt -r requirements-dev.txt", "requirements.txt", "requirements-dev.txt"),
  ],
  ["a flake that only packages", { "flake.nix": "packages.default", "go.mod": "" }, { language: { go: {} } }],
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

test.each([
  [".nvmrc", "\ufeff# ours\r\nfoo = bar\r\nv22.1 # why\r\n", "nodejs@22.1"],
  [".nvmrc", "lts/Iron", "nodejs@20"],
  [".nvmrc", "lts/*\n", "nodejs"],
  [".nvmrc", "node\n", "nodejs"],
  [".node-version", "  20.x\n", "nodejs@20"],
  [".python-version", "3.11.4:3.10\n", "python@3.11.4"],
  [".python-version", "system\n", "python3"],
  [".ruby-version", "ruby-3.2.2@gemset\n", "ruby@3.2.2"],
  [".go-version", "go1.22\n", "go@1.22"],
  [".java-version", "1.8\n", "jdk@8"],
  [".java-version", "temurin64-17.0.9\n", "jdk@17.0.9"],
])("the config follows %s when it holds %j", (file, text, wanted) => {
  const box = sandbox({ [file]: "1\n" });
  box.must(["devshell", "init"]);
  box.write(file, text);
  const { packages } = JSON.parse(box.must(["devshell", "check", "--json"]));
  expect(packages.map(({ name }: { name: string }) => name)).toContain(wanted);
});

test("check and status say where the config and a version file disagree", () => {
  for (const imports of ["", 'imports = [".nvmrc"]\n']) {
    const box = sandbox({ ".nvmrc": "22\n", "devshell.toml": `${imports}language.node.package = "nodejs@20"` });
    for (const command of ["check", "status"])
      expect(box.devshell(command).stderr).toMatch(
        /\.nvmrc and the config disagree.*nodejs 22, but the config has 20/s,
      );
    box.write(".nvmrc", "v20.1.0\n");
    expect(box.devshell("check").stderr).not.toContain("warning");
  }
});

test("a lock file in a subfolder gets a step that runs there, and a sample does not", () => {
  const app = (folder: string) => ({ [`${folder}/package.json`]: NEEDS_A, [`${folder}/package-lock.json`]: "{}" });
  const box = sandbox({
    ...app("apps/web"),
    ...app("examples/a"),
    "apps/web/.nvmrc": "lts/*",
    "lib/package.json": "{}",
  });
  const npm = 'echo "$*" >>calls; mkdir -p node_modules';
  const overlay = `final: _: { nodejs = final.mkPackage { pname = "nodejs"; scripts.npm = ''${npm}''; }; }`;
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../pkgs", { "zz.nix": overlay });
  box.must(["devshell", "init"]);
  const calls = () => box.must(["devshell", "run", "sh", "-c", "grep -r ci --include=calls ."]);
  expect([calls(), calls()]).toEqual(["./apps/web/calls:ci", "./apps/web/calls:ci"]);
  expect(box.read("devshell.toml")).toContain('imports = ["apps/web/.nvmrc"]');
});

test("in a subfolder, the project above stays in force", () => {
  const box = sandbox({ "devshell.toml": 'env.TOP = "yes"', "a/b/.envrc": "export OWN=1" });
  box.must(["devshell", "init"], { cwd: "a/b" });
  expect(box.must(["devshell", "run", "printenv", "TOP", "OWN"], { cwd: "a/b" })).toBe("yes\n1");
});

test("an example of .env turns that file on, and its absence is named until it is there", () => {
  const box = sandbox({ ".env.example": "A=1\n" });
  const advice = "cp .env.example .env";
  for (const command of ["init", "allow", "status"]) expect(box.devshell(command).stderr).toContain(advice);
  box.write(".env", "A=2\n");
  expect(box.devshell("run", "printenv", "A")).toMatchObject({ stdout: "2\n", stderr: "" });
});

test("all that it saw and left is named", () => {
  const files = {
    "package.json": "{",
    "devenv.nix": "{ }",
    Brewfile: "",
    "compose.yaml": "services: [",
    Procfile: "?",
  };
  const box = sandbox(files);
  const { stderr, code } = box.devshell("init");
  for (const name of Object.keys(files)) expect(stderr).toMatch(new RegExp(`(warning:.*|- )${name}`));
  expect([code, box.devshell("check").code]).toEqual([0, 0]);
});

test("a Compose file and a Procfile become services", () => {
  const compose = `x-base: &base { restart: always }
services:
  db:
    <<: *base
    image: postgis/postgis:16-3.4
    ports: ["127.0.0.1:\${DB_PORT:-5433}:5432"]
    environment: [POSTGRES_USER=shop, "POSTGRES_PASSWORD=\${PW:-a=b}", TZ=UTC]
  sql:
    image: docker.io/library/mariadb:10.11.6
    ports: [{ target: 3306, published: 3307 }]
    environment: { MYSQL_ROOT_PASSWORD: 1234, MYSQL_DATABASE: legacy }
  cache: { image: "redis:alpine", command: redis-server --requirepass s3 }
  mail: { image: mailhog/mailhog, ports: ["1025:1025", 8025] }
  search: { image: "elasticsearch:8" }
  app: { build: . }
`;
  const box = sandbox({ "docker-compose.yml": compose, Procfile: "web: serve -p $PORT\r\nrelease: migrate\r\n" });
  const { stderr } = box.devshell("init", { env: { DEVSHELL_NIX: "/absent" } });
  const postgres = { package: { name: "postgresql@16", optional: true }, port: 5433, user: "shop", password: "a=b" };
  expect(Bun.TOML.parse(box.read("devshell.toml")).services).toEqual({
    postgres: { ...postgres, databases: ["shop"], extensions: ["postgis"] },
    mysql: {
      package: { name: "mariadb@10.11", optional: true },
      port: 3307,
      user: "root",
      password: "1234",
      databases: ["legacy"],
    },
    redis: { password: "s3" },
    mailpit: { port: 1025, ui_port: "auto" },
    web: { command: "serve -p $PORT", ports: ["PORT"], depends_on: ["postgres", "mysql", "redis", "mailpit"] },
  });
  expect(stderr.match(/(?<=^ +- )[^,\n]*/gm)).toEqual([
    "`TZ` of the service `db`",
    "the service `search`",
    "the service `app`",
    "`release`",
  ]);
  expect(box.devshell("check").code).toBe(0);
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
