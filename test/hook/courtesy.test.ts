import { describe, expect, test } from "bun:test";
import { chownSync } from "node:fs";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";
import { allowed, hooked, show } from "./scenario.ts";

const MENU = `devshell.name = "demo"\n[[commands]]\nname = "greet"\ncommand = "true"\n`;
const SHORT = "devshell: entered demo; `menu` lists its commands";
const isRoot = process.geteuid() === 0;

describe.each([...SHELLS])("%s", (shell) => {
  test.each(["", `devshell.startup.s.text = "true"\n`])(
    "shows each version of the default MOTD once %s",
    async (step) => {
      const box = allowed(
        { "app/devshell.toml": step + MENU, "own/devshell.toml": `devshell.motd = "own"` },
        "--always",
      );
      const t = await hooked(box, shell);
      const again = async (folder) => (await t.run("cd ..")) + (await t.run(`cd ${folder}`));
      expect(await t.run("cd app")).toContain("greet");
      expect(await again("app")).toBe(SHORT);
      box.write("app/devshell.toml", `env.A = 1\n${step}${MENU}`);
      expect(await again("app")).toBe(SHORT);
      box.append("app/devshell.toml", 'help = "says hi"');
      expect([await again("app"), await again("app")]).toEqual([expect.stringContaining("says hi"), SHORT]);
      expect([await again("own"), await again("own")]).toEqual(["own", "own"]);
      await t.run("export DEVSHELL_NO_MOTD=1");
      expect(await again("app")).toBe("");
      expect((await hooked(box, shell, { cwd: "app" })).greeting).toContain("says hi");
    },
  );

  test("its notices about trust fit 80 columns and name the file", async () => {
    const folder = "a-project-with-a-long-name/and-a-folder-below-it";
    const box = sandbox({ [`${folder}/devshell.toml`]: `imports = ["more.toml"]`, [`${folder}/more.toml`]: "" });
    const t = await hooked(box, shell);
    const unknown = await t.run(`cd ${folder}`);
    await t.run("devshell allow");
    const changed = await t.run("echo 'env.A = 1' >more.toml");
    expect([unknown, changed]).toEqual([
      expect.stringContaining("devshell.toml"),
      expect.stringContaining("more.toml"),
    ]);
    expect(Math.max(unknown.length, changed.length)).toBeLessThanOrEqual(80);
    expect(await t.run("devshell reload")).toBe("devshell: more.toml changed, and waits for `devshell allow`");
  });

  test("an error is stated once", async () => {
    const t = await hooked(allowed({ "app/devshell.toml": "" }, "--always"), shell, { cwd: "app" });
    for (const line of ["echo 'pakages = []' >devshell.toml", "echo 'pakkages = []' >devshell.toml; devshell reload"])
      expect((await t.run(line)).split("unknown key")).toHaveLength(2);
  });

  test("says nothing about a cache that cannot be written", async () => {
    const box = sandbox({ "app/devshell.toml": `devshell.motd = ""\nenv.A = 1` }, { user: true });
    box.must(["devshell", "allow"], { cwd: "app" });
    box.must(["sh", "-c", 'chmod -R a-w "$HOME/.cache/devshell"']);
    box.onCleanup(() => box.run(["sh", "-c", 'chmod -R u+w "$HOME/.cache/devshell"']));
    const t = await hooked(box, shell);
    expect([await t.run("cd app"), ...(await show(t, "A"))]).toEqual(["", "1"]);
  });

  test.if(isRoot)("rests in another user's HOME, as after `su -m`", async () => {
    const box = allowed({ "app/devshell.toml": `devshell.startup.s.text = "echo ran"` });
    box.delete("~/.cache/devshell");
    chownSync(box.home, 12345, 12345);
    const t = await hooked(box, shell);
    expect([await t.run("cd app"), box.exists("~/.cache/devshell")]).toEqual(["", false]);
    for (const name of ["status", "doctor"])
      expect(await t.run(`devshell ${name}`)).toContain("belongs to another user");
    chownSync(box.home, 0, 0);
    expect((await hooked(box, shell, { cwd: "app" })).greeting).toContain("ran");
  });
});

test.if(isRoot)("`doctor` finds a folder that another user has left deep in the cache", () => {
  const box = allowed({ "app/devshell.toml": "" });
  const state = `${box.home}/.cache/devshell/projects${box.path("app")}/.devshell`;
  expect(box.devshell("doctor").code).toBe(0);
  chownSync(state, 12345, 12345);
  expect(box.devshell("doctor")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(`${state} belongs to another`),
  });
});

test.each([
  ["bash", "PROMPT_COMMAND='true'"],
  ["zsh", "precmd_functions=()"],
])("`doctor` notices that the rc file of %s has removed the hook", async (shell, rc) => {
  const t = await hooked(allowed({ "app/devshell.toml": "" }), shell, { rc, cwd: "app" });
  expect(await t.run("devshell doctor")).toMatch(/warning +shell hook .*has removed it/);
  expect(JSON.parse(await t.run("devshell status --json")).hook).toBeNull();
});

test("a Tab outside the project does not block the package's completion inside", async () => {
  const box = allowed({ "app/devshell.toml": `devshell.packages = ["completer"]` });
  const t = await hooked(box, "bash", { rc: "source /usr/share/bash-completion/bash_completion" });
  t.send("completer ap\t");
  await t.waitFor("completer app/");
  t.send("\x15");
  await t.run("cd app");
  t.send("completer a\t");
  await t.waitFor("pricot");
});

test("zsh writes nothing while an instant prompt collects the output, and all of it afterwards", async () => {
  const box = allowed({ "app/devshell.toml": `devshell.startup.s.text = "echo from-step"\n${MENU}` });
  const instantPrompt = `__p9k_instant_prompt_active=1; exec 8>&1 9>&2 >~/collected 2>&1
    ${HOOK.zsh}
    ready() { exec 1>&8 2>&9; unset __p9k_instant_prompt_active; PS1="$DEVSHELL_NAME> "; precmd_functions[-1]=() }
    precmd_functions+=(ready)`;
  const t = await box.terminal("zsh", { rc: instantPrompt, cwd: "app" });
  expect(await t.waitFor("prints this menu")).toMatch(/demo> .*from-step\n.*Welcome to demo/s);
  expect(box.read("~/collected")).toBe("");
});
