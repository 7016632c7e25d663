import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { addPackage, listedPackages, removePackage } from "../../src/edit/toml/packages.ts";

const draft = (text, shell?) => ({ file: "/devshell.toml", text, shell });
const add = (text, name = "x", inMenu = false, shell?) => addPackage(draft(text, shell), name, inMenu).text;
const remove = (text, name = "x", shell?) => removePackage(draft(text, shell), name);
const LINE_BREAKS = ["\n", "\r\n", "\r"];

/** Each case is the text after the edit, with what was added between « and ». */
function eachLayout(cases, check) {
  test.each(Object.entries<string>(cases))("%s", (_, marked) => {
    for (const lineBreak of marked.replace(/«[^»]*»/g, "").includes("\n") ? LINE_BREAKS : ["\n"]) {
      const text = marked.replaceAll("\n", lineBreak);
      check(text.replace(/«[^»]*»/g, ""), text.replace(/[«»]/g, ""));
    }
  });
}

describe("add follows the list's layout, and remove undoes it", () => {
  eachLayout(
    {
      empty: `packages = [«"x"»]\n`,
      "empty, padded": `packages = [ «"x" »]\n`,
      "empty, on two lines": `packages = [\n«  "x",\n»]\n`,
      "only comments": `packages = [\n    # "a", ]\n«    "x",\n»]\n`,
      "one line": `[devshell]\npackages = ["a", "b"«, "x"»] # tools\n`,
      "one line, padded": `devshell.packages = [ "a"«, "x"» ]`,
      "one line, tight, with a last comma": `packages = ["a","b"«,"x"»,]\n`,
      "a line each": `packages = [\n\t"a",\n\t"b", # why\n«\t"x",\n»\t# "c",\n]\n`,
      "no last comma": `packages = [\n  "a"«,» # why, really\n«  "x"\n»]\n`,
      "bracket after the last": `packages = ["a",\n            "b"«,\n            "x"»]\n`,
      "several on a line": `packages = [\n  "a", "b"«, "x"»\n]\n`,
      "commas first": `packages = [ "a"\n           , "b"\n«           , "x"\n»]\n`,
      "single quotes": `packages = ['a'«, 'x'»]\n`,
      "tables as items": `packages = [\n  { name = "a", platforms = ["linux"] },\n«  "x",\n»]\n`,
      "in an inline table": `devshell = { name = "n", packages = ["a"«, "x"»] }\n`,
      "quoted keys": `["devshell"]\n'packages' = ["a"«, "x"»]\n`,
      "both spellings": `packages = ["a"]\n[devshell]\npackages = ["b"«, "x"»]\n`,
      "a list of tables": `[[devshell.packages]]\nname = "a"\n«\n[[devshell.packages]]\nname = "x"\n»\n[env]\nA = 1\n`,
      "a lookalike in a string": `motd = """\npackages = ["🔨"]\n"""\npackages = ["a"«, "x"»]\n`,
    },
    (before, after) => {
      expect(add(before)).toBe(after);
      expect(remove(after)).toBe(before);
    },
  );
});

describe("add starts a list where there is none", () => {
  eachLayout(
    {
      "an empty file": `«[devshell]\npackages = ["x"]\n»`,
      "other tables": `[env]\nA = 1\n«\n[devshell]\npackages = ["x"]\n»`,
      "no last line break": `env.A = 1 # one«\n\n[devshell]\npackages = ["x"]»`,
      "an empty table": `[devshell] # ours\n«packages = ["x"]\n»\n[env]\n`,
      "a table": `[devshell]\n  name = "n" # why\n«  packages = ["x"]\n»[devshell.startup.a]\ntext = ""\n`,
      "only a subtable": `[devshell.startup.a]\ntext = ""\n«\n[devshell]\npackages = ["x"]\n»`,
      "dotted keys": `devshell.menu = { width = 9 }\n«devshell.packages = ["x"]\n»[env]\n`,
      "an inline table": `devshell = { name = "n"«, packages = ["x"]» }\n`,
      "only a named shell's": `[shells.ci]\npackages = ["a"]\n«\n[devshell]\npackages = ["x"]\n»`,
    },
    (before, after) => expect(add(before)).toBe(after),
  );
});

