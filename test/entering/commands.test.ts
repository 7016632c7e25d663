import { expect, test } from "bun:test";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";

const menu = (box, env = {}) => box.must(["devshell", "menu"], { env });
const rows = (box) =>
  menu(box)
    .split("\n")
    .filter(Boolean)
    .map((line) => line.trim().replace(/ +- /, " - "));

test("a command keeps the caller's folder, arguments, stdin and exit code", () => {
  const box = sandbox({
    "devshell.toml": `commands = [
      { name = "db: show all.v2", command = 'pwd; printf "[%s]" "$@"; cat; exit 5' },
      { name = "strict", command = "false | true; echo reached" },
      { name = "perl-one", command = """

        #!/usr/bin/env perl
        print "perl\\\\n";""" },
    ]`,
    "sub/file": "",
  });
  expect(box.devshell("run", "db: show all.v2", "a b", "", "--help", "007", { cwd: "sub", stdin: "input" })).toEqual({
    stdout: `${box.path("sub")}\n[a b][][--help][007]input`,
    stderr: "",
    code: 5,
  });
  expect(box.devshell("run", "strict")).toMatchObject({ stdout: "", code: 1 });
  expect(box.must(["devshell", "run", "perl-one"])).toBe("perl");
});

test("a command that calls its own name reaches the program that it shadows", () => {
  const box = sandbox({
    "devshell.toml": `commands = [
      { name = "hello", package = "hello", command = "echo wrapped; exec env hello" },
      { name = "basename", command = "#!/bin/sh\\nbasename /host/program" },
      { name = "lonely", command = "lonely" },
    ]`,
  });
  expect(box.must(["devshell", "run", "sh", "-c", "hello; basename"])).toBe("wrapped\nHello, world!\nprogram");
  expect(box.devshell("run", "lonely")).toMatchObject({ code: 127, stderr: expect.stringContaining("calls itself") });
});

test("a local file's command replaces the project's", () => {
  const command = (word) => `commands = [{ name = "x", help = "${word}", command = "echo ${word}" }]`;
  const box = sandbox({ "devshell.toml": command("shared"), "devshell.local.toml": command("mine") });
  expect(box.must(["devshell", "run", "x"])).toBe("mine");
  expect(rows(box)).toEqual(["[general commands]", "menu - prints this menu", "x - mine"]);
});

test("the menu is sorted, aligned by display width, and needs no host tool", () => {
  const box = sandbox({
    "devshell.toml": `commands = [
      { name = "zeta", category = "[b]", help = "$(not run) $HOME \\\\n %s" },
      { name = "日本語", category = "b", help = "wide" },
      { name = "bare", category = "a" },
      { package = "cowsay" },
    ]`,
  });
  expect(box.devshell("run", "--pure", "menu").stdout).toBe(`
[general commands]

  cowsay - A cow that repeats what it is told
  menu   - prints this menu

[a]

  bare

[b]

  zeta   - $(not run) $HOME \\n %s
  日本語 - wide

`);
});

test("help wraps to the menu's width, or to a narrower terminal", () => {
  const help = "word ".repeat(30);
  const box = sandbox({
    "devshell.toml": `devshell.menu.width = 60\ncommands = [{ name = "a", help = "${help}" }, { name = "b", help = "\${NOPE}${help}", interpolate = true }]`,
  });
  const widest = (text) => Math.max(...text.split("\n").map((line) => line.length));
  expect([widest(menu(box)), widest(menu(box, { COLUMNS: "200" })), widest(menu(box, { COLUMNS: "40" }))]).toEqual([
    58, 58, 38,
  ]);
  const [plain, expanded] = menu(box)
    .split(/^ {2}[abm]\w* +- /m)
    .slice(1);
  expect(expanded).toBe(plain);
});

test("short entries, and categories as a table", () => {
  const list = sandbox({
    "devshell.toml": `commands = [{ category = "scripts", package = "jq", help = "h" }, ["[package] print hello", "hello"], "python3.pkgs.black"]`,
  });
  expect(rows(list)).toEqual([
    "[general commands]",
    expect.stringMatching(/^black/),
    "hello - [package] print hello",
    "menu - prints this menu",
    "[scripts]",
    "jq - h",
  ]);
  const table = sandbox({
    "devshell.toml": `[commands]\npackages = ["cowsay"]\nutilities = [["greets", "hello"]]\nscripts = [{ prefix = "nix run .#", packages.grep = "jq", helps.grep = "finds" }, { name = "nix fmt", help = "formats" }]`,
  });
  expect(rows(table).slice(2)).toEqual([
    "[packages]",
    "cowsay - A cow that repeats what it is told",
    "[scripts]",
    "nix fmt - formats",
    "nix run .#grep - finds",
    "[utilities]",
    "hello - greets",
  ]);
  expect(table.must(["devshell", "run", "hello"])).toBe("Hello, world!");
});

