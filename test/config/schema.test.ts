import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { referencePage } from "../../scripts/lib/reference.ts";
import { sandbox } from "../harness/index.ts";

const printedSchema = (box = sandbox()) => JSON.parse(box.must(["devshell", "schema"]));
const hasValidator = Bun.spawnSync(["python3", "-c", "import jsonschema"], { env: process.env }).success;

test("docs/reference.md is what scripts/reference makes from the schema", () => {
  const page = readFileSync(`${import.meta.dir}/../../docs/reference.md`, "utf8");
  expect(page, "run scripts/reference").toBe(referencePage(printedSchema()));
});

test("every key has a description, and none stands beside a $ref, where editors would miss it", () => {
  const faulty: string[] = [];
  JSON.stringify(printedSchema(), (key, value) => {
    if (value?.$ref && Object.keys(value).length > 1) faulty.push(key);
    if (key === "properties")
      faulty.push(...Object.keys(value).filter((name) => !value[name].description && !value[name].$ref));
    return value;
  });
  expect(faulty).toEqual([]);
});

test.skipIf(!hasValidator)("a real validator and `check` agree", () => {
  const cases = {
    'packages = ["jq", { name = "a", priority = 1 }]\n[shells.ci.env]\nA.eval = "$B"': true,
    '[[commands.tools]]\npackages.a.b = ["help", "jq"]\n[git.hooks.pre-commit]\ntext = "true"': true,
    '[[env]]\nname = "A"\nvalue = 1\n[serviceGroups.g.services.s]\ncommand = "true"': true,
    'devshell.pakages = ["jq"]': false,
    'devshell.reload = "never"': false,
    "[[commands]]\npackages.a.b.c = 1": false,
    "shells.ci.language.python.venv = 1": false,
  };
  const box = sandbox();
  const stdin = JSON.stringify([printedSchema(box), Object.keys(cases).map((text) => Bun.TOML.parse(text))]);
  const program = `import json, sys, jsonschema
schema, configs = json.load(sys.stdin)
jsonschema.Draft7Validator.check_schema(schema)
print(json.dumps([jsonschema.Draft7Validator(schema).is_valid(config) for config in configs]))`;
  expect(JSON.parse(box.must([Bun.which("python3"), "-c", program], { stdin }))).toEqual(Object.values(cases));
  for (const [text, isValid] of Object.entries(cases)) {
    box.write("devshell.toml", text);
    expect(box.devshell("check").code, text).toBe(isValid ? 0 : 1);
  }
});
