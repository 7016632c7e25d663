import { expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";

const box = sandbox({}, { shared: true });
const general = box.must(["devshell", "--help"]);
const names = general.split("\nFlags")[0].match(/(?<=^ {2})\S+/gm);

test("the general help has an example", () => {
  expect(names).toContain("init");
  expect(general).toMatch(/^Example:\n {2}devshell /m);
});

test.each(names)("%s has an example in its help", (name) => {
  const { stdout, code } = box.devshell(name, "--help");
  expect(code).toBe(0);
  expect(stdout.split("\nExample:\n")[1]?.split("\n\n")[0]).toMatch(new RegExp(`devshell ${name}\\b`));
});

test.each([
  ["biuld", "did you mean `build`?"],
  ["remvoe", "did you mean `remove`?"],
  ["docter", "did you mean `doctor`?"],
  ["complet", "did you mean `completions`?"],
  ["frobnicate", "`devshell run frobnicate` runs a command of the project"],
])("the mistyped %s gets a suggestion", (word, help) => {
  expect(box.devshell(word)).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining(help) });
});

test("the commands are listed in groups", () => {
  expect(general).toMatch(/^Change the project:\n {2}init /m);
  expect(general).not.toContain("hook-script");
});
