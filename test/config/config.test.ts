import { expect, test } from "bun:test";
import { chownSync, readdirSync } from "node:fs";
import { REPO, sandbox } from "../harness/index.ts";

const plan = (box, ...args) => JSON.parse(box.must(["devshell", "check", "--json", ...args]));
const errorsOf = (config, more = {}) => sandbox({ "devshell.toml": config, ...more }).devshell("check").stderr;

test("the nearest config is the project, and an empty one is valid", () => {
  const box = sandbox({ "devshell.toml": "", "a/b/file": "", "c/devshell.toml": `name = "inner"` });
  expect(box.devshell("run", "sh", "-c", 'echo "$DEVSHELL_NAME $PRJ_ROOT $PWD"', { cwd: "a/b" }).stdout).toBe(
    `devshell ${box.project} ${box.path("a/b")}\n`,
  );
  expect(plan(box, "-C", "c").name).toBe("inner");
  expect(plan(box, "--config", "c/devshell.toml").name).toBe("inner");
  expect(box.devshell("--prj-root", "a", "run", "printenv", "PRJ_ROOT").stdout).toBe(`${box.path("a")}\n`);
  expect(box.devshell("run", "true", { cwd: "~/" })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("devshell init"),
  });
  expect(box.nixCalls()).toEqual([]);
});

test.skipIf(process.getuid() !== 0)("another user's config in a parent folder is refused", () => {
  const box = sandbox({ "devshell.toml": "", "sub/file": "" });
  chownSync(box.path("devshell.toml"), 4242, 4242);
  expect(box.devshell("run", "true", { cwd: "sub" })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("belongs to another user"),
  });
  expect(box.devshell("run", "true").code).toBe(0);
});

test("imports come first, once each, then the file, then the local one", () => {
  const layer = (name, imports = []) =>
    `imports = ${JSON.stringify(imports)}\nname = "${name}"\npackages = ["${name}"]\nenv.ORDER.eval = "$ORDER ${name}"`;
  const box = sandbox({
    "devshell.toml": layer("main", ["lib/a.toml", "./lib/b.toml"]),
    "lib/a.toml": layer("a", ["b.toml"]),
    "lib/b.toml": layer("b"),
    "devshell.local.toml": layer("local"),
  });
  expect(plan(box).name).toBe("local");
  expect(plan(box).packages.map(({ name }) => name)).toEqual(["b", "a", "main", "local"]);
  expect(plan(box).env.map(({ origin }) => origin.file.slice(box.project.length))).toEqual([
    "/lib/b.toml",
    "/lib/a.toml",
    "/devshell.toml",
    "/devshell.local.toml",
  ]);
  expect(box.nixCalls()).toEqual([]);
});

test("the old spellings mean the same as the new", () => {
  const old = sandbox({
    "devshell.toml": `name = "n"\nmotd = "m"\npackages = ["pkgs.jq"]\npackagesFrom = ["x"]\n[bash]\nextra = "e"\ninteractive = "i"`,
  });
  const current = sandbox({
    "devshell.toml": `[devshell]\nname = "n"\nmotd = "m"\npackages = ["jq"]\npackagesFrom = ["x"]\nstartup.bash_extra.text = "e"\ninteractive.bash_interactive.text = "i"`,
  });
  const withoutOrigins = (box) => JSON.stringify(plan(box), (key, value) => (key === "origin" ? undefined : value));
  expect(withoutOrigins(old)).toBe(withoutOrigins(current));
  expect(plan(old).startup[0]).toMatchObject({ name: "bash_extra", text: "e" });
});

test("an error shows the file, line, column and a suggestion", () => {
  expect(errorsOf(`[devshell]\nname = "x"\npakages = ["jq"]\n`)).toBe(
    'error: unknown key `devshell.pakages`\n  ┌ devshell.toml:3:1\n3 │ pakages = ["jq"]\n  help: did you mean `packages`?\n',
  );
});

test("check reports every error at once, in imports and named shells too", () => {
  const box = sandbox({
    "devshell.toml": `imports = ["more.toml", "language.cc"]\n[devshell]\nnam = 1\npackages = "jq"\nstartup.a = { text = "x", deps = ["b"] }\n[env]\n1BAD = 1\n[shells.x]\nmot = ""`,
    "more.toml": `[[commands]]\nname = "a/b"\ncommand = ""`,
  });
  const { stdout, code } = box.devshell("check", "--json");
  const places = JSON.parse(stdout).errors.map(
    ({ origin }) => `${origin.file.slice(box.project.length + 1)}:${origin.line}`,
  );
  expect(places.sort()).toEqual([...[1, 3, 4, 5, 7, 9].map((line) => `devshell.toml:${line}`), "more.toml:2"]);
  expect(code).toBe(1);
});