test("nested entries take help, prefix, expose and interpolate at the manual's priorities", () => {
  const box = sandbox({
    "devshell.toml": `env.WHO = "you"
      [[commands.c]]
      help = "1 $WHO"
      prefix = "> "
      packages.a = { leaf = ["4", "hello"], helps = "jq", own = "cowsay", none = "tool1", refused = "unfree" }
      commands.b = { on = "echo on", off = ["2 $WHO", "echo off"] }
      helps.a = { leaf = "3", helps = "3" }
      prefixes.a.own = "$ "
      exposes = { a.leaf = true, b.off = false }
      interpolate = true
      interpolates.b.off = false`,
  });
  expect(rows(box).slice(3)).toEqual([
    "$ a.own - A cow that repeats what it is told",
    "> a.helps - 3",
    "> a.leaf - 4",
    "> a.none - 1 you",
    "> a.refused - 1 you",
    "> b.off - 2 $WHO",
    "> b.on - 1 you",
  ]);
  expect(box.must(["devshell", "run", "sh", "-c", 'ls "$DEVSHELL_DIR/bin"']).split("\n")).toEqual([
    "b.on",
    "hello",
    "menu",
  ]);
  expect(box.bash(`ls -d ${box.store}/*-cowsay-3.7`).code).not.toBe(0);
});

test("menu.interpolate expands every help, unless an entry says no", () => {
  const box = sandbox({
    "devshell.toml": `devshell.menu.interpolate = true\ncommands = [{ name = "a", help = "$(echo 1) $DEVSHELL_NAME" }, { name = "b", help = "$HOME", interpolate = false }]`,
  });
  expect(rows(box).slice(1, 3)).toEqual(["a - 1 devshell", "b - $HOME"]);
});

test("check warns of a command that a builtin hides, or that a later one replaces", () => {
  const box = sandbox({
    "devshell.toml": `commands = [{ name = "test", command = "" }, { name = "a", command = "" }, { name = "a", command = "" }]`,
  });
  expect(box.devshell("check")).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/shell's own `test`.*replaces an earlier command `a`/s),
  });
});

test("`check` points out aliases in steps, and calls that reach a builtin instead of a command", () => {
  const box = sandbox({
    "devshell.toml": `devshell.startup.short.text = "export A=1; alias k=kubectl"
devshell.startup.talk.text = "echo 'alias a=b' # alias c=d"
commands = [
  { name = "test", command = "test -d src && pytest" },
  { name = "ci", command = "lint && test --all" },
  { name = "lint", command = 'test -f x || npm test; test "$A" = 1; test "$A"' },
]`,
  });
  const warnings = box.devshell("check").stderr.match(/^warning: (the step|in the command).*\n.*:\d+:/gm);
  expect(warnings).toEqual([
    expect.stringMatching(/the step `short` defines an alias.*:1:$/s),
    expect.stringMatching(/in the command `ci`, `lint && test --all` runs bash's own `test`.*:5:$/s),
  ]);
  const built = () => box.devshell("run", "true").stderr.match(/in the command `\w+`/g);
  expect([built(), built()]).toEqual([["in the command `ci`"], null]);
});

test("run says that a name is an alias, unless a program has it too", () => {
  const box = sandbox({ "devshell.toml": `aliases = { k = "kubectl -n shop", echo = "echo loud" }` });
  expect(box.devshell("run", "k")).toMatchObject({
    code: 127,
    stderr: expect.stringMatching(/is an alias.*kubectl -n shop/s),
  });
  expect(box.must(["devshell", "run", "echo", "a b"])).toBe("a b");
});

test.each([...SHELLS])("%s says once that the user's alias hides a command", async (shell) => {
  const box = sandbox({ "app/devshell.toml": `[commands]\nbuild = "echo ours"\nlint = "echo linted"\nfree = "true"` });
  box.must(["devshell", "allow"], { cwd: "app" });
  const t = await box.terminal(shell, { rc: `alias build='echo theirs'; alias lint='lint -v'\n${HOOK[shell]}` });
  expect((await t.run("cd app")).match(/\w+ hides .*/g)).toEqual([expect.stringMatching(/^build .*command build$/)]);
  expect(await t.run("command build")).toBe("ours");
  await t.run("cd ..");
  expect(await t.run("cd app")).not.toContain("hides");
});
