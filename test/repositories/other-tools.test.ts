// Projects of mise, asdf, devbox and flox, read where they are.
import { expect, test } from "bun:test";
import { HOOK, type Sandbox, SHELLS, sandbox } from "../harness/index.ts";
import { network } from "../harness/network.ts";
import { MISE_HOOK, withNeighbours } from "../hook/neighbours.ts";
import { history, INDEX } from "../lock/history.ts";
import { defaultShell, flakeProject } from "../nix-shells/fixtures.ts";
import { inside } from "../packages/fixtures.ts";

const FLOX = ".flox/env/manifest.toml";

function packagesOf(box: Sandbox): string[] {
  return JSON.parse(box.must(["devshell", "check", "--json"])).packages.map(({ name }: { name: string }) => name);
}

test("the hook enters a mise project once it is allowed, adds no file, and a change waits", async () => {
  const box = sandbox({ ".config/mise.toml": '[tools]\nhello = "latest"\n[env]\nA = "one"', "sub/x": "" });
  box.commit();
  const t = await box.terminal("bash", { rc: HOOK.bash, cwd: "~/" });
  expect(await t.run(`cd ${box.project}/sub`)).toBe("");
  await t.run("devshell allow");
  expect(await t.run("hello; echo $A")).toBe("Hello, world!\none");
  expect(box.must(["git", "status", "--porcelain", "--ignored"])).toBe("");
  box.write("mise.local.toml", 'env.A = "two"');
  expect(await t.run("cd ..")).toContain("devshell allow");
  expect(await t.run("echo $A")).toBe("one");
  await t.run("devshell allow");
  expect(await t.run("echo $A")).toBe("two");
});

test("the user's own defaults in the home folder are no project", () => {
  const box = sandbox({ "~/.tool-versions": "jq 1", "~/.config/mise/config.toml": "", "~/.config/mise/x/y": "" });
  expect(box.devshell("check", { cwd: "~/.config/mise/x" }).stderr).toContain("there is no devshell.toml");
});

test("a tool that cannot be had is named once, and the rest enter without Nix the next time", () => {
  const box = sandbox({ ".tool-versions": "hello 99.1\nour-own 1\nunfree latest\njq: 1.7 # ours\nhttp:x 1\n" });
  const { stderr, code } = box.devshell("allow");
  expect(code).toBe(0);
  for (const text of [
    "`our-own@1` of .tool-versions is left out",
    "unfree license",
    "- hello@99.1: taking",
    "`http:x`",
  ])
    expect(stderr).toContain(text);
  expect(stderr).toContain("add to devshell.local.toml");
  expect(inside(box, "hello; jq")).toBe("Hello, world!\njq-1.7");
  box.nixCalls();
  box.write("devshell.local.toml", 'env.A = "1"');
  expect(box.devshell("run", "jq")).toMatchObject({ stdout: "jq-1.7\n", stderr: "" });
  expect(box.nixCalls()).toEqual([]);
  box.write("devshell.local.toml", "nixpkgs.config.allowUnfree = true");
  expect(box.devshell("allow").stderr).not.toContain("unfree license");
  expect(packagesOf(box)).toContain("unfree");
});

test("versions come from the tool's lock and the version index, and are pinned outside the project", async () => {
  const { box, net, run } = await history("");
  box.delete("devshell.toml");
  box.write({
    "mise.toml": '[tools]\nnode = "20"\ngo = "1.21.3"\nterraform = "latest"',
    "mise.lock": '[[tools.node]]\nversion = "20.11.1"\n[[tools.terraform]]\nversion = "1.5.7"',
  });
  net.fail(INDEX, 503);
  expect(box.devshell("allow").stderr).toMatch(/nodejs@20.11.1: taking 22.2.0.*cannot be looked up.*503/s);
  net.heal();
  expect(box.devshell("allow").stderr.match(/- .*/g)).toEqual(["- go@1.21.3: taking 1.21.5"]);
  expect(run("nodejs; go; terraform")).toBe("20.11.1\n1.21.5\n1.5.7");
  expect(box.exists("devshell.lock")).toBe(false);
});

