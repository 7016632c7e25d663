// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are Nix code
import { expect, test } from "bun:test";
import { relative } from "node:path";
import { readFromDisk } from "../../src/config/inputs.ts";
import { namedFiles } from "../../src/nix/lock/named-files.ts";
import { sandbox } from "../harness/index.ts";
import { packages, pinnedProject, readLock, signedCache } from "./scenario.ts";

test.each([
  ["{ a = 1; } // { b = 4 / 2; }", []],
  ["[ ./a.txt dir/b.txt ]", ["a.txt", "dir/b.txt"]],
  ["callPackage ./dir { }", ["dir/default.nix", "a.txt"]],
  ['"./a.txt /bin/sh \\" ./gone" # ./gone\n/* ./gone */', []],
  ["'' ./gone ''${./gone} ''' \" ''", []],
  ["x'' ./a.txt", ["a.txt"]],
  ["\"x ${ { y = '' ${./a.txt} ''; }.y } ./gone\" + ./dir/b.txt", ["a.txt", "dir/b.txt"]],
  ["{ src = ./.; }", undefined],
  ["{ src = ./dir; }", undefined],
  ["./dir/${name}.txt", undefined],
  ["./gone", undefined],
  ["import <nixpkgs>", undefined],
  ["import /etc/x.nix", undefined],
  ["import ~/x.nix", undefined],
  ['builtins.getEnv "HOME"', undefined],
])("%j leads to %j", (source, expected) => {
  const box = sandbox({ "main.nix": source, "a.txt": "./gone", "dir/b.txt": "", "dir/default.nix": "../a.txt" });
  const files = namedFiles([box.path("main.nix")], readFromDisk);
  expect(files && [...files.keys()].slice(1).map((path) => relative(box.project, path))).toEqual(expected);
});

test("a package that reads a file which it does not name stays out of the lock", () => {
  const { box } = pinnedProject(packages("hello", "./tool.nix"));
  box.write({
    "tool.nix": `{ mkPackage }: mkPackage { pname = "tool"; scripts.tool = builtins.readFile (dirOf ./tool.nix + "/script"); }`,
    script: "echo one",
  });
  expect(box.devshell("lock").stderr).toContain("no store paths are recorded for `./tool.nix`");
  expect(Object.keys(readLock(box).packages)).toEqual(["bashInteractive (optional)", "hello"]);
  expect(box.must(["devshell", "run", "tool"])).toBe("one");
  expect(box.devshell("push", signedCache(box).pushUrl).stderr).toMatch(/pushed \d+ store paths to \S+\n$/);
  box.write("script", "echo two");
  expect(box.must(["devshell", "run", "tool"])).toBe("two");
});
