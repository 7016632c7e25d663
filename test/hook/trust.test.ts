import { describe, expect, test } from "bun:test";
import { SHELLS, sandbox } from "../harness/index.ts";
import { allowed, hooked, show } from "./scenario.ts";

const version = (name) =>
  `devshell.motd = ""\nenv.V = "${name}"\ndevshell.startup.s.text = 'touch "$HOME/ran-${name}"'\n`;
const status = (box, cwd = "app") => JSON.parse(box.must(["devshell", "status", "--json"], { cwd }));

describe.each([...SHELLS])("%s", (shell) => {
  test("runs and evaluates nothing until `allow`, and says so once", async () => {
    const box = sandbox(
      { "app/devshell.toml": `${version("one")}packages = ["hello"]`, "app/sub/file": "" },
      { awkward: true },
    );
    const t = await hooked(box, shell);
    expect(await t.run("cd app")).toMatch(/^devshell: .*devshell\.toml is not allowed yet; .*`devshell allow`$/);
    expect(await t.run("cd sub")).toBe("");
    await t.run("devshell check; devshell status");
    expect([box.exists("~/ran-one"), box.nixCalls()]).toEqual([false, []]);
    await t.run("devshell allow");
    expect(await t.run("hello")).toBe("Hello, world!");
    expect(JSON.parse(await t.run("devshell status --json"))).toMatchObject({
      active: true,
      allowed: true,
      stale: false,
      hook: shell,
    });
  });

  test("after a change the last allowed version stays in force, also without the cache", async () => {
    const box = allowed({ "app/devshell.toml": version("one") });
    const t = await hooked(box, shell, { cwd: "app" });
    box.write("app/devshell.toml", version("two"));
    expect(await t.run("true")).toContain("devshell: devshell.toml changed, and waits for `devshell allow`");
    expect(await t.run("true")).toBe("");
    box.delete("~/.cache/devshell");
    await t.run("cd ..");
    await t.run("cd app");
    expect(await show(t, "V", "DEVSHELL_STALE")).toEqual(["one", "1"]);
    expect(box.exists("~/ran-two")).toBe(false);

    expect(await t.run("devshell allow")).toContain(`-env.V = "one"`);
    expect(await show(t, "V", "DEVSHELL_STALE")).toEqual(["two", undefined]);
    box.write("app/devshell.toml", version("one"));
    expect(await t.run("true")).toBe("");
    box.write("app/devshell.toml", version("three"));
    await t.run("true");
    expect(await show(t, "V")).toEqual(["one"]);
  });

  test("`deny` is silent and lasts until `allow`", async () => {
    const box = allowed({ "app/devshell.toml": version("one") }, "--always");
    const t = await hooked(box, shell, { cwd: "app" });
    expect(await t.run("devshell deny")).toBe("");
    expect(await t.run("echo '# more' >>devshell.toml; cd ..; cd app")).toBe("");
    expect(await show(t, "V")).toEqual([undefined]);
    await t.run("devshell allow");
    expect(await show(t, "V")).toEqual(["one"]);
  });

  test("a project cannot move devshell's own folders", async () => {
    const box = allowed({
      "app/devshell.toml": `devshell.motd = ""\n[env]\nXDG_DATA_HOME.eval = "$PRJ_ROOT/data"\nXDG_CACHE_HOME.eval = "$PRJ_ROOT/cache"`,
    });
    const t = await hooked(box, shell, { cwd: "app" });
    box.append("app/devshell.toml", "\nNEW = 1");
    await t.run("devshell allow");
    expect(await show(t, "NEW")).toEqual(["1"]);
    expect([box.exists("app/data/devshell"), box.exists("app/cache/devshell"), status(box).allowed]).toEqual([
      false,
      false,
      true,
    ]);
  });

  test("with direnv's hook too, there is one activation and one MOTD", async () => {
    const box = sandbox({
      "app/devshell.toml": `devshell.motd = "the motd"\nenv.A = 1\ndevshell.startup.s.text = 'echo x >>"$HOME/entries"'`,
      "app/.envrc": `eval "$(devshell export bash)"\nexport AFTER="$A"`,
    });
    for (const tool of ["direnv", "devshell"]) box.must([tool, "allow"], { cwd: "app" });
    const rc = shell === "fish" ? "direnv hook fish | source" : `eval "$(direnv hook ${shell})"`;
    const t = await hooked(box, shell, { rc });
    const [path] = await show(t, "PATH");
    expect(((await t.run("cd app")) + (await t.run("true"))).split("the motd")).toHaveLength(2);
    expect(await show(t, "A", "AFTER")).toEqual(["1", "1"]);
    expect(box.read("~/entries")).toBe("x\n");
    await t.run("cd ..");
    expect(await show(t, "A", "PATH", "_DEVSHELL_UNDO")).toEqual([undefined, path, undefined]);
  });
});

