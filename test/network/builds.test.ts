import { expect, test } from "bun:test";
import { NixLog } from "../../src/nix/run/log.ts";
import { sandbox } from "../harness/index.ts";
import { errorLine, failure, localProject, onlineProject } from "./scenario.ts";

const guilty = (dependency: string) => `{
  innocent = slow;
  guilty = mkPackage { pname = "guilty"; buildInputs = [ (mkPackage { pname = "between"; buildInputs = [ (${dependency}) ]; }) ]; };
}`;
const building = (script: string) => `mkPackage { pname = "deep"; build = "${script}"; }`;
const WRONG_HASH = `derivation { name = "deep-1.0"; inherit system; builder = "/bin/sh"; args = [ "-c" "echo >$out" ];
  outputHashAlgo = "sha256"; outputHash = "${"0".repeat(64)}"; }`;

test.each([
  ["exits with 1", building("echo oh no; exit 1"), /failed to build.*│ oh no/s],
  ["is killed", building("kill -KILL $$"), /killed by SIGKILL.*memory ran out/s],
  ["has a compiler killed", building("sh -c 'kill -KILL $$'"), /killed by SIGKILL.*memory ran out/s],
  ["crashes", building("kill -SEGV $$"), /killed by SIGSEGV.*crashed/s],
  ["has another hash", WRONG_HASH, /hash mismatch/],
  [
    "is for another system",
    `derivation { name = "deep-1.0"; system = "mips-linux"; builder = "/bin/sh"; }`,
    /mips-linux/,
  ],
])("a dependency that %s is blamed on the package that needs it", (_, dependency, reason) => {
  const { stderr, code } = localProject(`"innocent",\n"guilty"`, guilty(dependency)).devshell("build");
  expect(errorLine(stderr)).toContain("the package `guilty` needs deep-1.0, which");
  expect(stderr).toContain("devshell.toml:2:1");
  expect(stderr).toMatch(reason);
  expect(code).toBe(1);
});

test("every build from source is announced before it starts", () => {
  const tools = (first: number, count: number) => Array.from({ length: count }, (_, n) => `"tool${first + n}"`).join();
  const box = sandbox({ "devshell.toml": `packages = [${tools(0, 7)}]` });
  expect(box.devshell("build").stderr).toMatch(
    /getting the packages\ndevshell: building 8 packages from source \(.* and 5 more\), because Nix has no binary cache/,
  );
  box.write("devshell.toml", `packages = [${tools(10, 1)}]`);
  expect(box.devshell("build").stderr).toContain("building 1 package from source (tool10-1.0)");
});

test("a wrapper that Nix would build without asking is downloaded if a cache has it, and else built", async () => {
  const wrapper = (name: string) => `${name} = mkPackage { pname = "${name}"; allowSubstitutes = false; };`;
  const overlay = `{ ${wrapper("cached")} ${wrapper("uncached")} }`;
  const { box, net } = await onlineProject(`packages = ["cached", "uncached"]`, { cache: true, overlay });
  net.standIn({ except: "uncached" });
  const { stderr, code } = box.devshell("build");
  expect([code, stderr.match(/building \S+/g)]).toEqual([0, ["building uncached-1.0"]]);
  expect(stderr).toContain("downloading cached-1.0");
});

test("a TMPDIR that has been deleted does not stop a build", () => {
  const box = sandbox({ "devshell.toml": `packages = ["hello"]` });
  box.delete("../tmp");
  expect(box.must(["devshell", "run", "hello"])).toBe("Hello, world!");
});

test("a content-addressed package is refused by name", () => {
  const box = localProject(
    '"addressed"',
    `{ addressed = mkPackage { pname = "addressed"; __contentAddressed = true; outputHashMode = "recursive"; outputHashAlgo = "sha256"; }; }`,
  );
  for (const features of ["", "ca-derivations"]) {
    box.env.NIX_CONFIG = `experimental-features = ${features}`;
    expect(errorLine(failure(box, "build"))).toMatch(/`addressed`.* is content-addressed/);
  }
});

test("a chroot store is refused by name", () => {
  const box = sandbox({ "devshell.toml": `packages = ["hello"]` });
  box.append("../nix/etc/nix.conf", `store = ${box.root}/chroot\n`);
  const said = failure(box, "build");
  expect(errorLine(said)).toContain(`Nix uses a chroot store (${box.root}/chroot)`);
  expect(said).not.toContain("no binary cache has");
});

test("so is one that lacks the nixpkgs which the usual store has", async () => {
  const { box } = await onlineProject(`packages = ["hello"]`);
  box.must(["devshell", "build"]);
  box.append("../nix/etc/nix.conf", `store = ${box.root}/chroot\n`);
  expect(failure(box, "add", "jq")).toContain("error: Nix uses a chroot store");
});

test("Ctrl-C erases the progress line, and devshell dies of the signal", async () => {
  const box = localProject('"endless"', `{ endless = mkPackage { pname = "endless"; build = "sleep 600"; }; }`);
  const t = await box.terminal("bash");
  t.start("devshell build; echo went on");
  await t.waitFor("building endless");
  await t.interrupt();
  const afterLastFrame = t.raw.slice(t.raw.lastIndexOf("building endless"));
  expect(afterLastFrame.split("\n")[0]).toContain("\r\x1b[K");
  expect(afterLastFrame).not.toMatch(/went on|error/);
  expect(await t.run("echo $?")).toBe("130");
});

test("the logs of two builds stay apart where Nix has a large pid", async () => {
  const [first, second] = [0n, 1n].map((count) => (4_000_000n << 32n) + count);
  const events = [
    `{"action":"start","fields":["/s/a.drv"],"id":${first},"type":105}`,
    `{"action":"start","fields":["/s/b.drv"],"id":${second},"type":105}`,
    `{"action":"result","fields":["of a"],"id":${first},"type":101}`,
    `{"action":"result","fields":["of b"],"id":${second},"type":101}`,
    `{"action":"msg","msg":"error: builder for '/s/a.drv' failed"}`,
  ];
  const reader = new NixLog([], { passedSettings: [], onLine() {}, onDownload() {} });
  const log = await reader.read(new Blob(events.map((event) => `@nix ${event}\n`)).stream());
  expect(log).toBe("error: builder for '/s/a.drv' failed\n       > of a\n");
});