test("a tool that fails to build is named and left out until a reload, but one that is not optional stops the entry", () => {
  const box = sandbox({ ".tool-versions": "failing latest\nhello latest\n" });
  box.must(["devshell", "allow"]);
  const named = /`failing` of .tool-versions is left out: .*failed to build.*devshell reload/s;
  expect(box.devshell("run", "hello")).toMatchObject({
    stdout: "Hello, world!\n",
    stderr: expect.stringMatching(named),
  });
  box.nixCalls();
  expect(inside(box, "hello")).toBe("Hello, world!");
  expect(box.nixCalls()).toEqual([]);
  expect(box.devshell("reload")).toMatchObject({ code: 0, stderr: expect.stringContaining("building failing") });
  box.write("devshell.local.toml", 'devshell.packages = ["failing"]');
  expect(box.devshell("run", "hello")).toMatchObject({ code: 1, stderr: expect.stringContaining("failed to build") });
});

test.each([
  ["the pinned nixpkgs", "^bash", "20.19.0", "marks that version as insecure"],
  ["an older revision", "20.19.0|^bash", "20.12.2", "marks that version as insecure"],
  ["nowhere", "-20\\.|^bash", "22.2.0", 'permittedInsecurePackages = ["nodejs-20.19.0"]'],
])("a version past its end of life is taken if it is ready built: in %s", async (_, uncached, version, warning) => {
  const { box, net, publishPresent } = await history('imports = [".nvmrc"]', undefined, { cache: true });
  const insecure = `final: prev: let
    guard = value: if builtins.elem "nodejs-20.19.0" (final.config.permittedInsecurePackages or [ ]) then value
      else throw "Package ‘nodejs-20.19.0’ in /pkgs/x.nix:1 is marked as insecure, refusing to evaluate.";
    paths = { outPath = guard prev.nodejs_20.outPath; drvPath = guard prev.nodejs_20.drvPath; };
  in { nodejs_20 = prev.nodejs_20 // paths // { out = prev.nodejs_20.out // paths; }; }`;
  publishPresent({ nodejs: "22.2.0", nodejs_20: "20.19.0" }, { "zzz.nix": insecure });
  net.standIn({ except: uncached });
  box.write(".nvmrc", "20\n");
  expect(box.devshell("allow").stderr).toContain(warning);
  expect(inside(box, "nodejs")).toEndWith(version);
  net.newMachine();
  expect(box.must(["devshell", "--locked", "run", "nodejs"])).toEndWith(version);
});

test("keys that only steer the other tool are named by allow, and not on entry", () => {
  const box = sandbox({
    "mise.toml": `min_version = "2025.1"
settings.experimental = true
tools.hello = { version = "latest", extract_all = true }
tasks.t = { run = "true", hide = true }
plugins.x = "https://example.test/x"`,
  });
  expect(box.devshell("allow").stderr).toMatch(
    /- `plugins`.*no effect here: `extract_all`, `experimental`, `min_version`, `hide`/s,
  );
  expect(box.devshell("run", "t").stderr).not.toContain("no effect");
});

test("the project's own scripts get the variables that their tool would set", () => {
  const box = sandbox({
    "devbox.json": "{}",
    [FLOX]: "hook.on-activate = '. ./hook.sh'",
    "hook.sh": 'echo "$DEVBOX_PROJECT_ROOT $FLOX_ENV_CACHE" >seen',
    "mise.toml": "",
    "mise-tasks/where": '#!/bin/sh\necho "$MISE_PROJECT_ROOT $MISE_TASK_NAME"; cat seen',
  });
  expect(box.must(["devshell", "run", "where"])).toBe(`${box.project} where\n${box.project} ${box.project}/.data`);
});

