import { describe, expect, test } from "bun:test";
import { rmSync, statSync, symlinkSync, utimesSync } from "node:fs";
import { SHELLS } from "../harness/index.ts";
import { allowed, hooked, show } from "./scenario.ts";

const CONFIG = `devshell.motd = ""\ndevshell.dotenv = [".env", ".env.local"]\n`;

describe.each([...SHELLS])("%s", (shell) => {
  test("enters with dotenv files without a process, and the cache holds no value", async () => {
    const lines = [
      "# café, a hush-comment",
      "",
      "export A=hush-a # a comment",
      'B="hush b: $(touch ran) `x` *"\r',
      "C='hush-$c'",
      "URL=hush://${A}/${OUTER}/${NOPE:-hush-default}",
      "EMPTY=",
    ];
    const box = allowed({
      "app/devshell.toml": CONFIG,
      "app/.env": lines.join("\n"),
      "app/.env.local": "A=hush-local",
    });
    const t = await hooked(box, shell, { trace: true, env: { OUTER: "outer" } });
    expect(await t.processes("cd app")).toMatchObject({ output: "", forks: 0 });
    expect(await show(t, "A", "B", "C", "URL", "EMPTY")).toEqual([
      "hush-local",
      "hush b: $(touch ran) `x` *",
      "hush-$c",
      "hush://hush-a/outer/hush-default",
      "",
    ]);
    expect(box.bash('grep -rl hush "$HOME/.cache/devshell" "$HOME/.local/share/devshell"').stdout).toBe("");
  });

  test("a value that cannot be cut from its line comes from the binary", async () => {
    const box = allowed({ "app/devshell.toml": CONFIG, "app/.env": `A="it's\\nhush"\nB=é-hush` });
    const t = await hooked(box, shell, { cwd: "app" });
    expect(await show(t, "A", "B")).toEqual(["it's\nhush", "é-hush"]);
    expect(box.bash('grep -rl hush "$HOME/.cache/devshell"').stdout).toBe("");
  });

  test("another file of the same time is read anew, and its text stays text", async () => {
    const box = allowed({
      "app/devshell.toml": CONFIG,
      "app/.env": "A=first",
      "app/dev": "A=dev",
      "app/prod": "A=pro",
    });
    const t = await hooked(box, shell);
    const replace = (text) => {
      const { mtimeMs } = statSync(box.path("app/.env"));
      box.write("app/.env", text);
      utimesSync(box.path("app/.env"), mtimeMs / 1000, mtimeMs / 1000);
    };
    for (const value of ["a-longer-one", "x';echo no'x"]) {
      replace(`A=${value}`);
      expect([await t.run("cd app"), ...(await show(t, "A"))]).toEqual(["", value]);
      await t.run("cd ..");
    }
    await t.run("cd app");
    for (const name of ["dev", "prod"]) {
      utimesSync(box.path(`app/${name}`), 1, 1);
      rmSync(box.path("app/.env"));
      symlinkSync(name, box.path("app/.env"));
      await t.run("true");
      expect(await show(t, "A")).toEqual([name.slice(0, 3)]);
    }
  });
});
