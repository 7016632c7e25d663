import { beforeAll, expect, test } from "bun:test";
import { readdirSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { version } from "../../package.json";
import { REPO, sandbox } from "../harness/index.ts";
import { withoutNix } from "../harness/nix-installer.ts";
import { copyCheckout, runWhileServing, serveFolder, withoutDevshell } from "../harness/release.ts";

const PLATFORM = `${process.platform}-${process.arch}`;
const RELEASE = join(REPO, "scripts/release");

const www = sandbox({}, { shared: true });
const server = serveFolder(www.project, { shared: true });
const curl = `curl -fsSL ${server.url}/v${version}/install.sh`;

beforeAll(() => {
  www.write(`v${version}/devshell-linux-x64-musl.gz`, "left by an earlier release");
  // xz's fastest level keeps the test short; a real release is smaller.
  www.must([RELEASE, "--url", `${server.url}/v{version}`, "--out", `v${version}`, PLATFORM], { env: { XZ_OPT: "-0" } });
});

test("a release holds the archives, the installer and their checksums", () => {
  const files = [`devshell-${PLATFORM}.gz`, `devshell-${PLATFORM}.xz`, "devshell-nix.tar.gz", "install.sh"];
  expect(readdirSync(www.path(`v${version}`)).sort()).toEqual(["SHA256SUMS", ...files]);
  const checked = www.must(["shasum", "-c", "SHA256SUMS"], { cwd: `v${version}` });
  expect(checked.split("\n")).toEqual(files.map((file) => `${file}: OK`));
});

// The installer takes the .gz only on a machine without xz.
test.if(PLATFORM === "linux-x64").each([
  ["xz", 20],
  ["gz", 23],
])("the .%s for Linux x64 is at most %d MB", (extension, megabytes) => {
  expect(statSync(www.path(`v${version}/devshell-linux-x64.${extension}`)).size).toBeLessThanOrEqual(megabytes * 1e6);
});

test("scripts/release refuses an unknown platform and a bad address", () => {
  expect(www.run([RELEASE, "windows"])).toMatchObject({ code: 2, stderr: expect.stringContaining("darwin-arm64") });
  expect(www.run([RELEASE, "--url", "nowhere"])).toMatchObject({ code: 2, stderr: expect.stringContaining("URL") });
});

test("after curl | sh, a new zsh enters a project and its git hook blocks a bad commit", async () => {
  const box = sandbox(
    {
      "app/devshell.toml": `
        devshell.packages = ["hello"]
        env.FORBIDDEN = "do-not-commit"
        git.hooks.pre-commit.text = '''
          if git diff --cached | grep -q "$FORBIDDEN"; then echo "refused by the hook"; exit 1; fi
        '''`,
      "app/notes": "fine",
    },
    { user: true },
  );
  withoutDevshell(box);
  box.env.HOME = box.mkdir("../empty-home");
  for (const name of Object.keys(box.env)) if (name.startsWith("XDG_")) delete box.env[name];
  const first = box.commit("app");

  const installed = await runWhileServing(box, `${curl} | sh -s -- --setup-shell`, { SHELL: "/bin/zsh" });
  expect(installed).toMatchObject({ code: 0, stderr: "" });

  box.write("../empty-home/.zshenv", box.read("~/.zshenv"));
  const t = await box.terminal("zsh");
  expect(await t.run("command -v node bun devshell")).toBe(`${box.env.HOME}/.local/bin/devshell`);
  expect(await t.run("cd app")).toContain("devshell allow");
  await t.run("devshell allow");
  expect(await t.run("hello")).toBe("Hello, world!");
  await t.run("devshell hooks install");

  expect(await t.run("echo do-not-commit >notes; git commit -qam bad; echo $?")).toBe(
    "refused by the hook\ndevshell: the pre-commit hook failed with exit code 1\n1",
  );
  expect(await t.run("git rev-parse HEAD")).toBe(first);
  expect(await t.run("echo better >notes; git commit -qam good; echo $?")).toBe("0");
});

test("on a stock runner, the manual's CI job installs devshell and Nix and runs a command", async () => {
  const box = sandbox({ "devshell.toml": `packages = ["hello"]\ncommands.check = "hello"` });
  await withoutNix(box);
  box.delete(`${box.env.PATH}/devshell`);
  const job = /### export github.*?```yaml\n(.*?)```/s.exec(await Bun.file(join(REPO, "docs/teams.md")).text())[1];
  const [install] = Bun.YAML.parse(job).jobs.test.steps.flatMap(({ run }) => run ?? []);
  const line = install.replace("${{ vars.RELEASE }}", `${server.url}/v${version}`);
  expect((await runWhileServing(box, line, { CI: "true", GITHUB_PATH: box.path("../path") })).code).toBe(0);
  expect(box.must([`${box.read("../path").trim()}/devshell`, "run", "check"])).toBe("Hello, world!");
});

test("at a terminal, curl | sh asks before it installs Nix", async () => {
  const box = sandbox();
  await withoutNix(box);
  const t = await box.terminal("bash");
  t.start(`${curl} | sh`);
  await t.waitFor("Install Nix now? [y/N]");
  expect(box.exists("~/installs")).toBe(false);
  t.send("y\n");
  expect(await t.finish()).toContain("Nix is installed");
});

test("installing again puts a new file in place of the old one", async () => {
  const box = withoutDevshell(sandbox({}, { user: true }), "xz");
  const installed = box.path("~/.local/bin/devshell");
  expect(await runWhileServing(box, `${curl} | sh`)).toMatchObject({ code: 0, stderr: "" });
  const old = statSync(installed).ino;
  expect(await runWhileServing(box, `${curl} | sh`)).toMatchObject({ code: 0, stderr: "" });
  expect(statSync(installed).ino).not.toBe(old);
  expect(box.must([installed, "--version"])).toBe(`devshell ${version}`);
});

test("in a checkout, install.sh builds from source", () => {
  const box = sandbox({ "devshell.toml": `env.FOO = "bar"` });
  const checkout = copyCheckout(box);
  symlinkSync(join(REPO, "node_modules"), join(checkout, "node_modules"));
  withoutDevshell(box);
  expect(box.must(["sh", "../checkout/install.sh"], { env: { DEVSHELL_INSTALL_DIR: "bin" } })).toContain("from source");
  box.delete(checkout);
  expect(box.must(["bin/devshell", "run", "printenv", "FOO"])).toBe("bar");
});
