import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";
import { allowed, hooked, show } from "./scenario.ts";

const text = fc
  .array(fc.constantFrom(..."ab '\"\\\n\t!*?[]{}~#$`:;&|<>()=%é日🙂-"), { maxLength: 6 })
  .map((characters) => characters.join(""));
const name = fc.constantFrom("SET", "EMPTY", "UNSET", "ODD");
const plain = fc.stringMatching(/^[a-z*?!é:/.=-]{0,4}$/);
const reference = fc.oneof(
  name.map((variable) => `\${${variable}}`),
  name.map((variable) => `$${variable}/`),
  fc
    .tuple(name, fc.constantFrom(":-", "-", ":+", "+"), plain, name)
    .map(([a, operator, middle, b]) => `\${${a}${operator}${middle}$${b}}`),
);
const doubleQuoted = fc.array(
  fc.oneof(
    reference,
    text.map((value) => value.replace(/["\\$`]/g, "\\$&")),
  ),
  { maxLength: 3 },
);
const word = fc
  .array(
    fc.oneof(
      plain,
      reference,
      fc.constantFrom("~/", "$PWD/", "\\$", "\\ ", "\\\\"),
      text.map((value) => `'${value.replaceAll("'", "")}'`),
      doubleQuoted.map((parts) => `"${parts.join("")}"`),
    ),
    { maxLength: 4 },
  )
  .map((parts) => parts.join(""));

const ENV = { SET: "set value", EMPTY: "", ODD: "a'b\"c\\d\n* !é\n" };
const evals = fc.sample(word, { seed: 3, numRuns: 150 }).map((source, index) => [`E${index}`, source]);
const values = fc.sample(text, { seed: 4, numRuns: 50 }).map((value, index) => [`V${index}`, value]);
const lists = fc.sample(
  fc.array(fc.constantFrom("a", "./b/", "../c", ".", "", "~/d", "$SET", "$UNSET", "/e:f", "$ODD", "*"), {
    maxLength: 4,
  }),
  { seed: 5, numRuns: 30 },
);
const CONFIG = [
  'motd = ""\n[env]',
  ...evals.map(([variable, source]) => `${variable}.eval = ${JSON.stringify(source)}`),
  ...values.map(([variable, value]) => `${variable} = ${JSON.stringify(value)}`),
  ...lists.map(
    (items, index) =>
      `L${index} = { prefix = ${JSON.stringify(items)}, suffix = ["z", "a"]${index % 3 ? "" : ', separator = ", "'} }`,
  ),
].join("\n");

test("`run` gives the same variables and undo records with and without a bash", () => {
  const box = allowed({ "app/devshell.toml": CONFIG });
  Object.assign(box.env, ENV, { L1: "/old::/old", L3: "old" });
  const variables = (...argv) =>
    box
      .must([...argv, "env", "-0"], { cwd: "app" })
      .split("\0")
      .filter((entry) => !/^(_|SHLVL|OLDPWD|PWD)=/.test(entry))
      .sort();
  const throughBash = variables("devshell", "run", "--unset", "NOTHING");
  expect(variables("devshell", "run")).toEqual(throughBash);
  expect(variables("devshell", "run", "devshell", "run")).toEqual(throughBash);
  const started = box.run(["strace", "-f", "-e", "trace=execve", "devshell", "run", "true"], { cwd: "app" }).stderr;
  expect(started).not.toContain("launch.bash");
});

describe.each([...SHELLS])("%s", (shell) => {
  test("in-shell entry and entry through bash both give what bash itself gives", async () => {
    const box = allowed({ "app/devshell.toml": `${CONFIG}\n[shells.slow.env]\nFORCE.eval = "$(true)"` });
    Object.assign(box.env, ENV);
    const script = evals.map(([variable, source]) => `${variable}=${source}\nprintf '%s\\0' "$${variable}"`).join("\n");
    const expected = box.bash(script, { cwd: "app" }).stdout.split("\0").slice(0, -1);
    const listNames = lists.map((_, index) => `L${index}`);
    const viaRun = JSON.parse(box.must(["devshell", "export", "json"], { cwd: "app" }));
    const t = await hooked(box, shell, { trace: true });
    for (const [line, processes] of [
      ["cd app", 0],
      ["export DEVSHELL_USE=slow", 1],
    ]) {
      expect(Math.sign((await t.processes(line)).forks)).toBe(processes);
      expect(await show(t, ...evals.map(([variable]) => variable))).toEqual(expected);
      expect(await show(t, ...values.map(([variable]) => variable))).toEqual(values.map(([, value]) => value));
      expect(await show(t, ...listNames)).toEqual(listNames.map((variable) => viaRun[variable]));
    }
  });

  test("any sequence of entering, editing and leaving restores the shell", async () => {
    const setting = fc.oneof(
      text.map((value) => `value = ${JSON.stringify(value)}`),
      word.map((source) => `eval = ${JSON.stringify(source)}`),
      fc.constantFrom(
        "unset = true",
        'prefix = "bin"',
        'suffix = ["x", "y"]',
        'prefix = "-f"\nseparator = " "',
        'eval = "$(echo hi)"',
      ),
    );
    const config = fc
      .array(fc.tuple(fc.oneof(name, fc.constantFrom("MANPATH", "XDG_DATA_DIRS")), setting), { maxLength: 5 })
      .map((entries) => entries.map(([variable, how]) => `[[env]]\nname = "${variable}"\n${how}\n`).join(""));
    const folder = fc.constantFrom("a", "b", "a/in");
    const step = fc.oneof(
      fc.record({ cd: fc.oneof(folder, fc.constant(".")) }),
      fc.record({ edit: folder, config: fc.oneof(config, config, fc.constant("broken")) }),
    );
    const box = sandbox({ "a/devshell.toml": "", "b/devshell.toml": "", "a/in/devshell.toml": "" }, { awkward: true });
    for (const cwd of ["a", "b", "a/in"]) box.must(["devshell", "allow", "--always"], { cwd });
    const t = await box.terminal(shell, { rc: HOOK[shell], env: { ...ENV, TOP: box.project } });
    const snapshot = "env -0 | sort -z | grep -azv -e ^OLDPWD= -e ^_= | tr '\\0' '\\n'";
    const before = await t.run(snapshot);
    for (const steps of fc.sample(fc.array(step, { minLength: 8, maxLength: 8 }), { seed: 6, numRuns: 6 })) {
      for (const { cd, edit, config: content } of steps) {
        if (edit) box.write(`${edit}/devshell.toml`, content);
        await t.run(cd ? `cd "$TOP/${cd}"` : "true");
      }
      await t.run('cd "$TOP"');
      expect(await t.run(snapshot)).toBe(before);
    }
  });
});
