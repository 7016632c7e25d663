import { expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";

// Root's own home is hidden behind a folder of the sandbox, which takes a mount namespace.
const canHideHome =
  process.getuid() === 0 && !!Bun.which("unshare") && Bun.spawnSync(["unshare", "-m", "true"]).success;

test.if(canHideHome)("root with another user's HOME, as under `sudo -E`, writes nothing there", () => {
  const box = sandbox({ "~/app/lock": "1" }, { user: true });
  const step = 'devshell.startup.install = { text = "cp lock installed", inputs = ["lock"] }';
  box.write("~/app/devshell.toml", `env.V = "1"\n${step}\ngit.hooks = { enable = true, pre-commit.text = "true" }`);
  box.commit("~/app");
  const cwd = box.path("~/app");
  box.must(["devshell", "run", "true"], { cwd });
  const asRoot = (...args: string[]) => {
    const script = 'mount --bind "$0" /root && exec devshell "$@"';
    const argv = ["unshare", "-m", "sh", "-c", script, box.mkdir("../roots-home"), ...args];
    const { stdout, stderr, exitCode } = Bun.spawnSync(argv, { cwd, env: box.env });
    return [exitCode, `${stdout}${stderr}`];
  };
  expect(asRoot("run", "printenv", "V")).toEqual([0, "1\n"]);
  asRoot("allow");
  asRoot("hooks", "install");
  box.write("~/app/lock", "2");
  expect(asRoot("run", "true")).toEqual([1, expect.stringContaining("devshell run sudo")]);
  expect(box.must(["find", box.home, "-user", "root"])).toBe("");
  expect(box.must(["devshell", "run", "cat", "installed"], { cwd })).toBe("2");
});
