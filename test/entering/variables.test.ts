import { expect, test } from "bun:test";
import { SHELLS, sandbox } from "../harness/index.ts";

function exported(config, env = {}, files = {}) {
  const box = sandbox({ "devshell.toml": config, "sub/file": "", ...files });
  return { box, variables: JSON.parse(box.must(["devshell", "export", "json"], { cwd: "sub", env })) };
}

test("a value is never expanded, and a number keeps its spelling", () => {
  const { variables } = exported(
    `[env]\nA = "$HOME ~ $(x)"\nB = 3.10\nC = true\nD = false\nE.value = 8080\nF.unset = true\nG = 1_000`,
    { F: "x" },
  );
  expect(variables).toMatchObject({ A: "$HOME ~ $(x)", B: "3.10", C: "1", D: "", E: "8080", F: null, G: "1_000" });
});

test("a table applies set, then prefix, then each eval after those it reads", () => {
  const { box, variables } = exported(
    `[env]\nC.eval = "$B+c"\nB.eval = "$(echo $A)+b"\nSEEN.eval = "$L"\nL.prefix = "$A"\nA = "a"\nSELF.eval = "$SELF+more"`,
    { SELF: "old" },
  );
  expect(variables).toMatchObject({ C: "a+b+c", SEEN: box.path("a"), SELF: "old+more" });
});

test("a list applies as written, env before envs, and file after file", () => {
  const { box, variables } = exported(
    `imports = ["base.toml"]\nenvs = [{ name = "A", eval = "$A+3" }, { B = "b", C.eval = "$B" }]\nenv = [{ name = "A", eval = "$A+2" }, { name = "L", prefix = "main" }]`,
    {},
    { "base.toml": `env = { A = "1", L.prefix = "base" }` },
  );
  expect(variables).toMatchObject({ A: "1+2+3", C: "b", L: `${box.path("main")}:${box.path("base")}` });
});

test("an eval is a bash word that keeps blanks and operators, and runs in the root", () => {
  const { box, variables } = exported(String.raw`[env]
    A.eval = 'one two;three|four&five<six>(seven)'
    B.eval = "\"-L $NOPE/lib\"'$kept'"
    C.eval = '$(pwd) $PWD $(case x in x) echo ")";; esac)'
    D.eval = '$((1 + 2))'`);
  expect(variables).toMatchObject({
    A: "one two;three|four&five<six>(seven)",
    B: "-L /lib$kept",
    C: `${box.project} ${box.project} )`,
    D: "3",
  });
});

test("prefix and suffix resolve folders, and leave no empty or repeated entry", () => {
  const { box, variables } = exported(
    `[env]\nL = { prefix = ["./a/", "~/b", "../c", "$NOPE", "/old"], suffix = ["z", "/x"] }\nFLAGS = { prefix = ["-a", "-b"], suffix = "$HOME", separator = " " }`,
    { L: ":/x::/old:/x", FLAGS: "-old" },
  );
  expect(variables.L.split(":")).toEqual([
    box.path("a"),
    box.path("~/b"),
    box.path("../c"),
    "/old",
    "/x",
    box.path("z"),
  ]);
  expect(variables.FLAGS).toBe(`-a -b -old ${box.home}`);
});

test("a path inside a package is realised but not put on PATH", () => {
  const { box, variables } = exported(
    `env = { A = { package = "multi.lib", path = "lib" }, B.value.package = "hello", L.prefix = { package = "jq", path = "bin" } }`,
  );
  expect(variables.A).toMatch(/-multi-1\.0-lib\/lib$/);
  expect(box.must([`${variables.B}/bin/hello`])).toBe("Hello, world!");
  expect(variables.L).toMatch(/-jq-[\d.]+\/bin$/);
  expect(box.exists(`${variables.DEVSHELL_DIR}/bin/hello`)).toBe(false);
});

test("devshell's own variables come first, and another project's never leak in", () => {
  const { box, variables } = exported(`env = { PATH.prefix = "bin", OUTER = 1 }`, {}, { "../inner/devshell.toml": "" });
  const dir = variables.DEVSHELL_DIR;
  expect(variables).toMatchObject({
    PRJ_ROOT: box.project,
    PRJ_DATA_DIR: box.path(".data"),
    PATH: `${box.path("bin")}:${dir}/bin:${box.env.PATH}`,
    XDG_DATA_DIRS: `${dir}/share:/usr/local/share:/usr/share`,
  });
  const nested = box.must([
    "devshell",
    "run",
    "devshell",
    "-C",
    "../inner",
    "run",
    "sh",
    "-c",
    'echo "$PRJ_DATA_DIR $OUTER $PATH $XDG_DATA_DIRS"',
  ]);
  expect(nested).toStartWith(`${box.path("../inner/.data")}  `);
  expect([nested.includes(dir), nested.includes(box.project)]).toEqual([false, false]);
  expect(box.bash('eval "$(devshell export bash)"; devshell -C ../inner run printenv PRJ_DATA_DIR').stdout).toBe(
    `${box.path("../inner/.data")}\n`,
  );
  expect(box.must(["devshell", "run", "printenv", "PRJ_DATA_DIR"], { env: { PRJ_DATA_DIR: "/mine" } })).toBe("/mine");
});

test("dotenv files are data, are read at each entry before env, and may be missing", () => {
  const dotenv = `\ufeff# note\r\nexport A=1 # why\r\nB="two\r\nlines"\r\nC='$(touch ran) $A'\r\nD=a=b\r\nE=dotenv\r\n`;
  const { box, variables } = exported(
    `devshell.dotenv = [".env", ".missing"]\nenv = { E = "toml", F.eval = "$D!" }`,
    {},
    { ".env": dotenv },
  );
  expect(variables).toMatchObject({ A: "1", B: "two\nlines", C: "$(touch ran) $A", D: "a=b", E: "toml", F: "a=b!" });
  box.write(".env", "D=changed");
  expect(box.bash('"$(devshell build)/entrypoint" printenv F').stdout).toBe("changed!\n");
});

test.each([...SHELLS])("`export %s` can be evaluated by that shell", (shell) => {
  const box = sandbox(
    {
      "devshell.toml": `packages = ["hello"]\nenv = { A = "it's \\\\ \\"$x\\"\\n", GONE.unset = true }\nmotd = "never"`,
    },
    { awkward: true },
  );
  box.must(["devshell", "build"]);
  const load = shell === "fish" ? "devshell export fish | source" : `eval "$(devshell export ${shell})"`;
  expect(box.run([shell, "-c", `${load}; hello; printenv A GONE`], { env: { GONE: "x" } })).toMatchObject({
    stdout: `Hello, world!\nit's \\ "$x"\n\n`,
    stderr: "",
  });
});

test("`export github` appends variables and folders to GitHub's files", () => {
  const box = sandbox({
    "devshell.toml": `env = { A = "one\\nB=two", PATH.prefix = ["first", "second"] }`,
    "../env": "KEPT=1\n",
  });
  const env = { GITHUB_ENV: box.path("../env"), GITHUB_PATH: box.path("../path") };
  expect(box.devshell("export", "github", { env })).toMatchObject({ stdout: "", code: 0 });
  expect(box.read("../env")).toMatch(/^KEPT=1\n.*^A<<(\S+)\none\nB=two\n\1\n/ms);
  expect(box.read("../env")).not.toMatch(/^PATH/m);
  expect(box.read("../path")).toBe(
    `${box.must(["devshell", "build"])}/bin\n${box.path("second")}\n${box.path("first")}\n`,
  );
});
