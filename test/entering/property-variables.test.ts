import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { escaped, parseEnv, sample, singleQuoted, texts, toml } from "../harness/any-text.ts";
import { HOOK, type Sandbox, SHELLS, sandbox } from "../harness/index.ts";

const TEXTS = texts(40);
const NAME = TEXTS.join("");

/** Every way to put a text into a variable, with the value that it must give. */
const config = [`devshell = { name = ${toml(NAME)}, dotenv = [".env"] }`, "[env]"];
const dotenv: string[] = [];
const wanted: Record<string, string> = { DEVSHELL_NAME: NAME };
for (const [n, text] of TEXTS.entries()) {
  const separator = TEXTS.at(-n - 1) ?? "";
  const folder = `/a${text.replace(/[:/]/g, "")}`;
  config.push(
    `T_VALUE${n} = ${toml(text)}`,
    // Fish splits a variable whose name ends in PATH.
    `T_EVAL${n}_PATH.eval = ${toml(`\${T_VALUE${n}}${singleQuoted(text)}`)}`,
    `T_TEXT${n} = { prefix = ["<", ${toml(escaped(`${text}>`))}], separator = ${toml(separator)} }`,
    `T_FOLDER${n}.suffix = ${toml(escaped(folder))}`,
  );
  dotenv.push(`T_DOTENV${n}="${text.replace(/["\\$]/g, "\\$&").replaceAll("\r", "\\r")}"`);
  Object.assign(wanted, {
    [`T_VALUE${n}`]: text,
    [`T_EVAL${n}_PATH`]: text + text,
    [`T_TEXT${n}`]: `<${separator}${text}>`,
    [`T_FOLDER${n}`]: folder,
    [`T_DOTENV${n}`]: text,
  });
}

function expectWanted(variables: Record<string, string>): void {
  const ours = Object.entries(variables).filter(([name]) => /^(T_|DEVSHELL_NAME$|INJECTED)/.test(name));
  expect(Object.fromEntries(ours)).toEqual(wanted);
}

function project(more = "", options = {}): Sandbox {
  return sandbox({ "app/devshell.toml": `${config.join("\n")}\n${more}`, "app/.env": dotenv.join("\n") }, options);
}

/** As the runner reads it: lines end in LF alone, and a block ends at the line that is its delimiter. */
function parseGithubEnv(text: string): Record<string, string> {
  const blocks = /(\w+)<<([^\n]+)\n([\s\S]*?)\n\2\n/y;
  const variables: Record<string, string> = {};
  while (blocks.lastIndex < text.length) {
    const [, name, , value] = blocks.exec(text) ?? expect.unreachable("text outside a block");
    variables[name] = value;
  }
  return variables;
}

describe("any text arrives unchanged in a variable", () => {
  const box = project("", { shared: true });
  const inApp = { cwd: "app" };
  const exported = (format: string, env = {}) => box.must(["devshell", "export", format], { ...inApp, env });

  test("under run", () => expectWanted(parseEnv(box.must(["devshell", "run", "env", "-0"], inApp))));

  test.each([...SHELLS])("exported for %s", (shell) => {
    box.write("exported", exported(shell));
    expectWanted(parseEnv(box.must([shell, "-c", "source ./exported; env -0"])));
  });

  test("exported as JSON", () => expectWanted(JSON.parse(exported("json"))));

  test("exported as dotenv, and read back", () => {
    box.write({ "reader/devshell.toml": `devshell.dotenv = [".env"]`, "reader/.env": exported("dotenv") });
    expectWanted(parseEnv(box.must(["devshell", "run", Bun.which("env") ?? "", "-0"], { cwd: "reader" })));
  });

  test("exported to $GITHUB_ENV", () => {
    exported("github", { GITHUB_ENV: box.path("github-env"), GITHUB_PATH: box.path("github-path") });
    expectWanted(parseGithubEnv(box.read("github-env")));
  });

  // With a startup step, zsh and fish get their variables from a bash.
  const routes = SHELLS.flatMap((shell) => ["no step", "a step"].map((step) => [shell, step] as const));
  test.each(routes)("entered by the hook in %s, with %s", async (shell, step) => {
    const own = project(step === "a step" ? `[bash]\nextra = ":"` : "");
    own.must(["devshell", "allow"], inApp);
    const t = await own.terminal(shell, { rc: HOOK[shell], env: { DEVSHELL_NO_MOTD: "1" } });
    await t.run("cd app");
    await t.run("env -0 >../inside; cd ..");
    await t.run("env -0 >outside");
    expectWanted(parseEnv(own.read("inside")));
    expect(Object.keys(parseEnv(own.read("outside"))).filter((name) => /T_[A-Z]+\d/.test(name))).toEqual([]);
  });
});

test("an eval gives what bash gives for the same word", () => {
  const plain = ["a", "/", ":", "~", "~/", "=", "#", "*", "{b,c}", "é", "\\\\", "\\$", "\\a", '\\"', "\\\n", "$", "%"];
  const { word } = fc.letrec<Record<"word" | "expansion" | "quoted" | "operand", string>>((tie) => {
    const joined = (...pieces: fc.Arbitrary<string>[]) =>
      fc
        .array(fc.oneof({ maxDepth: 3, depthIdentifier: "word" }, ...pieces), { maxLength: 4 })
        .map((all) => all.join(""));
    // `$$` would differ between the two shells.
    const text = fc.constantFrom(...plain.map((piece) => (piece === "$" ? "$/" : piece)));
    const name = fc.constantFrom("SET", "EMPTY", "UNSET", "PWD");
    const operator = fc.constantFrom(":-", "-", ":+", "+", "#", "%");
    return {
      word: joined(text, tie("expansion"), tie("quoted"), fc.constantFrom("'$SET \\ \"'", "''", "\\ ", "$'\\t\\''")),
      quoted: joined(text, tie("expansion"), fc.constantFrom(" ", ";")).map((inner) => `"${inner}"`),
      operand: joined(text, tie("expansion"), tie("quoted"), fc.constant(" ")),
      expansion: fc.oneof(
        { maxDepth: 3, depthIdentifier: "word" },
        name.map((one) => `$${one}`),
        name.map((one) => `\${${one}}`),
        fc.tuple(name, operator, tie("operand")).map((parts) => `\${${parts.join("")}}`),
        tie("quoted").map((inner) => `$(printf %s ${inner})`),
        fc.constantFrom("$((1 + (2)))", "`echo b`", "${#SET}"),
      ),
    };
  });
  const words = sample(word, 400);
  const box = sandbox({
    "devshell.toml": `[env]\n${words.map((one, n) => `T${n}.eval = ${toml(one)}`).join("\n")}`,
    "reference.bash": `set -a\n${words.map((one, n) => `T${n}=${one}\n`).join("")}\nenv -0`,
  });
  Object.assign(box.env, { SET: "a  * b", EMPTY: "" });
  const results = (argv: string[]) => {
    const variables = parseEnv(box.must(argv));
    return words.map((one, n) => `${one} → ${variables[`T${n}`]}`);
  };
  expect(results(["devshell", "run", "env", "-0"])).toEqual(results(["bash", "reference.bash"]));
});

test.each([
  ["a NUL", `env.A = "a\\u0000b"`, "NUL character"],
  ["half a surrogate pair", `env.A = "\\ud800"`, "not valid TOML"],
])("%s is refused at its line", (_, text, cause) => {
  const { stderr, code } = sandbox({ "devshell.toml": text }).devshell("run", "true");
  expect(stderr).toContain(cause);
  expect(stderr).toContain("devshell.toml:1:");
  expect(code).toBe(1);
});