test("the hook names a tool that fails to build, and a Rust that cannot be had stops nothing", async () => {
  const box = sandbox({ ".tool-versions": "failing latest\nhello latest\nrust 1.85.0\n" });
  const t = await box.terminal("bash", { rc: HOOK.bash });
  expect(await t.run("devshell allow")).toMatch(/Rust 1.85.0: taking the Rust of nixpkgs.*`failing` cannot be built/s);
  expect(await t.run("hello; command -v cargo")).toMatch(/^Hello, world!\n.*devshell\/.*\/bin\/cargo$/);
  box.nixCalls();
  expect(box.devshell("check").stderr).toMatch(/Rust 1.85.0.*`failing` of .tool-versions is left out/s);
  expect(inside(box, "hello")).toBe("Hello, world!");
  expect(box.nixCalls()).toEqual([]);
});

test("a flake's package that cannot be had is named, and the rest enter", () => {
  const box = sandbox({ "devbox.json": '{"packages": ["path:./gone#a", "github:no/such#b", "hello@99"]}' });
  const { stdout, stderr } = box.devshell("run", "hello");
  expect(stdout).toBe("Hello, world!\n");
  expect(stderr).toMatch(/gone#a` of devbox.json is left out.*such#b` of devbox.json is left out/s);
});

test("the usual version stands in before an older one of the same major version", async () => {
  const { box, run, publishPresent } = await history('imports = [".tool-versions"]', []);
  publishPresent({ openssl: "3.6.0", openssl_3: "3.0.21" });
  box.write(".tool-versions", "openssl 3.4.1");
  expect(run("openssl")).toBe("3.6.0");
});

test("a tool is matched by where it comes from, not by its name alone", () => {
  const made = (name: string, more: string) =>
    `${name} = final.mkPackage { pname = "${name}"; scripts.${name} = "echo ${name}"; } // ${more};`;
  const at = (repository: string) => `{ meta.homepage = "https://github.com/${repository}"; }`;
  const overlay = [
    made("mc", at("MidnightCommander/mc")),
    made("minio-client", at("minio/mc")),
    made("fmtx", at("someone/fmtx")),
    made("acme-cli", at("Acme/cli.git")),
    made("crate", `${at("a/b")} // { cargoDeps = 1; }`),
  ];
  const tools = ["mc", "github:other/fmtx", "aqua:acme/cli", "cargo:crate"].map((name) => `"${name}" = "latest"`);
  const box = sandbox({ "mise.toml": `[tools]\n${tools.join("\n")}` });
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../pkgs", { "zz.nix": `final: _: { ${overlay.join("\n")} }` });
  expect(box.devshell("allow").stderr.match(/`\S+` of mise.toml is left out/g)).toEqual([
    "`other/fmtx` of mise.toml is left out",
  ]);
  expect(packagesOf(box)).toEqual(["minio-client", "acme-cli", "crate"]);
});

test("a package that nixpkgs has renamed is followed, and a tool whose installer is missing is named", () => {
  const box = sandbox({ "devbox.json": '{"packages": ["hi@2.12"]}', "mise.toml": 'tools."pipx:x" = "1.0.0"' });
  const overlay = `_: _: { hi = throw "'hi' has been renamed to/replaced by 'hello'"; }`;
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../pkgs", { "zz.nix": overlay });
  const { stdout, stderr } = box.devshell("run", "hello");
  expect([stdout, stderr]).toEqual([
    "Hello, world!\n",
    expect.stringContaining("`pipx:x@1.0.0` of mise.toml is left out"),
  ]);
});

test("devbox.lock and flox's lock say what a version means", () => {
  const box = sandbox({
    "devbox.json": '{"packages": {"jq": "latest", "go@1": {}}}',
    "devbox.lock": '{"packages": {"jq@latest": {"version": "1.6"}, "go@1": {"version": "1.21.4"}}}',
    [FLOX]: '[install]\npy.pkg-path = "python311"\nhello = { pkg-path = "hello", version = "^2.1" }',
    ".flox/env/manifest.lock": '{"packages": [{"install_id": "py", "version": "python3-3.11.9"}]}',
  });
  expect(packagesOf(box).sort()).toEqual(["go@1.21.4", "hello@2", "jq@1.6", "python@3.11.9"]);
  const behind = [
    { install_id: "py", version: "3.11.9" },
    { install_id: "hello", attr_path: "hello", version: "2.1" },
  ];
  box.write({
    [FLOX]: '[install]\npy = { pkg-path = "python3", version = "3.12" }\nhello.pkg-path = "cowsay"',
    ".flox/env/manifest.lock": JSON.stringify({ packages: behind }),
  });
  expect(packagesOf(box).sort()).toEqual(["cowsay", "go@1.21.4", "jq@1.6", "python@3.12"]);
});

test("flox's packages, variables and scripts apply, and its other keys are named", () => {
  const manifest = `version = 1
[install]
hello.pkg-path = "hello"
own.pkg-path = "team/own"
[vars]
URL = "http://\${HOST}"
HOST = "h"
[hook]
on-activate = 'export HOOKED="$FLOX_ENV_PROJECT"'
[profile]
common = 'export LATER="$HOOKED/x"'
fish = "set a"
[services.web]
command = "sleep 9"
[include]
[build.app]
command = "make"`;
  const box = sandbox({ [FLOX]: manifest });
  expect(box.devshell("allow").stderr.match(/(?<=- )[^,\n]*/g)).toEqual([
    "the package `team/own`",
    "`fish` in [profile]",
    "`build`",
  ]);
  expect(inside(box, "hello; echo $URL $LATER")).toBe(`Hello, world!\nhttp://h ${box.project}/x`);
  expect(box.devshell("services", "status").stdout).toContain("web");
});

test("a config imports such a file and adds to it, and one that does not is told what it lacks", () => {
  const box = sandbox({
    "mise.toml": '[tools]\njq = "latest"\n[env]\nA = "mise"\nB = "mise"\n[tasks]\nsay = "echo task"',
    "devshell.toml": 'env.B = "own"',
  });
  expect(box.devshell("allow").stderr).toMatch(/jq, which the config lacks.*sets A.*imports = \["mise.toml"\]/s);
  box.write("devshell.toml", 'imports = ["mise.toml"]\nenv.B = "own"');
  expect(box.devshell("allow").stderr).not.toContain("warning");
  expect(inside(box, "jq; say; echo $A $B")).toBe("jq-1.7\ntask\nmise own");
});

test("other files add to a flake's shell, a part keeps the top, and a flake that only packages is no shell", () => {
  const box = flakeProject(defaultShell("packages = [ pkgs.hello ];"), {
    "devbox.json": '{"env": {"A": "top"}}',
    "web/.tool-versions": "jq 1.7",
  });
  expect(inside(box, "hello; jq; echo $A", { cwd: "web" })).toBe("Hello, world!\njq-1.7\ntop");
  box.write("flake.nix", '{ outputs = _: { packages.x86_64-linux.default = throw "evaluated"; }; }');
  expect(box.devshell("run", "printenv", "A")).toMatchObject({
    stdout: "top\n",
    stderr: expect.stringContaining("no dev shell"),
  });
});

test.each([
  ['eval "$(devbox generate direnv --print-envrc)"', "{}", "[]"],
  ['eval "$(devbox generate direnv --print-envrc)"', '{"include": ["plugin:x"]}', "[theirs]"],
  ["use devenv", "{}", "[theirs]"],
])("direnv keeps %j only where devshell gives less (%s)", async (line, json, seen) => {
  const box = sandbox({
    ".envrc": line,
    "devbox.json": json,
    "~/.config/direnv/direnvrc": "use_devenv() { export V=theirs; }; devbox() { echo export V=theirs; }",
  });
  for (const program of ["direnv", "devshell"]) box.must([program, "allow"]);
  const t = await box.terminal("bash", { rc: `eval "$(direnv hook bash)"\n${HOOK.bash}`, cwd: "~/" });
  await t.run(`cd ${box.project}`);
  expect(await t.run('echo "[$V]"')).toBe(seen);
});

test("allow names what a devshell.toml takes from an .envrc beside it", () => {
  const box = flakeProject(defaultShell(""), { ".envrc": "use flake\nexport DB=shop", "devshell.toml": "" });
  expect(box.devshell("allow").stderr).toMatch(/\.envrc is not used.*loads the flake.*sets DB/s);
});

test("a config that init took over agrees with the files that it came from", () => {
  const box = sandbox({ ".tool-versions": "elixir latest\npython 3.12\nnodejs 20\npnpm 9.1.0\njq 1.7\n" });
  box.must(["devshell", "init"]);
  expect(box.devshell("check").stderr).not.toContain("disagree");
});

test("a faulty file is an error with its line", () => {
  const box = sandbox({ "mise.toml": "[tools]\njq = " });
  expect(box.devshell("allow")).toMatchObject({ code: 1, stderr: expect.stringContaining("mise.toml:2") });
});

test("variables, versions and task files that mise works out are worked out alike", () => {
  const box = sandbox({
    "mise.toml": `[vars]
a = "{{ vars.b }}{# a comment #}"
b = "1.7"
[env]
JQ = "1.7"
NESTED = "{{ vars.a }}"
CACHE = "{{ get_env(name='CACHE_DIR', default=config_root ~ '/.cache/' ~ env.JQ) }}"
JOINED = "{{ env.HOME ~ '/a b' }}"
PORT = "{{ env.WEB_PORT | default(value=8080) }}"
[tools]
jq = "{{ env.JQ }}"
hello = "{{ get_env(name='HELLO', default='2') }}"
[task_config]
includes = ["tasks/*.toml"]`,
    "tasks/a.toml": 'say = "echo said"',
  });
  expect(inside(box, 'echo "$CACHE|$JOINED|$PORT|$NESTED"; say')).toBe(
    `${box.project}/.cache/1.7|${box.home}/a b|8080|1.7\nsaid`,
  );
  expect(packagesOf(box)).toEqual(["jq@1.7", "hello@2"]);
});

test("allow says which tools only their spelling matches", () => {
  const box = sandbox({ ".tool-versions": "hello latest\njq latest\nnodejs latest\n" });
  expect(box.devshell("allow").stderr).toMatch(/matched by name alone.*: `hello`$/m);
});

test("devbox's variables for a database and the file that .envrc gives it apply", () => {
  const box = sandbox({
    "devbox.json": '{"packages": ["redis@latest"], "env": {"REDIS_PORT": "7000"}}',
    ".envrc": 'eval "$(devbox generate direnv --print-envrc --env-file .dev-env)"',
    ".dev-env": "A=1",
  });
  expect(inside(box, "echo $REDIS_PORT $REDIS_CONF $A")).toBe(`7000 ${box.project}/devbox.d/redis/redis.conf 1`);
});

test.each([...SHELLS])(
  "%s enters a new worktree as far as its files were allowed, and starts nothing at a prompt",
  async (shell) => {
    const box = sandbox(
      { "mise.toml": 'env.A = "top"', "web/mise.toml": 'env.A = "web"', "web/src/x": "" },
      { awkward: true },
    );
    box.commit();
    for (const cwd of [".", "web"]) box.devshell("allow", { cwd });
    for (const place of ["../tree", ".trees/in", "../changed", "../without"])
      box.must(["git", "worktree", "add", place]);
    box.write("../changed/mise.toml", 'env.A = "theirs"');
    box.must(["git", "rm", "-rq", "mise.toml", "web"], { cwd: "../without" });
    const t = await box.terminal(shell, { rc: HOOK[shell], trace: true });
    const seen = async (place) => {
      await t.run(`cd ${place}`);
      return t.run('echo "$A:$PRJ_ROOT"');
    };
    expect(await seen(".trees/in")).toBe(`top:${box.project}/.trees/in`);
    expect(await seen("../../../tree")).toBe(`top:${box.path("../tree")}`);
    expect(await seen("web/src")).toBe(`web:${box.path("../tree/web")}`);
    expect(await t.processes("true")).toMatchObject({ forks: 0 });
    expect(await t.run("cd ../../../changed")).toContain("devshell allow");
    expect(await seen(".")).toBe(":");
    expect(await t.run("cd ../without")).toBe("");
    expect(await t.processes("true")).toMatchObject({ output: "", forks: 0 });
  },
);

test("a package comes from the revision that devbox or flox has locked, unless nixpkgs has its version", async () => {
  const box = sandbox();
  const net = await network(box);
  const overlay = (made) =>
    `final: _: { ${made.map((name) => `${name} = final.mkPackage { pname = "${name}"; version = "0.1"; scripts.${name} = "echo old ${name}"; };`).join(" ")} }`;
  const rev = net.publish(
    "NixOS/nixpkgs",
    box.pkgsRepo("../old", { "zz.nix": overlay(["hello", "jq", "gone", "floxed"]) }).path,
  );
  const resolved = (name) => `github:NixOS/nixpkgs/${rev}#${name}`;
  const packages = {
    hello: { resolved: resolved("hello") },
    "jq@1.7": { resolved: resolved("jq"), version: "1.7" },
    "gone@latest": { resolved: resolved("gone"), version: "0.1" },
  };
  box.write({
    "devbox.json": JSON.stringify({ packages: Object.keys(packages) }),
    "devbox.lock": JSON.stringify({ packages }),
    [FLOX]: 'install.floxed.pkg-path = "floxed"',
    ".flox/env/manifest.lock": JSON.stringify({
      packages: [{ install_id: "floxed", attr_path: "floxed", version: "0.1", rev }],
    }),
  });
  net.fail(rev, 503);
  expect(box.devshell("allow").stderr).toContain("hello: taking the usual version in place of the locked one");
  net.heal();
  expect(box.devshell("allow").stderr).not.toContain("warning");
  expect(inside(box, "hello; jq; gone; floxed")).toBe("old hello\njq-1.7\nold gone\nold floxed");
});

test("a version that names a build gets it, or else the usual build by name, and further Pythons are there too", () => {
  const made = (name, version) =>
    `final.mkPackage { pname = "${name}"; version = "${version}"; scripts.${name} = "echo ${version}"; }`;
  const box = sandbox({
    ".tool-versions": "elixir 1.20.2-otp-29\njava graalvm-community-21\npython 3.12 3.14\ngolang latest",
  });
  const overlay = `final: _: {
    beamPackages.elixir = ${made("elixir", "1.20.2")}; beam29Packages.elixir = ${made("mix29", "1.20.2")};
    graalvmPackages.graalvm-ce = ${made("java", "25")}; jdk21 = ${made("java", "21")};
    python314 = ${made("python314", "3.14.0")};
  }`;
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../pkgs", { "zz.nix": overlay });
  expect(box.devshell("allow").stderr).toContain("graalvm-ce@21: taking jdk 21");
  expect(inside(box, 'mix29; java; python314; case :$PATH in *:$GOBIN:*) echo "$GOBIN"; esac')).toBe(
    `1.20.2\n21\n3.14.0\n${box.project}/.data/go/bin`,
  );
});

test.each([...SHELLS])("%s keeps no folder of an earlier version on PATH beside mise itself", async (shell) => {
  const config = (value) => `[env]\nA = "${value}"\n_.path = "bin"`;
  const box = withNeighbours(sandbox({ "mise.toml": config(1), "bin/x": "" }));
  box.devshell("allow");
  const t = await box.terminal(shell, { rc: `${MISE_HOOK[shell]}\n${HOOK[shell]}`, cwd: "~/" });
  const before = await t.run("printenv PATH");
  await t.run(`cd ${box.project}`);
  box.write("mise.toml", config(2));
  await t.run("true");
  await t.run("devshell allow");
  expect((await t.run("printenv PATH")).match(/\/environments\//g)).toHaveLength(1);
  await t.run("cd ~");
  expect(await t.run("printenv PATH")).toBe(before);
});

test("a program comes by the store path in devbox's or flox's lock, and follows a change of that lock", async () => {
  const box = sandbox();
  const net = await network(box, { cache: true });
  const stored = (name, text) => {
    box.write(`../${name}/bin/${name}`, `#!/bin/sh\necho ${text}`);
    return box.must(["nix-store", "--add", box.path(`../${name}`)]);
  };
  const [first, second, more, floxed] = [
    stored("a", "first"),
    stored("a", "second"),
    stored("more", "more"),
    stored("b", "flox"),
  ];
  net.fillCache();
  net.newMachine();
  const [rev, system] = ["a".repeat(40), `${process.arch === "arm64" ? "aarch64" : "x86_64"}-${process.platform}`];
  const entry = (name, version, ...paths) => ({
    resolved: `github:NixOS/nixpkgs/${rev}#${name}`,
    version,
    systems: { [system]: { outputs: paths.map((path) => ({ name: "out", path, default: true })) } },
  });
  const lock = (path) =>
    JSON.stringify({
      packages: { "a@1": entry("a", "1", path, more), "jq@1": entry("jq", "1.7", `${box.store}/${"0".repeat(32)}-jq`) },
    });
  const flox = {
    install_id: "b",
    attr_path: "b",
    version: "1",
    rev,
    system,
    outputs: { out: floxed },
    outputs_to_install: ["out"],
  };
  box.write({
    "devbox.json": '{"packages": ["a@1", "jq@1"]}',
    "devbox.lock": lock(first),
    [FLOX]: 'install.b.pkg-path = "b"',
    ".flox/env/manifest.lock": JSON.stringify({ packages: [flox] }),
  });
  expect(inside(box, "a; more; b; jq")).toBe("first\nmore\nflox\njq-1.7");
  box.write("devbox.lock", lock(second));
  expect(inside(box, "a")).toBe("second");
  expect(net.requests().filter(({ url }) => url.includes(rev))).toEqual([]);
});

test("the environment that .miserc.toml chooses applies with its lock, and another one is named", () => {
  const box = sandbox({
    ".miserc.toml": 'env = ["dev"]',
    "mise.dev.toml": 'env.A = "dev"\ntools.myjq = "latest"\ntool_alias.myjq = "aqua:jqlang/jq"',
    "mise.dev.lock": '[[tools.myjq]]\nversion = "1.7"',
    "mise.ci.toml": 'env.A = "ci"',
  });
  expect(box.devshell("allow").stderr.match(/the file \S+/g)).toEqual(["the file mise.ci.toml,"]);
  expect(inside(box, "jq; echo $A")).toBe("jq-1.7\ndev");
  expect(packagesOf(box)).toEqual(["jq@1.7"]);
});

test("a longer version is named in place of a whole one, but not of the start of one", async () => {
  const { box, publishPresent } = await history('imports = [".tool-versions"]', []);
  publishPresent({ first: "27.3.4.13", second: "27.3.4.13" });
  box.write(".tool-versions", "first 27.3.4\nsecond 27.3");
  expect(box.devshell("allow").stderr.match(/- .*/g)).toEqual(["- first@27.3.4: taking 27.3.4.13"]);
});
