// install.sh against small releases whose "executable" is a script. release.test.ts uses the real one.
import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { AWKWARD_NAME, HOOK, REPO, SHELLS, sandbox } from "../harness/index.ts";
import { runWhileServing, serveFolder, withoutDevshell } from "../harness/release.ts";

const SCRIPT = readFileSync(join(REPO, "install.sh"), "utf8");
const PLATFORMS = ["linux-x64", "linux-arm64", "linux-x64-musl", "linux-arm64-musl", "darwin-x64", "darwin-arm64"];
const INSTALLED = "~/.local/bin/devshell";
const RC = { bash: "~/.bashrc", zsh: "~/.zshrc", fish: "~/.config/fish/config.fish" };

function machine({ without = "devshell", uname = "Linux x86_64", ldd = "GNU libc", appleSilicon = 0 } = {}) {
  const [os, cpu] = uname.split(" ");
  const box = sandbox(
    {
      "../machine/uname": `#!/bin/sh\nif [ "$1" = -s ]; then echo ${os}; else echo ${cpu}; fi`,
      "../machine/ldd": `#!/bin/sh\necho ${ldd} >&2`,
      "../machine/sysctl": `#!/bin/sh\necho ${appleSilicon}`,
      "../www/install.sh": SCRIPT,
    },
    { user: true },
  );
  const publish = (folder: string, version: string, program = `echo devshell ${version}`) => {
    for (const platform of PLATFORMS) {
      const path = `../www/${folder}/devshell-${platform}`;
      box.write(path, `#!/bin/sh\n# ${platform}\n[ "$1" = hook ] && echo "echo hooked $2" && exit\n${program}\n`);
    }
    const pack = "for f in devshell-*; do gzip -k $f; xz -0 $f; done; shasum -a 256 devshell-* > SHA256SUMS";
    box.must(["sh", "-c", pack], { cwd: `../www/${folder}`, env: { PATH: process.env.PATH } });
  };
  publish("v1.2.3", "1.2.3");
  withoutDevshell(box, without);
  box.env.PATH = `${box.path("../machine")}:${box.env.PATH}`;
  const server = serveFolder(box.path("../www"));
  box.env.DEVSHELL_RELEASE_URL = `${server.url}/v1.2.3`;
  const install = (env = {}, args = "") => runWhileServing(box, `cat ../www/install.sh | sh -s -- ${args}`, env);
  return { box, server, publish, install };
}

describe("the platform", () => {
  test.each([
    ["linux-x64", {}],
    ["linux-arm64", { uname: "Linux aarch64" }],
    ["linux-x64-musl", { ldd: "musl libc" }],
    ["linux-arm64-musl", { uname: "Linux aarch64", ldd: "musl libc" }],
    ["darwin-x64", { uname: "Darwin x86_64" }],
    ["darwin-arm64", { uname: "Darwin arm64", appleSilicon: 1 }],
    ["darwin-arm64", { uname: "Darwin x86_64", appleSilicon: 1 }],
  ])("is %s for %j", async (platform, traits) => {
    const { box, install } = machine(traits);
    expect(await install()).toMatchObject({ code: 0, stderr: "" });
    expect(box.read(INSTALLED)).toContain(`# ${platform}\n`);
  });

  test.each([
    ["FreeBSD amd64", "no devshell for FreeBSD"],
    ["Linux riscv64", "no devshell for riscv64"],
  ])("%s is refused before any download", async (uname, message) => {
    const { server, install } = machine({ uname });
    expect(await install()).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
    expect(server.requests).toEqual([]);
  });
});

test.each([
  ["devshell", "xz"],
  ["xz", "gz"],
  ["curl", "xz"],
  ["sha256sum", "xz"],
  ["sha256sum|shasum", "xz"],
])("a machine without %s installs from the .%s", async (without, extension) => {
  const { box, server, install } = machine({ without });
  expect(await install()).toMatchObject({ code: 0, stderr: "" });
  expect(server.requests).toEqual(["/v1.2.3/SHA256SUMS", `/v1.2.3/devshell-linux-x64.${extension}`]);
  expect(box.must([box.path(INSTALLED)])).toBe("devshell 1.2.3");
});