test.each([
  ['imports = ["devshell.toml"]', "the imports form a cycle: devshell.toml → devshell.toml"],
  ['imports = ["nope.toml"]', "there is no such file"],
  ['[devshell]\nimports = ["x.toml"]', "`imports` is a top-level key"],
  ['[devshell.startup]\na = { text = "", deps = ["b"] }\nb = { text = "", deps = ["a"] }', "form a cycle: a → b → a"],
  ['devshell.startup.a = { text = "", deps = ["mot"] }', "did you mean `motd`?"],
  ["devshell.startup.a.deps = []", "`devshell.startup.a.text` is missing"],
  ['env.PATH = "/bin"', "use `prefix`"],
  ['env = { A.eval = "$B", B.eval = "$A" }', "cycle: A → B → A"],
  ['env = { A.eval = "x", PATH.prefix = "$A/bin" }', "[[envs]]"],
  ['[tasks.test]\nrun = "pytest"', 'test = "pytest"'],
  ['[scripts]\n"db:up" = "x"', '"db:up" = "x"'],
  ['dotenv = ".env.dev"', 'dotenv = [".env.dev"]'],
  ['[commands]\ndb.reset = "x"', '"db.reset" = '],
  ['devshell.startup.a = "echo"', "NAME.text"],
  ['env.DEVSHELL_USE = "blue"', "read before the config"],
  ["env.RANDOM = 4", "every shell sets it"],
  ['env."A-B" = 1', "not a valid variable name"],
  ['env.A = { value = "x", eval = "y" }', "`value` and `eval` at once"],
  [`env.A.eval = "it's"`, "' is never closed"],
  ['env = [{ value = "x" }]', "has no `name`"],
  ['commands = [{ command = "x" }]', "has no `name`"],
  ['packages = [{ name = "x", platforms = ["windows"] }]', "unknown platform `windows`"],
  ['devshell.reload = "manul"', "did you mean `manual`?"],
  ['name = "a\\u0000b"', "NUL"],
  ["name = “curly”", "curly quote"],
  [`x = ${"[".repeat(101)}${"]".repeat(101)}`, "over 100 deep"],
])("%j is refused", (config, expected) => {
  const errors = errorsOf(config);
  expect(errors).toContain(expected);
  expect(errors).toMatch(/devshell\.toml:\d+:\d+/);
});

test("a huge file and a long chain of imports are refused", () => {
  expect(errorsOf(`#${"x".repeat(1024 * 1024)}`)).toContain("over 1 MiB");
  expect(errorsOf(`env.A = "${"x".repeat(140_000)}"`)).toContain("too long for a variable");
  const chain = Object.fromEntries(Array.from({ length: 120 }, (_, n) => [`${n}.toml`, `imports = ["${n + 1}.toml"]`]));
  expect(errorsOf('imports = ["0.toml"]', chain)).toContain("over 100 deep");
});

test("a byte-order mark and CRLF give the same environment; other encodings are refused", () => {
  const clean = '[[commands]]\nname = "é"\ncommand = """\necho one\necho two\n"""\n';
  const windows = `\ufeff${clean.replaceAll("\n", "\r\n")}`;
  const box = sandbox({ "devshell.toml": clean });
  const expected = box.must(["devshell", "build"]);
  box.write("devshell.toml", windows);
  expect(box.must(["devshell", "build"])).toBe(expected);
  for (const bytes of [Buffer.from(clean, "latin1"), Buffer.from(windows, "utf16le"), Buffer.from("a = 1", "utf16le")])
    expect(errorsOf(bytes)).toContain("save it as UTF-8");
});

test("named shells are merged over the rest, and an unknown one lists them", () => {
  const box = sandbox({
    "devshell.toml": `env = { BOTH = "yes", COLOUR = "none" }\n[shells.blue]\nname = "blue"\npackages = ["hello"]\nenv.COLOUR = "blue"\n[shells.red]\nimports = ["red.toml"]`,
    "red.toml": `env.COLOUR = "red"`,
  });
  const line = [
    "run",
    "sh",
    "-c",
    "echo $BOTH $COLOUR $DEVSHELL_NAME; hello 2>/dev/null; devshell run printenv COLOUR",
  ];
  expect(box.devshell(...line).stdout).toBe("yes none devshell\nnone\n");
  expect(box.devshell("--use", "blue", ...line).stdout).toBe("yes blue blue\nHello, world!\nblue\n");
  expect(box.devshell(...line, { env: { DEVSHELL_USE: "red" } }).stdout).toBe("yes red devshell\nred\n");
  expect(box.devshell("--use", "green", ...line)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("`blue` and `red`"),
  });
});

test.each(readdirSync(`${REPO}/docs/examples`))("the example %s is valid", (name) => {
  expect(sandbox().devshell("-C", `${REPO}/docs/examples/${name}`, "check")).toMatchObject({ code: 0 });
});
