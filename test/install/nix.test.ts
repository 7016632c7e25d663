// The official installer cannot run in a test, so a script on the loopback network stands in for it.
import { expect, test } from "bun:test";
import { HOOK, type Sandbox, sandbox } from "../harness/index.ts";
import { withoutNix } from "../harness/nix-installer.ts";

const QUESTION = "Install Nix now? [y/N]";
const project = () => sandbox({ "app/devshell.toml": `packages = ["hello"]` });
const installs = (box: Sandbox) => (box.exists("~/installs") ? box.read("~/installs") : "");

test("the first command that needs Nix says what changes, asks, installs it and goes on", async () => {
  const box = project();
  await withoutNix(box);
  const t = await box.terminal("bash", { cwd: "app" });
  t.start("devshell run hello");
  expect(await t.waitFor(QUESTION)).toContain("create /nix");
  t.send("\n");
  expect(await t.finish()).toContain("devshell install-nix");
  expect(installs(box)).toBe("");

  t.start("devshell run hello >out");
  await t.waitFor(QUESTION);
  t.send("y\n");
  await t.finish();
  expect(box.read("app/out")).toBe("Hello, world!\n");
  expect(installs(box)).toMatch(/^--(no-)?daemon --yes --no-channel-add\n$/);
});

test("neither the shell hook, a script without a terminal nor a step installs it", async () => {
  const box = project();
  box.write("step/devshell.toml", `devshell.startup.nix.text = "devshell install-nix --yes"`);
  const net = await withoutNix(box);
  for (const cwd of ["app", "step"]) box.must(["devshell", "allow"], { cwd });
  const t = await box.terminal("bash", { rc: HOOK.bash });
  expect(await t.run("cd app")).toContain("devshell install-nix");
  expect(await t.run("cd ../step")).toContain("nobody typed");
  expect(box.devshell("run", "hello", { cwd: "app", stdin: "y\n" }).code).toBe(1);
  expect(box.devshell("install-nix", { stdin: "y\n" }).stderr).toContain("--yes");
  expect(net.requests()).toEqual([]);

  await t.run("cd ../app");
  await t.run("devshell install-nix --yes; devshell install-nix --yes");
  expect(net.requests()).toHaveLength(1);
  expect(await t.run("hello")).toContain("Hello, world!");
});

test("a download that is cut off runs nothing, and a failed installer is named", async () => {
  const box = project();
  const net = await withoutNix(box);
  net.fail("nixos.org", "cut");
  expect(box.devshell("install-nix", "--yes").stderr).toContain("cannot download");
  expect(installs(box)).toBe("");
  net.heal();
  net.serve("https://nixos.org/nix/install", "exit 3");
  expect(box.devshell("install-nix", "--yes")).toMatchObject({ stderr: expect.stringContaining("failed"), code: 1 });
});
