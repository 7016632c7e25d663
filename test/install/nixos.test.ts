import { beforeAll, describe, expect, test } from "bun:test";
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { version } from "../../package.json";
import { HOOK, REAL_NIXPKGS, REPO, type Sandbox, sandbox, testWithNixpkgs } from "../harness/index.ts";
import { serveFolder } from "../harness/release.ts";
import { canMakeNixosRoot, nixosRoot, nixpkgsFor } from "./nixos-root.ts";

const NIX = ["nix", "--extra-experimental-features", "nix-command flakes"];

describe.if(canMakeNixosRoot)("on a system like NixOS", () => {
  const www = sandbox({}, { shared: true });
  const server = serveFolder(www.project, { shared: true });

  beforeAll(() => {
    www.must([join(REPO, "scripts/release"), "--url", server.url, "--out", ".", "linux-x64"], {
      env: { XZ_OPT: "-0" },
    });
  });

  function machine(files = {}): { box: Sandbox; root: string[]; inRoot: (...argv: string[]) => Promise<string> } {
    const box = sandbox(files);
    const root = nixosRoot(box);
    for (const [name, text] of Object.entries(nixpkgsFor(box.path("../profile"))))
      box.write(`../nixpkgs/${name}`, text);
    box.env.NIX_PATH = `nixpkgs=${box.path("../nixpkgs")}`;
    // In the background, so that this process can serve the downloads.
    const inRoot = async (...argv) => {
      const { code, stdout, stderr } = await box.start([...root, ...argv]).done;
      expect(code, stderr).toBe(0);
      return stdout.trim();
    };
    return { box, root, inRoot };
  }

  test("the hook, a command, a git hook and a service work, before and after an upgrade that moves the binary", async () => {
    const { box, root, inRoot } = machine({
      "app/devshell.toml": `motd = ""
env.WORD = "first"
devshell.startup.a.text = "export STEP=ran"
commands = [{ name = "greet", command = "echo $WORD $STEP" }]
git.hooks.pre-commit.text = "greet; ! test -e bad"
serviceGroups.g.services.a.command = "greet; exec sleep 999"`,
    });
    box.commit("app");
    expect(await inRoot("bash", "-c", `echo /bin/* /lib64/*; ${box.bin}/devshell -V || echo no`)).toBe(
      "/bin/env /bin/sh /lib64/*\nno",
    );
    const install = async () => {
      await inRoot("sh", "-c", `curl -fsSL ${server.url}/install.sh | sh`);
      await inRoot("nix-store", "--gc");
      return realpathSync(box.path("~/.local/bin/devshell"));
    };
    const first = await install();
    expect(first).toStartWith(box.store);

    const t = await box.terminal([...root, "bash", "-i"], { rc: { bash: HOOK.bash } });
    await t.run("cd app; devshell allow; devshell hooks install");
    const tryAll = async (word) => {
      expect(await t.run("greet")).toBe(`${word} ran`);
      // As an editor would, with no devshell on PATH.
      const commit = `env -i HOME=$HOME PATH=${box.path("../profile")} git -c maintenance.auto=false -c user.name=a -c user.email=a@example.invalid commit -qm a --allow-empty; echo $?`;
      expect(await t.run(commit)).toBe(`${word} ran\n0`);
      expect(await t.run(`: >bad; ${commit}; rm bad`)).toEndWith("\n1");
      await t.run("devshell services up -d");
      expect(await t.run("devshell services logs; devshell services down")).toContain(`${word} ran`);
    };
    await tryAll("first");

    box.write("../nixpkgs/default.nix", box.read("../nixpkgs/default.nix").replace('xz = ""', 'xz = "newer"'));
    expect(await install()).not.toBe(first);
    expect(box.exists(first)).toBe(false);
    await t.run(":");
    await tryAll("first");
    await t.run("sed -i s/first/second/ devshell.toml; devshell allow");
    await tryAll("second");
  });

  test("the flake serves `nix run` and `nix profile install`", async () => {
    const { box, inRoot } = machine();
    const flake = [
      `${server.url}/devshell-nix.tar.gz`,
      "--override-input",
      "nixpkgs",
      `path:${box.path("../nixpkgs")}`,
    ];
    expect(await inRoot(...NIX, "run", ...flake, "--", "--version")).toBe(`devshell ${version}`);
    await inRoot(...NIX, "profile", "install", "--profile", box.path("../installed"), ...flake);
    expect(await inRoot(box.path("../installed/bin/devshell"), "--version")).toBe(`devshell ${version}`);
  });

  test("the flake's lock is complete, so that Nix has none to write", async () => {
    const { inRoot } = machine();
    const metadata = await inRoot(...NIX, "flake", "metadata", "--json", `${server.url}/devshell-nix.tar.gz`);
    expect(JSON.parse(metadata).locks.nodes.nixpkgs.locked.rev).toHaveLength(40);
  });

  testWithNixpkgs("the package evaluates with real nixpkgs, and takes the loader of its glibc", () => {
    const box = sandbox();
    box.must(["tar", "-xzf", www.path("devshell-nix.tar.gz")]);
    const script = "(import ./devshell-nix { }).installPhase";
    const env = { NIX_PATH: `nixpkgs=${REAL_NIXPKGS}` };
    expect(box.must(["nix-instantiate", "--eval", "--expr", script], { env })).toMatch(/-glibc-.*\/ld-linux-x86-64/);
    expect(box.must(["nix-instantiate", "devshell-nix"], { env })).toEndWith(`-devshell-${version}.drv`);
  });
});
