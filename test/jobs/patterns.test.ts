import { expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { findMatches, matcherFor } from "../../src/host/patterns.ts";
import { sandbox } from "../harness/index.ts";

const FILES = [".x.ts", "Dockerfile", "a.ts", "app/[id].js", "src/Dockerfile", "src/b.ts", "src/deep/c.ts", "v/d.ts"];

test.each([
  [["*.ts"], [".x.ts", "a.ts", "src/b.ts", "src/deep/c.ts", "v/d.ts"]],
  [["./*.ts"], [".x.ts", "a.ts"]],
  [["Dockerfile"], ["Dockerfile"]],
  [["src/*"], ["src/Dockerfile", "src/b.ts"]],
  [["src/*/"], ["src/deep/c.ts"]],
  [["src/deep"], ["src/deep/c.ts"]],
  [["**/deep"], ["src/deep/c.ts"]],
  [["{v,src/deep}/*.ts"], ["src/deep/c.ts", "v/d.ts"]],
  [["!src/deep", "src/**/*.ts"], ["src/b.ts"]],
  [["src", "!src/*"], ["src/deep/c.ts"]],
  [["app/[id].js"], ["app/[id].js"]],
  [["."], FILES],
  [["nothing/**", ""], []],
])("%j matches the same in a list and on the disk", (patterns, expected) => {
  const box = sandbox(Object.fromEntries(FILES.map((name) => [name, ""])));
  expect(FILES.filter(matcherFor(patterns))).toEqual(expected);
  expect(findMatches(box.project, patterns).files).toEqual(expected);
});

test("a plain name can match at any depth", () => {
  expect(FILES.filter(matcherFor(["Dockerfile"], { namesAnywhere: true }))).toEqual(["Dockerfile", "src/Dockerfile"]);
});

test("the disk is listed only where a match can be", () => {
  const box = sandbox({ "node_modules/a.ts": "", "dist/x/b.ts": "", "src/c.ts": "" });
  symlinkSync("..", box.path("src/loop"));
  expect(findMatches(box.project, ["*.ts", "!dist", "gone/*"])).toEqual({
    files: ["src/c.ts"],
    folders: ["", "src"],
    missing: ["gone"],
  });
  expect(findMatches(box.project, ["node_modules/*.ts"]).files).toEqual(["node_modules/a.ts"]);
});

test("links to folders are followed on request, but not upwards, in circles or to what tools made", () => {
  const box = sandbox({ "src/a.ts": "", "../one/b.ts": "", "../two/c.ts": "", "../built/d.ts": "" });
  const links = {
    "src/shared": "../../one",
    "../one/two": "../two",
    "../two/one": "../one",
    "src/up": "..",
    "src/self": "self",
    "src/node_modules": "../../built",
    result: "../built",
  };
  for (const [link, target] of Object.entries(links)) symlinkSync(target, box.path(link));
  expect(findMatches(box.project, ["*.ts"]).files).toEqual(["src/a.ts"]);
  expect(findMatches(box.project, ["*.ts"], { followLinks: true }).files).toEqual([
    "src/a.ts",
    "src/shared/b.ts",
    "src/shared/two/c.ts",
    "src/shared/two/one/b.ts",
  ]);
});
