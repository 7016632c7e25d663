// A user without root on a machine without /nix, for whom Nix keeps its store in the home folder.

import { describe, expect, test } from "bun:test";
import { existsSync, symlinkSync } from "node:fs";
import { HOOK, sandbox } from "../harness/index.ts";
import { HOST_PATH } from "../harness/paths.ts";
import { HAS_USER_NAMESPACES, IS_NIX_2_8 } from "../harness/tiers.ts";

function rootless(config: string) {
  const box = sandbox({ "app/devshell.toml": config, "plain/devshell.toml": `env.PLAIN = "yes"` }, { user: true });
  // The sandbox's wrappers would send Nix to the usual private store.
  symlinkSync(`${box.bin}/devshell`, `${box.mkdir("../only-devshell")}/devshell`);
  Object.assign(box.env, { NIX_STORE_DIR: undefined, NIX_STATE_DIR: undefined, NIX_LOG_DIR: undefined });
  box.env.PATH = [box.path("../only-devshell"), ...HOST_PATH].join(":");
  // Such a store always builds in a sandbox, and the test packages are made with the machine's tools.
  box.append("../nix/etc/nix.conf", "sandbox-paths = /bin /usr /lib /lib64?\nsandbox-fallback = false\n");
  // Nix 2.8 does not choose one by itself.
  if (IS_NIX_2_8) box.append("../nix/etc/nix.conf", `store = ${box.home}/store\n`);
  return box;
}

describe.if(HAS_USER_NAMESPACES && !existsSync("/nix"))("with a store in the home folder", () => {
  test("run and devshell work, and cd says that it cannot", async () => {
    const box = rootless(`packages = ["hello"]\nmotd = ""\ncommands.twice = "hello; devshell run hello >said"`);
    const cwd = "app";
    expect(box.must(["devshell", "run", "twice"], { cwd })).toBe("Hello, world!");
    expect(box.read("app/said")).toBe("Hello, world!\n");
    expect(box.must(["devshell", "run", "id", "-u"], { cwd })).toBe(box.must(["id", "-u"]));
    expect(box.must(["devshell", "doctor"], { cwd })).toContain("its store answers");
    for (const cwd of ["app", "plain"]) box.must(["devshell", "allow"], { cwd });

    const t = await box.terminal("bash", { rc: HOOK.bash });
    await t.run("cd plain");
    expect(await t.run("echo $PLAIN")).toBe("yes");
    expect(await t.run("cd ../app")).toContain("`cd` cannot enter");
    expect(await t.run('echo "[$DEVSHELL_DIR]"')).toBe("[]");
    expect(await t.run("devshell")).not.toContain("cannot");
    expect(await t.run("hello")).toBe("Hello, world!");
    await t.run("exit");
    expect(await t.run('echo "[$DEVSHELL_DIR]"')).toBe("[]");
    expect(existsSync("/nix")).toBe(false);
  });
});
