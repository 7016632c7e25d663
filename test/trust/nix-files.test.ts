import { expect, test } from "bun:test";
import { HOOK, REAL_LIB, sandbox } from "../harness/index.ts";
import { IMPORT_PKGS, inside, SYSTEM, sandboxWithLib, tool } from "../packages/fixtures.ts";

const own = tool("own", "${import ./word.nix}");

// Each way into the project's Nix files, and in each a second file that only evaluating finds.
const WAYS = {
  "a package": { "devshell.toml": `devshell.packages = ["./own.nix"]`, "own.nix": `{ pkgs }: ${own}` },
  "an overlay": {
    "devshell.toml": `devshell.packages = ["own"]\nnixpkgs.overlays = ["./own.nix"]`,
    "own.nix": `pkgs: _: { own = ${own}; }`,
  },
  "the flake": {
    "devshell.toml": `devshell.packages = ["own"]`,
    "flake.nix": `{ outputs = _: let pkgs = ${IMPORT_PKGS} { }; in { devShells.${SYSTEM}.default.pkgs.own = ${own}; }; }`,
  },
  "a module": { "devshell.toml": `imports = ["own.nix"]`, "own.nix": `{ pkgs, ... }: { packages = [ (${own}) ]; }` },
};

for (const [way, files] of Object.entries(WAYS)) {
  const isModule = way === "a module";

  test.skipIf(isModule && !REAL_LIB)(
    `the hook watches the files of ${way}, and evaluates only what is allowed`,
    async () => {
      const box = (isModule ? sandboxWithLib : sandbox)({ ...files, "word.nix": `"one"` });
      box.commit();
      const terminal = await box.terminal("bash", { rc: HOOK.bash });
      expect(box.nixCalls()).toEqual([]);
      await terminal.run("devshell allow");
      expect(await terminal.run("own")).toBe("one");

      box.nixCalls();
      box.write("word.nix", `"two"`);
      expect(await terminal.run("true")).toContain("devshell allow");
      expect(await terminal.run("own")).toBe("one");
      expect(await terminal.run("devshell status")).toContain("word.nix");
      box.delete("~/.cache/devshell");
      await (await box.terminal("bash")).run("true");
      expect(box.nixCalls().filter((call) => call.startsWith("nix-instantiate"))).toEqual([]);

      await terminal.run("devshell allow");
      expect(await terminal.run("own")).toBe("two");
    },
  );
}

test("the hook does not evaluate a flake that appeared after `allow`", async () => {
  const { "flake.nix": flake, ...rest } = WAYS["the flake"];
  const box = sandbox({ ...rest, "word.nix": `"one"` });
  box.must(["devshell", "allow"]);
  box.write("flake.nix", flake);
  const terminal = await box.terminal("bash", { rc: HOOK.bash });
  expect(terminal.greeting).toContain("unknown package `own`");
  await terminal.run("devshell allow");
  expect(await terminal.run("own")).toBe("one");
});

test("a flake that gives no package needs no trust", async () => {
  const box = sandbox({ "devshell.toml": `devshell.packages = ["jq"]`, "flake.nix": "{ outputs = _: { }; }" });
  box.must(["devshell", "allow"]);
  box.append("flake.nix", "# edited");
  const terminal = await box.terminal("bash", { rc: HOOK.bash });
  expect(terminal.greeting).not.toContain("devshell allow");
  expect(await terminal.run("jq")).toBe("jq-1.7");
});

test("a file that a package only reads is watched and needs `allow`", async () => {
  const box = sandbox({ ...WAYS["a package"], "word.nix": "builtins.readFile ./word", word: "one" });
  box.must(["devshell", "allow"]);
  const terminal = await box.terminal("bash", { rc: HOOK.bash });
  expect(await terminal.run("own")).toBe("one");
  box.write("word", "two");
  expect(await terminal.run("true")).toContain("devshell allow");
  expect([await terminal.run("own"), inside(box, "own")]).toEqual(["one", "two"]);
  await terminal.run("devshell allow");
  expect(await terminal.run("own")).toBe("two");
});