test.each([
  ["curl|wget", "needs curl or wget"],
  ["xz|gzip", "needs xz or gzip"],
  ["sha256sum|shasum|openssl", "needs sha256sum"],
])("a machine without %s is told so", async (without, message) => {
  const { box, install } = machine({ without });
  expect(await install()).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  expect(box.exists(INSTALLED)).toBe(false);
});

test.each(["bash", "zsh"])("it can be piped to %s", async (shell) => {
  const { box } = machine();
  expect(await runWhileServing(box, `cat ../www/install.sh | ${shell}`)).toMatchObject({ code: 0, stderr: "" });
  expect(readdirSync(box.path("~/.local/bin"))).toEqual(["devshell"]);
});

test("a script that is cut off anywhere does nothing", async () => {
  const { box, server } = machine();
  const whole = SCRIPT.trimEnd().length;
  const lineEnds = [...SCRIPT.matchAll(/\n/g)].map((match) => match.index);
  const lastBytes = Array.from({ length: 20 }, (_, back) => whole - back);
  const cuts = [...lineEnds, ...lastBytes].filter((length) => length < whole);
  const run = (lengths: number[]) =>
    runWhileServing(box, `for n in ${lengths.join(" ")}; do head -c $n ../www/install.sh | sh; done`);
  expect((await run(cuts)).stdout).toBe("");
  expect(server.requests).toEqual([]);
  expect(box.exists("~/.local/bin")).toBe(false);
  await run([whole]);
  expect(box.exists(INSTALLED)).toBe(true);
});

describe("the old binary stays, and nothing else is left, after", () => {
  const archive = "../www/v2/devshell-linux-x64.xz";
  type Machine = ReturnType<typeof machine>;
  test.each<[string, string, (machine: Machine) => void]>([
    ["a changed archive", "does not match its checksum", ({ box }) => box.write(archive, "something else")],
    [
      "a cut-off archive",
      "does not match its checksum",
      ({ box }) => box.write(archive, readFileSync(box.path(archive)).subarray(0, 60)),
    ],
    ["a missing archive", "could not download", ({ box }) => box.delete(archive)],
    ["missing checksums", "could not download", ({ box }) => box.delete("../www/v2/SHA256SUMS")],
    ["an unlisted platform", "no build for linux-x64", ({ box }) => box.write("../www/v2/SHA256SUMS", "")],
    ["a binary that cannot start", "does not start", ({ publish }) => publish("v2", "2", "exit 127")],
  ])("%s", async (_, message, damage) => {
    const it = machine();
    await it.install();
    if (message !== "does not start") it.publish("v2", "2");
    damage(it);
    const result = await it.install({ DEVSHELL_RELEASE_URL: `${it.server.url}/v2` });
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
    expect(it.box.must([it.box.path(INSTALLED)])).toBe("devshell 1.2.3");
    expect(readdirSync(it.box.path("~/.local/bin"))).toEqual(["devshell"]);
  });

  test("Ctrl-C during a download", async () => {
    const { box, install } = machine();
    await install();
    const asked = Promise.withResolvers<void>();
    using stalled = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data: () => asked.resolve() } });
    const env = { DEVSHELL_RELEASE_URL: `http://127.0.0.1:${stalled.port}` };
    const job = box.start(["sh", "../www/install.sh"], { env });
    await asked.promise;
    job.killGroup("SIGINT");
    expect((await job.done).code).toBe(130);
    expect(readdirSync(box.path("~/.local/bin"))).toEqual(["devshell"]);
  });
});

