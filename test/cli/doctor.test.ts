import { expect, test } from "bun:test";
import { chmodSync } from "node:fs";
import { HOOK, sandbox } from "../harness/index.ts";

const HOOKED = `packages = ["hello"]\n[git.hooks.pre-commit]\ntext = "true"\n`;

function troubles(box, options = {}) {
  const { stdout, code } = box.devshell("doctor", options);
  return { code, text: stdout.replace(/^ok .*\n/gm, "").replace(/\s+/g, " ") };
}

test("each finding goes away with the fix that it names", async () => {
  const box = sandbox({ "devshell.toml": HOOKED });
  box.commit();
  const { code, text } = troubles(box);
  expect(code).toBe(1);
  expect(text).toMatch(/warning shell hook not installed.* fix: add this line to ~\/.bashrc.* eval "\$\(devshell hook/);
  expect(text).toMatch(/warning trust not allowed yet.* `devshell allow`/);
  expect(text).toMatch(/fault git hooks .*`pre-commit`.* fix: run `devshell hooks install`/);
  box.must(["devshell", "allow"]);
  box.must(["devshell", "hooks", "install"]);
  const t = await box.terminal("bash", { rc: HOOK.bash });
  const report = await t.run("devshell doctor");
  expect(report.match(/^\w+/gm)).toEqual(Array(7).fill("ok"));
  expect(troubles(box)).toEqual({ code: 0, text: expect.stringContaining("this shell has not run it") });
  box.append("devshell.toml", `\nenv.MORE = "1"\n`);
  expect(troubles(box).text).toContain("the project has changed");
});

test("a Nix that is too old, or not where DEVSHELL_NIX says, is a fault", () => {
  const box = sandbox({ "old/nix": "#!/bin/sh\necho 'nix (Nix) 2.3.16'\n" });
  const expected = { "old/nix": "Nix 2.3.16 is older than 2.8.0", "no/nix": "which is no program" };
  for (const [path, words] of Object.entries(expected)) {
    const result = troubles(box, { env: { DEVSHELL_NIX: box.path(path) } });
    expect(result).toEqual({ code: 1, text: expect.stringContaining(words) });
  }
});

test("a Nix that cannot reach its store is a fault", () => {
  const box = sandbox();
  const { code, text } = troubles(box, { env: { NIX_REMOTE: `unix://${box.root}/no-daemon` } });
  expect(code).toBe(1);
  expect(text).toMatch(/fault Nix Nix cannot reach its store .*no-daemon.* fix: start its daemon/);
});

test("so is a chroot store, unless it is also at the usual place", () => {
  const box = sandbox();
  const { code, text } = troubles(box, { env: { NIX_REMOTE: `${box.root}/chroot` } });
  expect(code).toBe(1);
  expect(text).toMatch(/fault Nix Nix uses a chroot store .* fix: remove `store` from nix.conf/);
  box.delete(box.store);
  box.must(["ln", "-s", `${box.root}/chroot/nix/store`, box.store]);
  expect(troubles(box, { env: { NIX_REMOTE: `${box.root}/chroot` } }).code).toBe(0);
});

test("a cache that cannot be used, or that others can write, is a fault", () => {
  const box = sandbox({ file: "", "open/devshell/x": "", "shut/x": "" }, { user: true });
  chmodSync(box.path("open/devshell"), 0o777);
  chmodSync(box.path("shut"), 0o555);
  box.onCleanup(() => chmodSync(box.path("shut"), 0o755));
  const expected = { file: "is a file, not a folder", open: "chmod 700", shut: "cannot be written" };
  for (const [name, words] of Object.entries(expected)) {
    const result = troubles(box, { env: { XDG_CACHE_HOME: box.path(name) } });
    expect(result).toEqual({ code: 1, text: expect.stringContaining(words) });
  }
});

test("a faulty config or lock does not stop the other checks", () => {
  const box = sandbox({ "devshell.toml": `[shells.ci]\npakages = []\n` });
  expect(troubles(box).text).toMatch(/\(devshell.toml:2:1\) fix: did you mean `packages`\? warning trust/);
  box.write({ "devshell.toml": "", "devshell.lock": "<<<<<<< ours\n" });
  expect(troubles(box)).toEqual({ code: 1, text: expect.stringContaining("merge conflict markers") });
});

test("nothing of the project runs", () => {
  const box = sandbox({
    "devshell.toml": `imports = ["module.nix"]\npackages = ["hello"]\nenv.A.eval = "$(touch ran)"\nbash.extra = "touch ran"`,
    "module.nix": "{ }",
  });
  expect(troubles(box).code).toBe(0);
  expect(box.nixCalls().filter((call) => !/(--version|store ping)$/.test(call))).toEqual([]);
  expect(box.exists("ran")).toBe(false);
});

test("a Nix before 2.18 is too old only for a project that takes a recent nixpkgs", () => {
  const box = sandbox({ "devshell.toml": 'packages = ["hello"]' });
  box.write(
    "old/nix",
    `#!/bin/sh\ncase $* in *--version) echo 'nix (Nix) 2.17.1' ;; *) exec ${box.bin}/nix "$@" ;; esac\n`,
  );
  box.write("old/nix-instantiate", box.read(`${box.bin}/nix-instantiate`));
  box.env.DEVSHELL_NIX = box.path("old/nix");
  expect(troubles(box).text).not.toContain("Nix");
  delete box.env.DEVSHELL_NIXPKGS;
  expect(troubles(box)).toEqual({ code: 1, text: expect.stringMatching(/fault Nix .* too old .* 2\.18/) });
  box.append("devshell.toml", '\nnixpkgs.url = "github:NixOS/nixpkgs/nixos-25.05"');
  expect(troubles(box).text).not.toContain("Nix");
});
