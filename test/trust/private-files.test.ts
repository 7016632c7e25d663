// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are Nix code
import { expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";
import { defaultShell, flake } from "../nix-shells/fixtures.ts";

test.each([false, true])("no secret beside a flake outside git reaches the store (awkward: %p)", (awkward) => {
  const secrets = [".env", "api/.env.local", "own.env", ".data/db/rows", "var/db", "devshell.local.toml"];
  const box = sandbox(Object.fromEntries(secrets.map((file) => [file, "# hunter2\n"])), { awkward });
  box.copyPkgs();
  box.write({
    "devshell.toml":
      'from.flake = "."\ndevshell.dotenv = ["own.env"]\npackages = [".#tool"]\nenv.PRJ_DATA_DIR.eval = "$PRJ_ROOT/var"',
    "flake.nix": flake(
      box,
      `${defaultShell('WORD = import ./word.nix; ALL = "${self}";')} packages.\${system}.tool = pkgs.hello;`,
    ),
    "word.nix": '"one"',
    ".env.example": "",
  });
  box.must(["devshell", "allow"]);
  expect(box.must(["devshell", "run", "sh", "-c", 'echo $WORD; ls -A "$ALL"'])).toMatch(/^one\n[\s\S]*\.env\.example/);
  expect([box.exists("flake.lock"), box.must(["devshell", "status"])]).toEqual([
    true,
    expect.not.stringContaining("changed"),
  ]);
  box.write("word.nix", '"two"');
  expect(box.must(["devshell", "run", "printenv", "WORD"])).toBe("two");
  expect(box.must(["devshell", "develop", "-c", "printenv", "WORD"])).toBe("two");
  expect(box.devshell("develop", ".#none", "-c", "true").stderr).toContain("its shells are `default`");
  expect(box.run(["grep", "-rl", "hunter2", box.store]).stdout).toBe("");
});
