import { describe, expect, test } from "bun:test";
import { copyFileSync, readdirSync, renameSync, statSync, truncateSync, utimesSync } from "node:fs";
import { BINARY, SHELLS } from "../harness/index.ts";
import { allowed, hooked, show } from "./scenario.ts";

const QUIET = `devshell.motd = ""\n`;
const COUNT_ENTRIES = `devshell.startup.count.text = "echo entered"\n`;

describe.each([...SHELLS])("%s", (shell) => {
  test("notices an edit that keeps size and time, an import, and a new local file; not a touch", async () => {
    const box = allowed(
      { "app/devshell.toml": `imports = ["more.toml"]\n${QUIET}env.A = 1`, "app/more.toml": "env.B = 1" },
      "--always",
    );
    const t = await hooked(box, shell, { trace: true, cwd: "app" });
    const { atime, mtime } = statSync(box.path("app/devshell.toml"));
    box.write("app/devshell.toml", box.read("app/devshell.toml").replace("A = 1", "A = 2"));
    utimesSync(box.path("app/devshell.toml"), atime, mtime);
    await t.run("true");
    expect(await show(t, "A")).toEqual(["2"]);
    await t.run("echo 'env.B = 3' >more.toml");
    expect(await show(t, "B")).toEqual(["3"]);
    await t.run("echo 'env.B = 4' >devshell.local.toml");
    expect(await show(t, "B")).toEqual(["4"]);
    utimesSync(box.path("app/devshell.toml"), new Date(), new Date());
    expect(await t.processes("true")).toMatchObject({ forks: 0 });
    expect(box.nixCalls()).toEqual([]);
  });

  test("follows watched files of any bytes, and folders, but enters again only for new content", async () => {
    const box = allowed({
      "app/devshell.toml": `${QUIET}${COUNT_ENTRIES}devshell.watch = ["blob", "dir", "later"]`,
      "app/dir/deep/one": "1",
    });
    const blob = Buffer.from([0, 0xe9, 0, 0xff, 1, 0x7f, 39, 92, 10, 0, 0, 10, 10]);
    await Bun.write(box.path("app/blob"), blob);
    const t = await hooked(box, shell, { trace: true, cwd: "app" });
    expect(await t.processes("true")).toMatchObject({ forks: 0 });
    expect(await t.run("touch blob dir dir/deep/one; echo '# a comment' >notes")).toBe("");
    for (const change of ["echo >>blob", "echo 2 >dir/deep/one", "echo >dir/new", "rm dir/new", "echo >later"]) {
      expect([change, await t.run(change)]).toEqual([change, "entered"]);
    }
    expect(await t.processes("true")).toMatchObject({ forks: 0 });
  });

  test("a broken config keeps the last good environment, and says so once", async () => {
    const box = allowed({ "app/devshell.toml": `${QUIET}${COUNT_ENTRIES}env.A = 1\n` }, "--always");
    const t = await hooked(box, shell, { cwd: "app" });
    const output = await t.run("echo 'pakages = []' >>devshell.toml");
    expect(output).toContain("did you mean `packages`?");
    expect(output).toContain("keeping the last good environment");
    expect(output).not.toContain("entered");
    expect(await t.run("true")).toBe("");
    expect(await show(t, "A", "DEVSHELL_STALE")).toEqual(["1", "1"]);
    expect(await t.run("devshell status")).toContain("stale:   yes: unknown key `pakages`");

    const other = await hooked(box, shell, { cwd: "app" });
    expect(other.greeting).toContain("keeping the last good environment");
    expect(await show(other, "A", "DEVSHELL_STALE")).toEqual(["1", "1"]);

    expect(await t.run("sed -i /pakages/d devshell.toml")).toBe("");
    expect(await show(t, "A", "DEVSHELL_STALE")).toEqual(["1", undefined]);
  });

  test("a failed build is tried again only after a change or `devshell reload`", async () => {
    const box = allowed({ "app/devshell.toml": `${QUIET}env.A = 1\n` }, "--always");
    const t = await hooked(box, shell, { cwd: "app" });
    expect(await t.run(`echo 'packages = ["failing"]' >>devshell.toml`)).toContain("failed to build");
    box.nixCalls();
    await t.run("cd ..");
    await t.run("cd app");
    expect(box.nixCalls()).toEqual([]);
    expect(await show(t, "A", "DEVSHELL_STALE")).toEqual(["1", "1"]);
    expect(await t.run("devshell reload")).toContain("failed to build");
    expect(box.nixCalls()).toHaveLength(1);
  });

  test("a blocking reload waits, and Ctrl-C keeps the last good environment", async () => {
    const box = allowed({ "app/devshell.toml": `${QUIET}devshell.reload = "blocking"\nenv.A = 1\n` }, "--always");
    const t = await hooked(box, shell, { cwd: "app", env: { DEVSHELL_PROMPT_WAIT: "0" } });
    t.start(`echo 'packages = ["slow"]' >>devshell.toml`);
    await t.waitFor("building slow");
    const output = (await t.interrupt()) + (await t.run("true"));
    expect(output.split("the build was interrupted")).toHaveLength(2);
    box.nixCalls();
    expect(await show(t, "A", "DEVSHELL_STALE")).toEqual(["1", "1"]);
    expect(box.nixCalls()).toEqual([]);
  });

  test("Ctrl-C in a startup step is said once, and not retried", async () => {
    // The child speaks, so that the signal cannot fall between bash's echo and its fork.
    const box = allowed({
      "app/devshell.toml": `${QUIET}devshell.startup.s.text = "sh -c 'echo waiting; exec sleep 99'"`,
    });
    const t = await hooked(box, shell);
    t.start("cd app");
    await t.waitFor("waiting");
    const output = (await t.interrupt()) + (await t.run("true"));
    expect(output.split("did not finish")).toHaveLength(2);
    expect(await show(t, "DEVSHELL_STALE")).toEqual(["1"]);
  });

  test("manual reload only announces a change that needs Nix", async () => {
    const box = allowed({ "app/devshell.toml": `${QUIET}devshell.reload = "manual"\n` }, "--always");
    const t = await hooked(box, shell, { cwd: "app" });
    expect(await t.run("echo 'env.A = 1' >>devshell.toml")).toBe("");
    expect(await t.run(`echo 'packages = ["hello"]' >>devshell.toml`)).toContain("devshell reload");
    expect(box.nixCalls()).toEqual([]);
    await t.run("devshell reload");
    expect(await t.run("hello")).toBe("Hello, world!");
    expect(await show(t, "A", "DEVSHELL_STALE")).toEqual(["1", undefined]);
  });

  test("a deleted cache, a cut-off script and a replaced binary are all made good", async () => {
    const box = allowed({ "app/devshell.toml": `${QUIET}commands = [{ name = "hi", command = "echo hi" }]` });
    box.mkdir("~/bin");
    copyFileSync(BINARY, box.path("~/bin/devshell"));
    const t = await hooked(box, shell, {
      trace: true,
      cwd: "app",
      env: { PATH: `${box.path("~/bin")}:${box.env.PATH}` },
    });
    const cache = box.path("~/.cache/devshell");
    box.delete(cache);
    await t.run("true");
    expect(await t.run("hi")).toBe("hi");

    const state = `${cache}/projects${box.path("app")}/.devshell`;
    await t.run("cd ..");
    for (const name of readdirSync(state).filter((file) => file.startsWith("hook-")))
      truncateSync(`${state}/${name}`, 700);
    expect(await t.run("cd app")).toBe("");
    expect(await t.run("hi")).toBe("hi");

    copyFileSync(BINARY, box.path("~/bin/older"));
    utimesSync(box.path("~/bin/older"), 1000, 1000);
    renameSync(box.path("~/bin/older"), box.path("~/bin/devshell"));
    expect((await t.processes("true")).execs.join()).toContain("devshell");
    expect(await t.processes("true")).toMatchObject({ forks: 0 });
  });

  test("dotenv values are read at each change, and stored nowhere", async () => {
    const box = allowed({
      "app/devshell.toml": `${QUIET}devshell.dotenv = [".env", ".env.local"]\nenv.URL.eval = "db://$TOKEN"`,
      "app/.env": "TOKEN=first-secret",
    });
    const t = await hooked(box, shell, { cwd: "app" });
    expect(await show(t, "URL")).toEqual(["db://first-secret"]);
    box.write("app/.env.local", "TOKEN=second-secret\nNODE_OPTIONS=evil");
    expect(await t.run("true")).toContain("`NODE_OPTIONS`, which waits for `devshell allow`");
    expect(await show(t, "URL", "NODE_OPTIONS")).toEqual(["db://second-secret", undefined]);
    box.write("app/.env.local", "TOKEN=second-secret\nNEW=1");
    await t.run("devshell allow");
    expect(await show(t, "NEW", "DEVSHELL_STALE")).toEqual(["1", undefined]);
    expect(box.bash('grep -rl -e -secret "$HOME/.cache/devshell" "$HOME/.local/share/devshell"')).toMatchObject({
      stdout: "",
      code: 1,
    });
  });
});

test("zsh, which skips files that have long been untouched, still sees an older one put in their place", async () => {
  const box = allowed({
    "app/devshell.toml": `${QUIET}devshell.dotenv = [".env"]`,
    "app/.env": "A=1",
  });
  const t = await hooked(box, "zsh", { cwd: "app" });
  // Only a file whose change time lies two seconds back is skipped.
  await t.run("sleep 2");
  await t.run("true");
  box.write("app/.env", "A=2");
  utimesSync(box.path("app/.env"), 1000, 1000);
  await t.run("true");
  expect([await show(t, "A"), await t.run("rm .env"), await show(t, "A")]).toEqual([["2"], "", [undefined]]);
});

test("several terminals share one build", async () => {
  const box = allowed({ "app/devshell.toml": QUIET }, "--always");
  const terminals = await Promise.all(SHELLS.map((shell) => hooked(box, shell, { cwd: "app" })));
  box.append("app/devshell.toml", `packages = ["slow"]`);
  await Promise.all(terminals.map((t) => t.run("true")));
  expect(box.nixCalls().map((line) => line.split(" ")[0])).toEqual(["nix-instantiate", "nix-store"]);
  for (const t of terminals) expect(await t.run("command -v slow")).toEndWith("/bin/slow");
});
