// What a shell leaves to the binary: child shells, values that something else changed, and copies that come back.
import { describe, expect, test } from "bun:test";
import { copyFileSync } from "node:fs";
import { BINARY, SHELLS } from "../harness/index.ts";
import { allowed, hooked, show } from "./scenario.ts";

const APP = `motd = ""\nenv = { FOO = "my-db", RAW = "ours", BUN_OPTIONS = "--version", PATH.prefix = "bin" }\n`;

describe.each([...SHELLS])("%s", (shell) => {
  test("a child shell takes back any bytes, Bun's variables, and a long dotenv file", async () => {
    const dotenv = Array.from({ length: 120 }, (_, index) => `KEY${index}=value-${index}`).join("\n");
    const box = allowed({ "app/devshell.toml": `${APP}devshell.dotenv = [".env"]`, "app/.env": dotenv });
    const t = await hooked(box, shell);
    await t.run(shell === "fish" ? "set -gx RAW a\\Xffb' %'" : "export RAW=$'a\\xffb %'");
    const snapshot = "env -0 | sort -z | grep -azv -e ^OLDPWD= -e ^_= -e ^SHLVL= | cksum";
    const before = await t.run(snapshot);
    await t.run("cd app");
    expect(await show(t, "KEY0", "KEY119")).toEqual(["value-0", "value-119"]);
    // The line in the rc file is the user's own, and does not clear Bun's variables.
    box.write({ "../bin/devshell-plain": `#!/bin/sh\nunset BUN_OPTIONS\nexec ${BINARY} "$@"` });
    box.must([
      "sh",
      "-c",
      "sed -i 's/devshell hook/devshell-plain hook/' ~/.bashrc ~/.zshrc ~/.config/fish/config.fish || :",
    ]);
    for (const line of [shell, "cd .."]) expect(await t.run(line)).toBe("");
    expect(await t.run(snapshot)).toBe(before);
  });

  test("a value that comes back after leaving is taken back, and watching for it starts no process", async () => {
    const t = await hooked(allowed({ "app/devshell.toml": APP }), shell, {
      trace: true,
      cwd: "app",
      env: { FOO: "own" },
    });
    // The two values have the same checksum.
    for (const line of ["export FOO=my_db", "cd .."]) expect(await t.run(line)).toBe("");
    expect(await show(t, "FOO", "RAW")).toEqual(["my_db", undefined]);
    expect(await t.processes("true")).toMatchObject({ forks: 0 });
    expect(await t.run("export FOO=my-db")).toBe(
      "devshell: took back FOO, which had the value of a project that you left",
    );
    expect([await t.run("export FOO=my-db"), ...(await show(t, "FOO"))]).toEqual(["", "my-db"]);
  });

  test("a changed PATH is taken back from a deleted folder, and without the binary the shell says what is left", async () => {
    const box = allowed({ "app/devshell.toml": APP, "gone/devshell.toml": APP });
    box.mkdir("~/bin");
    copyFileSync(BINARY, box.path("~/bin/devshell"));
    const PATH = `${box.path("~/bin")}:${box.pathWithout(/^devshell$/)}`;
    const t = await hooked(box, shell, { cwd: "gone", env: { PATH, TOP: box.project } });
    await t.run('export PATH="/mine:$PATH"');
    expect(await t.run("rm -r ../gone")).toBe("");
    await t.run('cd "$TOP"');
    expect(await show(t, "PATH")).toEqual([`/mine:${PATH}`]);

    for (const line of ["cd app", 'export PATH="/more:$PATH"']) await t.run(line);
    expect(await t.run("rm ~/bin/devshell; cd ..")).toContain("could not be taken back");
    expect([await t.run("true"), ...(await show(t, "FOO"))]).toEqual(["", undefined]);
    expect(await t.run("cd app")).toMatch(/^devshell: the devshell program is gone.*$/);
  });
});
