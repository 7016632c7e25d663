import { expect, test } from "bun:test";
import { existsSync, lutimesSync, readdirSync, realpathSync } from "node:fs";
import { HOOK, type Sandbox, sandbox } from "../harness/index.ts";
import { packages } from "../lock/scenario.ts";
import { defaultShell, flake, flakeProject } from "../nix-shells/fixtures.ts";

const CACHE = "~/.cache/devshell";
const build = (box: Sandbox, cwd = ".") => box.must(["devshell", "build"], { cwd });
const gc = (box: Sandbox, ...args: string[]) => box.must(["devshell", "gc", ...args]);
const entries = (box: Sandbox, area: string) => readdirSync(box.path(`${CACHE}/${area}`));

/** The packages that are left once Nix has collected its garbage. */
function survivors(box: Sandbox): string[] {
  box.must(["nix-store", "--gc"]);
  return readdirSync(box.store)
    .filter((name) => !/^\.|\.drv$|\.lock$|bash-interactive/.test(name))
    .map((name) => name.slice(33))
    .sort();
}

function ageCache(box: Sandbox, days: number): void {
  const then = new Date(Date.now() - days * 86_400_000);
  for (const path of box.must(["find", box.path(CACHE), "-not", "-path", "*/projects/*"]).split("\n"))
    lutimesSync(path, then, then);
}

test("an empty cache has nothing to drop", () => {
  expect(gc(sandbox())).toContain("nothing to drop");
});

test("a deleted project loses all its environments and roots, but not what another shares", () => {
  const box = sandbox({ "kept/devshell.toml": packages("hello"), "gone/devshell.toml": packages("cowsay") });
  const [kept, older] = [build(box, "kept"), build(box, "gone")];
  box.write("gone/devshell.toml", packages("hello", "jq"));
  const newer = build(box, "gone");
  box.delete("gone");

  const before = box.must(["find", box.path(CACHE)]);
  expect(gc(box, "--dry-run")).toContain(`would drop the environment \`devshell\` (${box.path("gone")} is gone)`);
  expect(box.must(["find", box.path(CACHE)])).toBe(before);

  expect(gc(box)).toMatch(/dropped 2 roots in the Nix store[\s\S]*nix-collect-garbage/);
  expect([kept, older, newer].map(existsSync)).toEqual([true, false, false]);
  expect(entries(box, "closures")).toHaveLength(1);
  expect(entries(box, `projects${box.project}`)).toEqual(["kept"]);
  expect(survivors(box)).toEqual(["hello-2.12"]);
  expect(gc(box)).toContain("nothing to drop");
});

test("an environment that two projects share outlives one of them", () => {
  const box = sandbox({ "a/devshell.toml": packages("hello"), "b/devshell.toml": packages("hello") });
  const shared = build(box, "a");
  expect(build(box, "b")).toBe(shared);
  box.write("b/devshell.toml", packages("jq"));
  build(box, "b");
  box.delete("a");
  gc(box);
  expect(existsSync(shared)).toBe(true);
});

test("old environments go by age, and the current ones stay and need no Nix", () => {
  const named = `\n[shells.ci]\ndevshell.packages = ["cowsay"]`;
  const box = sandbox({ "devshell.toml": packages("jq") + named });
  const old = build(box);
  box.write("devshell.toml", packages("hello") + named);
  build(box);
  box.must(["devshell", "--use", "ci", "build"]);
  ageCache(box, 20);
  gc(box);
  expect(existsSync(old)).toBe(true);
  expect(gc(box, "--older-than", "2w")).toContain("last used 20 days ago");
  expect(existsSync(old)).toBe(false);
  expect(survivors(box)).toEqual(["cowsay-3.7", "hello-2.12"]);
  box.nixCalls();
  expect(box.must(["devshell", "--use", "ci", "run", "cowsay", "moo"])).toBe("< moo >");
  expect(box.nixCalls()).toEqual([]);
  box.write("devshell.toml", packages("jq"));
  expect(box.must(["devshell", "run", "jq"])).toBe("jq-1.7");
});