test("inside direnv `export` needs `allow`, and direnv follows the config and its imports", async () => {
  const box = sandbox({
    "app/devshell.toml": `imports = ["more.toml"]`,
    "app/more.toml": "env.A = 1",
    "app/.envrc": `strict_env\neval "$(devshell export bash)"`,
  });
  box.must(["direnv", "allow"], { cwd: "app" });
  const t = await box.terminal("bash", { rc: 'eval "$(direnv hook bash)"' });
  expect(await t.run("cd app")).toContain("is not allowed yet");
  await t.run("devshell allow --always");
  expect(await show(t, "A")).toEqual(["1"]);
  await t.run("echo 'env.A = 2' >more.toml; touch -d tomorrow more.toml");
  expect(await show(t, "A")).toEqual(["2"]);
});

test("every import and lock file is covered, and the diff escapes control characters", () => {
  const box = allowed({ "app/devshell.toml": `imports = ["more.toml"]`, "app/more.toml": "" });
  for (const file of ["more.toml", "devshell.local.toml", "devshell.lock", "flake.lock"]) {
    box.write(`app/${file}`, "env.X = 1\n# \u001b[2K\u202ehidden\r\n");
    expect(status(box)).toMatchObject({ allowed: false, trust: "changed", stale: true, changed: [file] });
    expect(box.devshell("status", { cwd: "app" }).stdout).toContain("+# \\x1b[2K\\u202ehidden");
    if (file === "more.toml") box.write(`app/${file}`, "");
    else box.delete(`app/${file}`);
  }
  expect(status(box).allowed).toBe(true);
});

test("a typed command is consent for that call alone", () => {
  const box = sandbox({ "app/devshell.toml": version("one") });
  expect(box.devshell("run", "printenv", "V", { cwd: "app" }).stdout).toBe("one\n");
  expect(status(box)).toMatchObject({ allowed: false, trust: "unknown" });
  expect(box.devshell("reload", { cwd: "app" }).stderr).toContain("devshell allow");
});

test("another worktree with the same content is allowed; a copy, or a folder that claims to be one, is not", () => {
  const box = allowed({ "app/devshell.toml": version("one") });
  box.commit("app");
  box.must(["git", "worktree", "add", "../linked"], { cwd: "app" });
  box.write({
    "copy/devshell.toml": version("one"),
    "liar/devshell.toml": version("one"),
    "liar/.git": box.read("linked/.git"),
  });
  expect(["linked", "copy", "liar"].map((folder) => status(box, folder).allowed)).toEqual([true, false, false]);
  box.write("linked/devshell.toml", version("two"));
  expect(status(box, "linked").trust).toBe("changed");
});

test("the lock file that the hook writes keeps the project allowed", async () => {
  const box = sandbox();
  const { url } = box.pkgsRepo("../pkgs");
  delete box.env.DEVSHELL_NIXPKGS;
  box.write("app/devshell.toml", `packages = ["hello"]\nnixpkgs.url = "${url}"`);
  box.must(["devshell", "allow"], { cwd: "app" });
  const t = await hooked(box, "bash", { cwd: "app", trace: true });
  expect(await t.processes("true")).toMatchObject({ output: "", forks: 0 });
  expect(await t.run("hello")).toBe("Hello, world!");
  expect([box.exists("app/devshell.lock"), status(box).trust]).toEqual([true, "allowed"]);
});

test("a trust record of format 1 opens, and a newer one is refused", () => {
  const box = allowed({ "app/devshell.toml": "" });
  const path = box.must(["sh", "-c", 'echo "$HOME"/.local/share/devshell/trust/*/record.json']);
  const files = { "devshell.toml": "e3b0c44298fc1c149afbf4c8996fb924", "devshell.lock": null };
  const record = { version: 1, folder: box.path("app"), mode: "content", versions: [{ files, dotenvNames: [] }] };
  box.write(path, JSON.stringify(record));
  expect(status(box).allowed).toBe(true);
  box.write(path, JSON.stringify({ ...record, version: 2 }));
  expect(box.devshell("allow", { cwd: "app" })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("a newer devshell"),
  });
});

test("another project put at an allowed path does not meet the old one's steps", () => {
  const box = allowed({ "app/devshell.toml": version("one") });
  box.write("new/devshell.toml", version("two"));
  box.must(["sh", "-c", "mv app old && mv new app"]);
  expect(status(box).trust).toBe("unknown");
});

test("a new worktree is allowed although it lacks the personal file", () => {
  const box = allowed({
    "app/devshell.toml": version("one"),
    "app/devshell.local.toml": "env.A = 1",
    "app/.gitignore": "*.local.toml",
  });
  box.commit("app");
  box.must(["git", "worktree", "add", "../linked"], { cwd: "app" });
  expect(status(box, "linked").allowed).toBe(true);
  box.write("linked/devshell.local.toml", "env.A = 2");
  expect(status(box, "linked").allowed).toBe(false);
});

test("a watched .env stays out of the cache", () => {
  const box = allowed({
    "app/devshell.toml": `devshell.watch = [".env"]\nshells.n.devshell.dotenv = [".env"]`,
    "app/.env": "A=a-secret",
  });
  expect(box.bash('grep -rl a-secret "$HOME"')).toMatchObject({ stdout: "", code: 1 });
});
