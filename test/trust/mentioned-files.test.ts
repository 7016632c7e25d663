// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are Nix code
import { expect, test } from "bun:test";
import { relative } from "node:path";
import { readFromDisk } from "../../src/config/inputs.ts";
import { mentionedFiles } from "../../src/nix/inputs/mentioned-files.ts";
import { sandbox } from "../harness/index.ts";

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
  const files = mentionedFiles([box.path("main.nix")], readFromDisk);
  expect(files && [...files.keys()].slice(1).map((path) => relative(box.project, path))).toEqual(expected);
});
