import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { parseEnv } from "../harness/any-text.ts";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";
import { activate, DIRENV_HOOK, MISE_HOOK, RC_FILE, withNeighbours } from "./neighbours.ts";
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

test("`run` gives the same variables with and without a bash", () => {
  const box = allowed({ "app/devshell.toml": CONFIG });
  Object.assign(box.env, ENV, { L1: "/old::/old", L3: "old" });
  const variables = (...argv) =>
    box
      .must([...argv, "env", "-0"], { cwd: "app" })
      .split("\0")
      .filter((entry) => !/^(_|_DEVSHELL_UNDO|SHLVL|OLDPWD|PWD)=/.test(entry))
      .sort();
  const throughBash = variables("devshell", "run", "--unset", "NOTHING");
  expect(variables("devshell", "run")).toEqual(throughBash);
  // A nested call first takes back what the outer one did, whichever of the two ways each of them goes.
  for (const outer of [[], ["--unset", "NOTHING"]])
    for (const inner of [[], ["--unset", "NOTHING"]])
      expect(variables("devshell", "run", ...outer, "devshell", "run", ...inner)).toEqual(throughBash);
  // Without -s, strace cuts each argument at 32 characters.
  const started = (...flags) =>
    box.run(["strace", "-f", "-s", "4096", "-e", "trace=execve", "devshell", "run", ...flags, "true"], { cwd: "app" })
      .stderr;
  expect(started("--unset", "NOTHING")).toContain("launch.bash");
  expect(started()).not.toContain("launch.bash");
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

  test("each kind of child process takes back what this shell has entered", async () => {
    const copies = [...values, ["LONG", "aZ9-é".repeat(200)]].map(([variable, value]) => [`${variable}_COPY`, value]);
    const config = copies.map(([variable]) => `${variable}.eval = "$FROM_${variable}"`).join("\n");
    const box = allowed({ "app/devshell.toml": `${CONFIG}\n${config}`, "other/devshell.toml": "" });
    const originals = { ...ENV, L1: "/old::/old", L3: "old %41 \\n", V1: ENV.ODD, V2: "" };
    Object.assign(
      box.env,
      originals,
      Object.fromEntries(copies.map(([variable, value]) => [`FROM_${variable}`, value])),
    );
    const t = await hooked(box, shell, { cwd: "app" });
    await t.run("env -0 >../inside");
    const inside = parseEnv(box.read("inside"));
    expect(copies.map(([variable]) => [variable, inside[variable]])).toEqual(copies);

    const ofProject = (dump) =>
      Object.entries(parseEnv(dump))
        .filter(([variable]) => /^([EVL]\d|LONG)/.test(variable))
        .sort();
    const wanted = Object.entries(originals)
      .filter(([variable]) => /\d/.test(variable))
      .sort();
    for (const flags of [[], ["--unset", "NOTHING"]])
      expect(ofProject(box.must(["devshell", "run", ...flags, "env", "-0"], { cwd: "other", env: inside }))).toEqual(
        wanted,
      );
    for (const child of SHELLS) {
      const nested = await hooked(box, child, { env: inside });
      await nested.run("env -0 >outside");
      expect([child, ofProject(box.read("outside"))]).toEqual([child, wanted]);
    }
  });

  test.each(["virtualenv", "direnv", "mise"])(
    "in any order of steps beside %s, a project's values hold, and leave",
    async (tool) => {
      const project = (which, version) =>
        `motd = ""\ndevshell.dotenv = [".env"]\nenv = { PROFILE = "${which}", VERSION = "${version}", PATH.prefix = "bin" }`;
      const box = withNeighbours(
        sandbox({
          ...Object.fromEntries(
            ["a", "b"].flatMap((each) => [
              [`${each}/devshell.toml`, project(each, 0)],
              [`${each}/.env`, `TOKEN=secret-${each}`],
            ]),
          ),
          "a/sub/.envrc": "PATH_add theirs\nexport OWN=theirs",
          "a/sub/mise.toml": `[env]\nOWN = "theirs"\nTOKEN = "theirs"\n_.path = ["theirs"]`,
        }),
      );
      for (const cwd of ["a", "b"]) box.must(["devshell", "allow", "--always"], { cwd });
      box.must(["direnv", "allow"], { cwd: "a/sub" });
      const toolHook = { virtualenv: "", direnv: DIRENV_HOOK[shell], mise: MISE_HOOK[shell] }[tool];
      const t = await box.terminal(shell, {
        rc: `${HOOK[shell]}\n${toolHook}\nexport PROFILE=personal`,
        env: { TOP: box.project },
      });
      const step = fc.constantFrom(
        ...["a", "a/sub", "b", ".", "."].map((folder) => `cd ${folder}`),
        ...["dotenv", "config", "rc", "exec", "child", "exit"],
        ...(tool === "virtualenv" ? ["venv", "venv", "venv", "venv"] : []),
      );
      const history = [];
      const outer = [];
      let state = { folder: ".", venv: false, venvLeads: false };
      for (const [index, action] of fc
        .sample(step, { seed: Number(process.env.DEVSHELL_TEST_SEED ?? 7), numRuns: 45 })
        .entries()) {
        const which = state.folder[0];
        let line = "true";
        if (action.startsWith("cd ")) {
          const folder = action.slice(3);
          state = { ...state, folder, venvLeads: state.venvLeads && folder[0] === which };
          line = `cd "$TOP/${folder}"`;
        } else if (action === "venv") {
          line = state.venv ? "deactivate" : activate(box, shell);
          state = { ...state, venv: !state.venv, venvLeads: !state.venv };
        } else if (action === "exit") {
          line = outer.length > 0 ? "exit" : line;
          state = outer.pop() ?? state;
        } else if (action === "dotenv" || action === "config") {
          if (which !== ".")
            box.write(
              ...(action === "dotenv"
                ? [`${which}/.env`, `TOKEN=secret-${which}${index}`]
                : [`${which}/devshell.toml`, project(which, index)]),
            );
        } else {
          if (action === "child") outer.push(state);
          // `deactivate` is a function, which a new shell lacks.
          state = { ...state, venv: state.venv && action === "rc", venvLeads: false };
          line = { rc: `source ${RC_FILE[shell]}`, exec: `exec ${shell}`, child: shell }[action];
        }
        history.push(`${action}: ${line}`);
        await t.run(line);
        await t.run('env -0 >"$TOP/now"');
        const now = parseEnv(box.read("now"));
        const inside = state.folder === "." ? undefined : state.folder[0];
        const path = now.PATH.split(":");
        const ours = path.filter((folder) => /\/environments\/|\/[ab]\/bin$/.test(folder));
        // The neighbours' own notes may hold copies of ours.
        const copies = Object.entries(now).filter(
          ([variable, value]) => value?.includes("secret-") && !/MISE|DIRENV/.test(variable),
        );
        expect({
          history,
          profile: now.PROFILE,
          ours,
          copies: copies.map(([variable, value]) => `${variable}=${value}`),
          own: now.OWN,
          venvLeads: state.venvLeads && path[0] === box.path("../venv/bin"),
          bookkeeping: Object.keys(now).filter((variable) => variable.startsWith("_DEVSHELL")).length,
        }).toEqual({
          history,
          profile: inside ?? "personal",
          ours: inside ? [box.path(`${inside}/bin`), `${now.DEVSHELL_DIR}/bin`] : [],
          copies: inside ? [box.read(`${inside}/.env`)] : [],
          own: tool !== "virtualenv" && state.folder === "a/sub" ? "theirs" : undefined,
          venvLeads: state.venvLeads,
          bookkeeping: inside ? 5 : 1,
        });
      }
    },
  );
});