test("a project keeps the current version of its Nix shell, and `develop` keeps one while it is used", () => {
  const shellWith = (name: string) => defaultShell(`packages = [ pkgs.${name} ];`);
  const box = flakeProject(shellWith("jq"), { "devshell.toml": 'from.flake = "."' });
  build(box);
  box.write("flake.nix", flake(box, shellWith("hello")));
  build(box);
  ageCache(box, 40);
  gc(box);
  expect(survivors(box).filter((name) => /^(jq|hello)-/.test(name))).toEqual(["hello-2.12"]);
  box.nixCalls();
  expect([box.must(["devshell", "run", "hello"]), box.nixCalls()]).toEqual(["Hello, world!", []]);

  box.must(["devshell", "develop", "-c", "hello"]);
  box.delete("devshell.toml");
  box.write("flake.nix", flake(box, shellWith("cowsay")));
  box.must(["devshell", "develop", "-c", "cowsay"]);
  gc(box);
  box.must(["nix-store", "--gc"]);
  box.nixCalls();
  expect([box.must(["devshell", "develop", "-c", "cowsay", "moo"]), box.nixCalls()]).toEqual(["< moo >", []]);
  // A folder with only a flake is a project too.
  box.delete("flake.nix");
  gc(box, "--older-than", "0");
  expect([survivors(box), entries(box, "shells")]).toEqual([[], []]);
});

test("a project whose config has another name exists", () => {
  const box = sandbox({ "ci.toml": packages("hello") });
  const dir = box.must(["devshell", "--config", "ci.toml", "build"]);
  gc(box, "--older-than", "0");
  expect(existsSync(dir)).toBe(true);
});

test("an entry through the hook counts as use", async () => {
  const box = sandbox({ "app/devshell.toml": packages("hello") });
  box.must(["devshell", "allow"], { cwd: "app" });
  const dir = build(box, "app");
  const t = await box.terminal("bash", { rc: HOOK.bash });
  await t.run("cd app");
  await t.run("cd ..");
  ageCache(box, 40);
  await t.run("cd app");
  await t.run("cd ..");
  box.write("app/devshell.toml", packages("jq"));
  box.must(["devshell", "allow"], { cwd: "app" });
  await t.run("cd app");
  expect(await t.run("jq")).toBe("jq-1.7");
  gc(box);
  expect(existsSync(dir)).toBe(true);
  gc(box, "--older-than", "0");
  expect(existsSync(dir)).toBe(false);
});

test("an environment stays while a process runs in it", async () => {
  const box = sandbox({ "app/devshell.toml": packages("hello") });
  const dir = build(box, "app");
  const job = box.start(["devshell", "run", "sh", "-c", "echo ready; exec sleep 600"], { cwd: "app" });
  await job.waitFor("ready");
  box.delete("app");
  expect(gc(box, "--older-than", "0")).toContain("a process still runs in it");
  expect(survivors(box)).toEqual(["hello-2.12"]);
  job.kill("SIGKILL");
  await job.done;
  gc(box);
  expect(existsSync(dir)).toBe(false);
  expect(survivors(box)).toEqual([]);
});

/** A package whose build lasts until the file `go` exists. */
function withWaitingPackage(box: Sandbox): void {
  const script = `until [ -e ${box.path("go")} ]; do sleep 0.05; done`;
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../nixpkgs", {
    "waiting.nix": `final: _: { waiting = final.mkPackage { pname = "waiting"; build = "${script}"; }; }`,
  });
  box.onCleanup(() => box.write("go", ""));
}

test("a build under way keeps its roots, those that it shares with a dropped environment too", async () => {
  const box = sandbox({ "gone/devshell.toml": packages("hello"), "new/devshell.toml": packages("hello", "waiting") });
  withWaitingPackage(box);
  const hello = realpathSync(`${build(box, "gone")}/bin/hello`);
  box.delete("gone");
  const job = box.start(["devshell", "build"], { cwd: "new" });
  await job.waitFor("building waiting");
  expect(gc(box, "--older-than", "0")).toContain("dropped the environment");
  box.write("go", "");
  expect(await job.done).toMatchObject({ code: 0 });
  expect(survivors(box)).toEqual(["hello-2.12", "waiting-1.0"]);
  expect(existsSync(hello)).toBe(true);
});

test("what a killed build left is cleared, and a running one's draft is not", async () => {
  const box = sandbox({ "devshell.toml": packages("waiting") });
  withWaitingPackage(box);
  const job = box.start(["devshell", "build"]);
  await job.waitFor("building waiting");
  job.killGroup();
  await job.done;
  expect(entries(box, "roots/batches")).toHaveLength(1);
  box.write({
    [`${CACHE}/environments/.tmp-${job.pid}-a/file`]: "",
    [`${CACHE}/environments/.tmp-${process.pid}-b/file`]: "",
  });
  expect(gc(box)).toContain("dropped 1 leftover of an interrupted build");
  expect(entries(box, "environments")).toEqual([`.tmp-${process.pid}-b`]);
  expect([...entries(box, "roots/batches"), ...entries(box, "roots/held")]).toEqual([]);
});

test.each(["30", "soon", "-1d", "3y"])("--older-than %s is wrong usage", (age) => {
  const result = sandbox().devshell("gc", "--older-than", age);
  expect(result.code).toBe(2);
  expect(result.stderr).toContain("--older-than 30d");
});
