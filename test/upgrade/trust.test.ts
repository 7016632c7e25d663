// What a release recorded as allowed or denied holds.
import { expect, test } from "bun:test";
import { HOOK, sandbox } from "../harness/index.ts";
import { afterEachRelease, upgrade } from "./releases.ts";

afterEachRelease((release) => {
  test("what was allowed, denied or changed since stays so", async () => {
    const shell = `with import <nixpkgs> { }; mkShell { WHERE = import ./where.nix; }`;
    const box = release.installIn(
      sandbox({
        "allowed/devshell.toml": `env.WHERE = "allowed"`,
        "nix/devshell.toml": `from.file = "shell.nix"`,
        "nix/shell.nix": shell,
        "nix/where.nix": `"nix"`,
        "changed/devshell.toml": `env.WHERE = "before"`,
        "denied/devshell.toml": `env.WHERE = "denied"`,
      }),
    );
    box.env.NIX_PATH = `nixpkgs=${box.copyPkgs()}`;
    for (const cwd of ["allowed", "nix", "changed"]) box.must(["devshell", "allow"], { cwd });
    box.must(["devshell", "deny"], { cwd: "denied" });
    box.write("changed/devshell.toml", `env.WHERE = "after"`);

    upgrade(box);
    const t = await box.terminal("bash", { rc: HOOK.bash, cwd: "~/" });
    const seen = [];
    for (const folder of ["allowed", "nix", "changed", "denied"]) {
      await t.run(`cd ${box.path(folder)}`);
      seen.push(await t.run('echo "[$WHERE]"'));
    }
    expect(seen).toEqual(["[allowed]", "[nix]", "[before]", "[]"]);
  });

  test("the hook takes no file that changed after it was allowed, and says what waits", async () => {
    const box = release.installIn(
      sandbox({
        "app/devshell.toml": `from.file = "shell.nix"`,
        "app/shell.nix": "with import <nixpkgs> { }; mkShell { WORD = builtins.readFile ./word; }",
        "app/word": "before",
      }),
    );
    box.env.NIX_PATH = `nixpkgs=${box.copyPkgs()}`;
    box.must(["devshell", "allow"], { cwd: "app" });
    box.write("app/word", "after");

    upgrade(box);
    const t = await box.terminal("bash", { rc: HOOK.bash });
    expect(await t.run("cd app")).toEndWith("devshell: word changed, and waits for `devshell allow`");
    // What the release had cached is not used, and evaluating again would read the changed file.
    expect(await t.run('echo "[$WORD]"')).toBe("[]");
    await t.run("devshell allow");
    expect(await t.run("echo $WORD")).toBe("after");
  });
});
