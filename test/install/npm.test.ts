import { expect, setDefaultTimeout, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { HOOK, REPO, type Sandbox, sandbox } from "../harness/index.ts";
import { copyCheckout, withoutDevshell } from "../harness/release.ts";

// An install from git fetches Bun and compiles.
setDefaultTimeout(600_000);

const PROJECT = { "devshell.toml": `devshell.packages = ["hello"]\nenv.FOO = "bar"` };

/** Runs npm with the real HOME, for its registry settings and its cache. */
async function npm(box: Sandbox, cwd: string, ...args: string[]): Promise<string> {
  const unset = Object.fromEntries(Object.keys(box.env).map((name) => [name, undefined]));
  const env = { ...unset, ...process.env, npm_config_prefer_offline: "true" };
  const result = await box.start(["npm", ...args, "--no-audit", "--no-fund"], { cwd, env }).done;
  expect(result.code, result.stderr).toBe(0);
  return result.stdout.trim();
}

async function expectWorksWithoutNode(box: Sandbox, bin: string): Promise<void> {
  box.delete("../checkout");
  withoutDevshell(box);
  box.env.PATH = `${box.path(bin)}:${box.env.PATH}`;
  expect(box.must(["devshell", "run", "hello"])).toBe("Hello, world!");
  box.must(["devshell", "allow"]);
  const t = await box.terminal("bash", { rc: HOOK.bash });
  expect(await t.run("echo $FOO")).toBe("bar");
}

test("the tarball of `npm pack` installs the executable itself", async () => {
  const box = sandbox(PROJECT);
  const checkout = copyCheckout(box);
  symlinkSync(join(REPO, "node_modules"), join(checkout, "node_modules"));
  const tarball = await npm(box, checkout, "pack", "--silent");
  await npm(box, ".", "install", "--global", "--prefix", box.path("../prefix"), join(checkout, tarball));
  await expectWorksWithoutNode(box, "../prefix/bin");
});

test("a git URL builds and installs the executable itself", async () => {
  const box = sandbox(PROJECT);
  const checkout = copyCheckout(box);
  box.commit(checkout);
  await npm(box, ".", "install", "--global", "--prefix", box.path("../prefix"), `git+file://${checkout}`);
  await expectWorksWithoutNode(box, "../prefix/bin");
});