describe("add --command follows the menu's form, and remove undoes it", () => {
  eachLayout(
    {
      "no menu": `packages = []\n«\n[[commands]]\npackage = "x"\n»`,
      tables: `[[commands]]\npackage = "a"\n# help = "b"\n«\n[[commands]]\npackage = "x"\n»\n# variables\n[env]\n`,
      "no last line break": `[[commands]]\npackage = "a"«\n\n[[commands]]\npackage = "x"»`,
      "a list": `commands = ["a"«, { package = "x" }»]\n`,
      categories: `[commands]\ntools = ["a"]\n«\n[[commands."general commands"]]\npackage = "x"\n»`,
      "the general category": `commands."general commands" = ["a"«, { package = "x" }»]\n`,
    },
    (before, after) => {
      expect(add(before, "x", true)).toBe(after);
      expect(remove(after)).toBe(before);
    },
  );
});

describe("remove takes out any item, and keeps the comments", () => {
  eachLayout(
    {
      first: `packages = [«"x", »"a"]\n`,
      middle: `packages = ["a"«, "x"», "b"]\n`,
      "with a comment": `packages = [\n  # above\n  «"x", »# beside\n  "a",\n]\n`,
      "first, with commas first": `packages = [ «"x"\n  , »"a"\n  ]\n`,
      "middle, with commas first": `packages = [ "a"\n«  , "x"\n»  , "b"\n  ]\n`,
      "twice, once with pkgs.": `packages = [«"pkgs.x", »"a"«, "x"»]\n`,
      "any version": `packages = ["a"«, "x@1.2"»]\n`,
      "a table": `packages = [«{ name = "x", priority = 1 }, »"xy"]\n`,
      "short menu entries": `commands.tools = [«"x", ["help", "x"], »["x", "a"]]\n`,
      "a menu table": `[env]\n«\n[[commands]]\nhelp = """\nh"""\n»# why\n«package = "x"\n»`,
      "not a script": `[[commands]]\nname = "n"\ncommand = "x"\npackage = "x"\n`,
    },
    (without, text) => expect(remove(text)).toBe(without),
  );
});

test("a named shell has lists of its own", () => {
  const text = `packages = ["x"]\n[shells.ci]\nenv.A = 1\n`;
  const added = add(text, "x", false, "ci");
  expect(added).toBe(`${text}\n[shells.ci.devshell]\npackages = ["x"]\n`);
  expect(listedPackages(draft(remove(added, "x", "ci")))).toEqual(["x"]);
  expect(add(`shells = { ci = {} }`, "x", false, "ci")).toBe(`shells = { ci = { devshell.packages = ["x"] } }`);
});

test("another version is replaced in place, and a listed package is not added again", () => {
  const text = `packages = [{ name = 'x@1', priority = 1 }, "pkgs.a"]\n`;
  expect(addPackage(draft(text), "x@2", false)).toEqual({ text: text.replace("x@1", "x@2"), replaced: "x@1" });
  for (const name of ["x", "x@1", "a", "pkgs.a"]) expect(add(text, name)).toBe(text);
});

test("in any layout, an edit changes only that item, and remove undoes add", () => {
  const gap = fc
    .array(fc.constantFrom(" ", "\t", "\n", "\n  ", ' # c, "]\n'), { maxLength: 3 })
    .map((pieces) => pieces.join(""));
  const layout = fc.record({
    items: fc.array(fc.tuple(gap, gap), { maxLength: 4 }),
    lastComma: fc.boolean(),
    end: gap,
    lineBreak: fc.constantFrom(...LINE_BREAKS),
    name: fc.string({ minLength: 1, unit: fc.constantFrom(..."x'\"\\#,]$ é") }),
  });
  const property = fc.property(layout, ({ items, lastComma, end, lineBreak, name }) => {
    const names = items.map((_, index) => `p${index}`);
    const body = items.map(([before, after], index) => `${before}'p${index}'${after}`).join(",");
    const text = `packages = [${body}${lastComma && body ? "," : ""}${end}]\n`.replaceAll("\n", lineBreak);
    const added = add(text, name);
    expect(listedPackages(draft(added))).toEqual([...names, name]);
    expect(remove(added, name)).toBe(text);
    for (const gone of names) {
      const removed = remove(text, gone);
      expect(listedPackages(draft(removed))).toEqual(names.filter((other) => other !== gone));
      expect(removed.match(/#.*/g)).toEqual(text.match(/#.*/g));
    }
  });
  fc.assert(property, { seed: 8, numRuns: 1000 });
});
