// The hook, env.bash, launchers and completions can all end up in one shell, where functions share one namespace.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { REPO } from "../harness/index.ts";
import { allowed, hooked, show } from "./scenario.ts";

const DEFINITION = /^( *)(?:function (_devshell\w*)|(_devshell\w*) ?\(\))/gm;

/** A file may define a name again inside a block, such as one for each version of the shell. */
function definedTwice(files: Record<string, string>): string[] {
  const places = Object.entries(files).flatMap(([file, text]) => {
    const all = Array.from(text.matchAll(DEFINITION), ([, indent, a, b]) => ({ name: a ?? b, file, indent }));
    return all.filter(({ name, indent }, index) => !indent || all.findIndex((each) => each.name === name) === index);
  });
  return [...Map.groupBy(places, ({ name }) => name)]
    .filter(([, found]) => found.length > 1)
    .map(([name, found]) => `${name}: ${found.map(({ file }) => file).join(", ")}`);
}

test.each(["{bash,sh}", "zsh", "fish"])("no function is defined twice in *.%s", (ending) => {
  const paths = [...new Bun.Glob(`src/**/*.${ending}`).scanSync(REPO)].sort();
  const files = Object.fromEntries(paths.map((path) => [path, readFileSync(`${REPO}/${path}`, "utf8")]));
  expect(definedTwice(files)).toEqual([]);
  expect(definedTwice({ ...files, stray: "_devshell_leave() { :; }" })).toEqual([expect.stringContaining("stray")]);
});

test("after `source env.bash`, the hook still finds a nix/devshell.toml", async () => {
  const box = allowed({ "one/devshell.toml": 'env.WHO = "one"' });
  box.write({ "two/nix/devshell.toml": 'env.WHO = "two"', "two/flake.nix": "{ outputs = { self }: { }; }" });
  box.must(["devshell", "allow"], { cwd: "two" });
  const t = await hooked(box, "bash", { cwd: "one" });
  for (const line of ['source "$DEVSHELL_DIR/env.bash"', "cd ..", "cd two"]) await t.run(line);
  expect(await show(t, "WHO")).toEqual(["two"]);
});