test("DEVSHELL_VERSION fills {version}, and is checked against a fixed address", async () => {
  const { box, server, publish, install } = machine();
  publish("v2.0.0", "2.0.0");
  const template = { DEVSHELL_RELEASE_URL: `${server.url}/v{version}/` };
  expect((await install(template)).stderr).toContain("set DEVSHELL_VERSION");
  expect((await install({ ...template, DEVSHELL_VERSION: "v2.0.0" })).stdout).toContain("Installed devshell 2.0.0");
  expect((await install({ DEVSHELL_VERSION: "3" })).stderr).toContain("holds devshell 1.2.3, not 3");
  expect((await install({ DEVSHELL_VERSION: "../x" })).stderr).toContain("is not a version");
  expect(box.must([box.path(INSTALLED)])).toBe("devshell 2.0.0");
});

test.each([
  [{ DEVSHELL_RELEASE_URL: undefined }, "set DEVSHELL_RELEASE_URL"],
  [{ HOME: undefined }, "HOME is not set"],
  [{ DEVSHELL_INSTALL_DIR: "read-only/bin" }, "cannot write to"],
  [{ DEVSHELL_INSTALL_DIR: "taken" }, "taken/devshell is a folder"],
  [{ DEVSHELL_INSTALL_DIR: "a:b" }, "has a colon"],
])("%p is an error: %s", async (env, message) => {
  const { box, install } = machine();
  box.must(["mkdir", "-m", "555", "read-only"]);
  box.mkdir("taken/devshell");
  expect(await install(env)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});

test("an unknown option is wrong usage, and --help installs nothing", async () => {
  const { server, install } = machine();
  expect(await install({}, "--setup")).toMatchObject({ code: 2, stderr: expect.stringContaining("--setup-shell") });
  expect(await install({}, "--help")).toMatchObject({ code: 0, stdout: expect.stringContaining("Usage") });
  expect(server.requests).toEqual([]);
});

test("piped in a folder that looks like a checkout, it runs nothing from there", async () => {
  const { box, install } = machine();
  box.write({ "scripts/build": "#!/bin/sh\ntouch ran", "src/main.ts": "", "install.sh": SCRIPT });
  expect((await install({ DEVSHELL_RELEASE_URL: undefined })).code).toBe(1);
  expect(box.exists("ran")).toBe(false);
});

test("another devshell earlier on PATH is pointed out", async () => {
  const { box, install } = machine();
  box.write("../machine/devshell", "#!/bin/sh\necho old");
  expect((await install()).stderr).toContain(`comes first on your PATH: ${box.path("../machine/devshell")}`);
});

describe.each([...SHELLS])("for %s", (shell) => {
  test("the hook line is printed and the rc file is left alone", async () => {
    const { box, install } = machine();
    box.write(RC[shell], "# mine");
    const { stdout } = await install({ SHELL: `/bin/${shell}` });
    expect(stdout).toContain(HOOK[shell]);
    expect(stdout).toContain(box.path(RC[shell]));
    expect(box.read(RC[shell])).toBe("# mine");
  });

  test("--setup-shell adds the hook once, and it works from any folder name", async () => {
    const { box, install } = machine();
    box.write(RC[shell], `# ${HOOK[shell]}\necho mine`);
    const env = { SHELL: `/bin/${shell}`, DEVSHELL_INSTALL_DIR: `~/${AWKWARD_NAME} \`x\` \\n` };
    expect((await install(env, "--setup-shell")).stdout).toContain("Added the hook");
    expect((await install(env, "--setup-shell")).stdout).toContain("already in");
    expect((await box.terminal(shell)).greeting).toBe(`mine\nhooked ${shell}`);
  });
});

test("--setup-shell follows ZDOTDIR, and reports an rc file that it cannot write", async () => {
  const { box, install } = machine();
  await install({ SHELL: "/bin/zsh", ZDOTDIR: box.path("~/zsh") }, "--setup-shell");
  expect(box.read("~/zsh/.zshrc")).toContain(HOOK.zsh);
  box.must(["chmod", "444", box.path(RC.bash)]);
  expect(await install({}, "--setup-shell")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(HOOK.bash),
    stderr: expect.stringContaining(`cannot write to ${box.path(RC.bash)}`),
  });
});

test("a shell without a hook is told what still works", async () => {
  const { install } = machine();
  expect(await install({ SHELL: "/bin/tcsh" }, "--setup-shell")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("your shell is tcsh"),
  });
});
