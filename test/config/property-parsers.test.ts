import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseToml } from "../../src/config/toml.ts";
import { parseWithPositions } from "../../src/config/toml-positions.ts";
import { REPO } from "../harness/index.ts";

const key = fc.constantFrom(...`a b c d e-f g 1 20 '3' "" "x.y" 'é' a.b b.c.d constructor "\\u0000"`.split(" "));
const scalar = fc.constantFrom(
  ..."1 -1 +1 -0 0 007 0x1F 0o7 0b1 1_000 9007199254740993 99999999999999999999".split(" "),
  ..."3.10 1e3 -0.0 1. .5 1e999 inf -inf nan true false True 1979-05-27 1979-02-30 07:32 1979-05-27T07:32:00Z".split(
    " ",
  ),
  ...['"a"', '"\\e\\x41\\u00e9"', '"\\u0000"', '"\\q"', '"\\ud800"', "'\\n'", '"\t"', '"\x7f"', '"\x01"'],
  ...['"""\na\\\n  b"""', '""""a"""""', "'''\n'a'\n'''", '"""a\\ b"""', "''", '"a'],
);
const gap = fc.constantFrom("", " ", "\t", "\n", " # note\n");
const { value, pair } = fc.letrec((tie) => ({
  value: fc.oneof(
    { weight: 5, arbitrary: scalar },
    fc
      .tuple(fc.array(tie("value"), { maxLength: 3 }), gap)
      .map(([items, space]) => `[${space}${items.join(`,${space}`)}]`),
    fc
      .tuple(fc.array(tie("pair"), { maxLength: 2 }), gap)
      .map(([pairs, space]) => `{${pairs.join(`,${space}`)}${space}}`),
  ),
  pair: fc.tuple(key, tie("value")).map(([name, item]) => `${name} = ${item}`),
}));
const line = fc.oneof(
  { weight: 4, arbitrary: pair },
  key.map((name) => `[${name}]`),
  key.map((name) => `[[${name}]]`),
  value.map((item) => `# ${item}`),
);

/** The whole tree with its order, places and spellings, or the error. */
function outcome(parser, text) {
  try {
    return JSON.stringify(parser("/x.toml", text), (_, item) => (item instanceof Map ? [...item] : item));
  } catch (error) {
    return { error: error.problems ?? error };
  }
}

test("the two TOML parsers agree on values, order, places, spellings and errors", () => {
  let accepted = 0;
  fc.assert(
    fc.property(fc.array(line, { maxLength: 5 }), (lines) => {
      const text = lines.join("\n");
      const expected = outcome(parseWithPositions, text);
      if (typeof expected === "string") accepted++;
      // The error must come from parsing, not from the first look at a place.
      else expect(() => parseToml("/x.toml", text)).toThrow();
      expect(outcome(parseToml, text)).toEqual(expected);
    }),
    { seed: Number(process.env.DEVSHELL_TEST_SEED ?? 1), numRuns: 4000 },
  );
  expect(accepted).toBeGreaterThan(1000);
});

test.each([
  ["env.PORT = 3000\\ndevshell.packages = ['hello']\\ndevshell.startup.a.text = 'true'", false],
  ["env.VERSION = 3.10", true],
])("planning %s loads the parser of positions: %p", (config, loads) => {
  const program = `
    globalThis.DEVSHELL_BUILD = "test";
    const { parseToml } = require("./src/config/toml.ts");
    const { mergeDocuments } = require("./src/config/merge.ts");
    const documents = { layers: [parseToml("/x.toml", "${config}")], problems: [], warnings: [], modules: [], shells: [], folder: "/" };
    require("./src/host/hash.ts").hashData(require("./src/plan/plan.ts").makePlan(mergeDocuments(documents, []), "/", []));
    console.log(Object.keys(require.cache).some((file) => file.includes("toml-eslint-parser")));`;
  const { stdout, stderr } = Bun.spawnSync([process.execPath, "-e", program], { cwd: REPO });
  expect(`${stdout}${stderr}`).toBe(`${loads}\n`);
});
