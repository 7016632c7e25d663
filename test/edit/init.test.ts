import { expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { basename } from "node:path";
import { sandbox } from "../harness/index.ts";

test("an empty folder gets a config that works without Nix, and whose examples work too", () => {
  const box = sandbox({}, { awkward: true });
  expect(box.devshell("init")).toMatchObject({ code: 0, stdout: "" });
  expect(box.devshell("run", "printenv", "DEVSHELL_NAME").stdout).toBe(`${basename(box.project)}\n`);
  box.write("devshell.toml", box.read("devshell.toml").replace(/^# (?=\[|[\w.]+ = )/gm, ""));
  expect(box.devshell("run", "greet").stdout).toBe(`hello from ${box.project}\n`);
  expect(box.nixCalls()).toEqual([]);
});

const node = (version?) => ({ language: { node: version ? { package: `nodejs@${version}` } : {} } });

test.each<[string, Record<string, string>, object, string[]?]>([
  ["package.json", { "package.json": `{"engines":{"node":">=18"}}` }, node()],
  ["a damaged package.json", { "package.json": "{", "yarn.lock": "" }, node(), ["yarn"]],
  ["engines", { "package.json": `{"engines":{"node":"^20.1"},"packageManager":"pnpm@9.1.0"}` }, node(20), ["pnpm"]],
  [".nvmrc", { ".nvmrc": "\ufeff# ours\r\nv22.11.0\r\n", "package.json": `{"engines":{"node":"20.x"}}` }, node(22)],
  ["a named release", { ".nvmrc": "lts/iron\n" }, node(20)],
  ["a moving release", { ".nvmrc": "lts/*\n" }, node()],
  ["Cargo.toml", { "Cargo.toml": "" }, { language: { rust: {} } }],
  ["go.mod", { "go.mod": "module x\n\ngo 1.16\n" }, { language: { go: {} } }],
  [
    "pyproject.toml",
    { "pyproject.toml": "", ".python-version": "3.11.4\n", "uv.lock": "" },
    { language: { python: { package: "python@3.11", venv: true } } },
    ["uv"],
  ],
  ["Gemfile", { Gemfile: `ruby "3.2.2"\n` }, { language: { ruby: { package: "ruby@3.2" } } }],
  [
    ".tool-versions",
    { ".tool-versions": "golang 1.22.1\n# ruby 2.7\nnodejs 20.1.0 18.0.0\n" },
    { language: { node: { package: "nodejs@20" }, go: { package: "go@1.22" } } },
  ],
  ["flake.nix", { "flake.nix": "devShells", "shell.nix": "", "package.json": "{}" }, { from: { flake: "." } }],
  ["shell.nix", { "flake.nix": "nixosConfigurations", "shell.nix": "" }, { from: { file: "shell.nix" } }],
])("%s gets its config, which passes check", (_, files, tables, packages = []) => {
  const box = sandbox(files);
  box.must(["devshell", "init"]);
  const devshell = { name: basename(box.project), packages };
  expect(Bun.TOML.parse(box.read("devshell.toml"))).toEqual({ devshell, ...tables });
  expect(box.devshell("check")).toMatchObject({ code: 0, stderr: "devshell: devshell.toml is valid\n" });
});

test("an existing shell.nix is what the new config enters", () => {
  const box = sandbox();
  box.write(
    "shell.nix",
    `(import ${box.env.DEVSHELL_NIXPKGS} { }).mkShell { FROM_NIX = "yes"; shellHook = "export FROM_NIX+=!"; }`,
  );
  box.must(["devshell", "init"]);
  box.must(["devshell", "add", "jq"]);
  expect(box.devshell("run", "sh", "-c", "jq; echo $FROM_NIX").stdout).toBe("jq-1.7\nyes!\n");
  expect(box.devshell("explain", "FROM_NIX").stdout).toMatch(
    /devshell.toml:\d+ +the Nix shell sets it\n.*`shellHook` changes it\nFROM_NIX=yes!\n$/,
  );
});

test.each([
  [undefined, ".data/\ndevshell.local.toml\n"],
  ["dist", "dist\n.data/\ndevshell.local.toml\n"],
  ["dist\r\n/.data\r\n", "dist\r\n/.data\r\ndevshell.local.toml\r\n"],
  ["devshell.local.toml\n.data/", "devshell.local.toml\n.data/"],
])("the .gitignore %j gets only what it lacks", (before, after) => {
  const box = sandbox(before === undefined ? {} : { ".gitignore": before });
  box.must(["devshell", "init"]);
  expect(box.read(".gitignore")).toBe(after);
});

test("nothing is overwritten, not even a link to nowhere", () => {
  const box = sandbox({ "devshell.toml": "# mine\n", "sub/file": "" });
  symlinkSync("gone", box.path("sub/devshell.toml"));
  for (const cwd of [".", "sub"])
    expect(box.devshell("init", { cwd })).toMatchObject({ code: 1, stderr: expect.stringContaining("exists already") });
  expect(box.read("devshell.toml")).toBe("# mine\n");
  expect(box.exists(".gitignore")).toBe(false);
});

test.each([
  [{ SHELL: "/bin/bash" }, `~/.bashrc, and open a new terminal:\n  eval "$(devshell hook bash)"\n`],
  [{ SHELL: "/bin/zsh", ZDOTDIR: "/z" }, `/z/.zshrc, and open a new terminal:\n  eval "$(devshell hook zsh)"\n`],
  [{ SHELL: "/bin/fish" }, "~/.config/fish/config.fish, and open a new terminal:\n  devshell hook fish | source\n"],
  [{ SHELL: "/bin/tcsh" }, "devshell hook fish | source  # in ~/.config/fish/config.fish\n"],
  [{ _DEVSHELL_HOOK: "bash" }, "Run `devshell allow`, and your shell enters it whenever you cd here.\n"],
])("with %j it ends with the next step", (env, ending) => {
  expect(sandbox().devshell("init", { env }).stderr).toEndWith(ending);
});
