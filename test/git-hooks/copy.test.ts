// What a job finds in the private copy, with real tools.
import { expect, test } from "bun:test";
import { chmodSync, existsSync, statSync, symlinkSync } from "node:fs";
import { CONDA_TOOLS, type Files, NPM_TOOLS, REPO, type Sandbox } from "../harness/index.ts";
import { COMMIT, commit, git, installed, jobs, stage } from "./repository.ts";

const whole = (command: string, more = ""): string =>
  `{ command = ${JSON.stringify(command)}, pass_files = false${more} }`;

/** Stages one text and leaves the other on the disk, first the faulty one and then the good one. Gives the refusal. */
function judgesWhatIsStaged(box: Sandbox, file: string, bad: string, good: string): string {
  stage(box, { [file]: bad });
  box.write(file, good);
  const refused = commit(box);
  expect(refused).toMatchObject({ code: 1, stderr: expect.not.stringContaining(".cache/devshell") });
  stage(box, { [file]: good });
  box.write(file, bad);
  expect(commit(box)).toMatchObject({ code: 0 });
  expect(box.read(file)).toBe(bad);
  return refused.stderr;
}

function withTools(config: string, files: Files): Sandbox {
  const box = installed(config, files);
  box.env.PATH += `:${[Bun.which("node")?.replace(/\/node$/, ""), NPM_TOOLS, `${REPO}/node_modules/.bin`].join(":")}`;
  return box;
}

test("a check runs in place where it can, and one with `in_place` always", () => {
  const box = installed(jobs({ a: whole("pwd -P >~/a"), b: whole("cat file >~/b", ", in_place = true") }));
  stage(box, { file: "one" });
  expect([commit(box).code, box.read("~/a")]).toEqual([0, `${box.project}\n`]);
  stage(box, { file: "two" });
  box.write("file", "draft");
  expect([commit(box).code, box.read("~/b")]).toEqual([0, "draft"]);
  const copy = box.read("~/a").trimEnd();
  expect(copy).toStartWith(box.path("~/.cache/devshell/"));
  box.must(["devshell", "gc"]);
  expect(box.exists(copy)).toBe(true);
  box.must(["devshell", "gc", "--older-than", "0d"]);
  expect([box.exists(copy), box.read("file")]).toEqual([false, "draft"]);
});

test.each([
  ["new.ts", 'import { n } from "./new";', "export const n = 1;"],
  ["lib/new.ts", 'import { n } from "./lib/new";', "export const n = 1;"],
  ["data.json", 'import n from "./data.json";', "1"],
])("tsc fails for a commit or a push that forgets %s, and the file is named", (file, line, content) => {
  const types = whole("tsc", ', files = ["*.ts"]');
  const compilerOptions = { noEmit: true, module: "preserve", lib: ["es5"], types: [] };
  const box = withTools(jobs({ types }) + jobs({ types }, "pre-push"), {
    "tsconfig.json": JSON.stringify({ compilerOptions }),
  });
  stage(box, { "main.ts": `${line} n * 2;` });
  box.write(file, content);
  const refusal = { code: 1, stderr: expect.stringMatching(`(?s:TS2307.*if one needs ${file.replace(/\/.*/, "/")},)`) };
  expect(commit(box)).toMatchObject(refusal);
  git(box, "commit", "-qnm", "Forgetful");
  expect(box.devshell("hooks", "run", "pre-push")).toMatchObject({ ...refusal, code: 2 });
  git(box, "add", file);
  expect(commit(box).code).toBe(0);
});

test("ignored files leave a check in place, and no untracked file does", () => {
  const box = installed(jobs({ code: whole("pwd -P >~/code", ', files = ["*.c"]') }), { ".gitignore": "*.o" });
  const isInPlace = (text: string, untracked: Files): boolean => {
    stage(box, { "a.c": text });
    box.write(untracked);
    expect(commit(box)).toMatchObject({ code: 0, stderr: expect.not.stringContaining("devshell:") });
    return box.read("~/code") === `${box.project}\n`;
  };
  expect([isInPlace("1", { "a.o": "", "out/b.o": "" }), isInPlace("2", { "notes.md": "" })]).toEqual([true, false]);
});

test.each([
  ["forgotten", "", []],
  ["forgotten beside a draft", "echo draft >>a.c", []],
  ["taken out of git", "git add needs.txt; git commit -qnm Add needs.txt; git rm -q --cached needs.txt", []],
  ["only announced", "git add -N needs.txt", []],
  ["staged but not named", "git add needs.txt", ["a.c"]],
  [
    "changed but not named",
    ": >needs.txt; git add needs.txt; git commit -qnm Add needs.txt; echo 1 >needs.txt",
    ["a.c"],
  ],
])("a text file that an unchanged script reads stops the commit and the push, and is named: %s", (_, setup, paths) => {
  const build = whole("sh build", ', files = ["*.c"]');
  const box = installed(jobs({ build }) + jobs({ build }, "pre-push"), { build: "grep 1 needs.txt" });
  stage(box, { "a.c": "" });
  box.write("needs.txt", "1");
  box.must(["bash", "-ec", setup]);
  const refusal = { stderr: expect.stringMatching(/^failed.*if one needs needs\.txt,/s) };
  expect(box.run([...COMMIT, ...paths])).toMatchObject({ ...refusal, code: 1 });
  git(box, "commit", "-qnm", "Forgetful", ...paths);
  expect(box.devshell("hooks", "run", "pre-push")).toMatchObject(refusal);
});

test("devshell works in the copy where its own config is untracked", () => {
  const box = installed(`commands.show = "cat a >~/log"\n${jobs({ look: whole("devshell run show") })}`);
  git(box, "rm", "-q", "--cached", "devshell.toml");
  stage(box, { a: "staged" });
  box.write("a", "draft");
  expect([commit(box).code, box.read("~/log")]).toEqual([0, "staged"]);
});

const QUOTES = '{ "singleQuote": true }\n';

test.each([
  ["an untracked config", {}, { ".prettierrc": QUOTES }, ""],
  ["an untracked list of exceptions", {}, { ".prettierignore": "a.js" }, ""],
  ["a new folder", {}, { ".prettierrc": '"./new/deep/style.json"', "new/deep/style.json": QUOTES }, ""],
  ["an announced config", {}, { ".prettierrc": QUOTES }, "git add -N .prettierrc"],
  ["an unstaged edit", { ".prettierrc.json": "{}" }, { ".prettierrc.json": QUOTES }, ""],
  [
    "an overlooked edit",
    { ".prettierrc": "{}" },
    { ".prettierrc": QUOTES },
    "git update-index --skip-worktree .prettierrc",
  ],
  [
    "an unstaged edit of a source that its config loads",
    { "prettier.config.js": 'module.exports = require("./style.js");', "style.js": "module.exports = {};" },
    { "style.js": `module.exports = ${QUOTES}` },
    "",
  ],
  [
    "an unstaged edit of a source that its config loads through another",
    { ".prettierrc": '"./s/index.js"', "s/index.js": 'module.exports = require("../style");', "style.js": "" },
    { "style.js": `module.exports = ${QUOTES}` },
    "",
  ],
  ["an unstaged removal", { ".prettierrc": "{}", ".prettierrc.json": QUOTES }, {}, "rm .prettierrc"],
])("a fixer follows %s, as it does by hand", (_, tracked, saved, setup) => {
  const box = withTools(jobs({ prettier: '{ packages = [], files = ["*.{js,json}"], exclude = ["x"] }' }), tracked);
  stage(box, { "a.js": "f('a');\n" });
  box.write(saved);
  box.must(["bash", "-ec", setup]);
  box.devshell("hooks", "run", "pre-commit", "--all-files");
  expect([commit(box).code, git(box, "show", "HEAD:a.js"), box.read("a.js")]).toEqual([0, "f('a');", "f('a');\n"]);
});

test.if(existsSync(`${CONDA_TOOLS}/ruff`))("ruff keeps an import that an untracked config allows", () => {
  const box = installed(
    jobs({ lint: `{ command = "${CONDA_TOOLS}/ruff check --fix", files = ["*.py"], fix = true }` }),
  );
  const text = "import readline\n";
  stage(box, { "a.py": text });
  box.write("ruff.toml", 'lint.ignore = ["F401"]');
  expect([commit(box).code, git(box, "show", "HEAD:a.py"), box.read("a.py")]).toEqual([0, text.trimEnd(), text]);
});

test("a fixer follows a config several folders above the work tree", () => {
  const box = withTools(jobs({ prettier: "{ packages = [] }" }), {});
  const cwd = "../work/team/deep/tree";
  git(box, "worktree", "add", "-q", cwd);
  box.write({ "../work/.prettierrc": QUOTES, [`${cwd}/a.js`]: "f( 'a' )\n" });
  box.must(["bash", "-ec", "devshell allow; git add a.js; git commit -qm Try"], { cwd });
  expect(box.read(`${cwd}/a.js`)).toBe("f('a');\n");
});

test("fixers get copies of small untracked files but no drafts of sources, and checks get neither", () => {
  const look = (log: string): string =>
    `grep -rs . new big huge style b.c | sort >~/${log} || :; ls -d new >>~/${log} || :`;
  const fixer = whole(`sleep 0.2; ${look("fixer")}; echo job | tee -a new/file a.c`, ', files = ["*.c"], fix = true');
  const box = installed(jobs({ check: whole(look("check"), ', files = ["*.h"]'), fixer }), {
    style: "old",
    "b.c": "old",
  });
  stage(box, { "a.c": "", "a.h": "" });
  box.write({ "new/file": "mine", style: "draft", "b.c": "draft", big: "x".repeat(2e6), "huge/top": "mine" });
  box.must(["bash", "-c", "mkdir huge/data; for n in {1..1500}; do echo $n >huge/data/$n; done"]);
  expect(commit(box)).toMatchObject({
    code: 0,
    stderr: expect.stringMatching("to new/file are dropped.*the staged files"),
  });
  expect(box.read("~/fixer")).toBe("b.c:old\nhuge/top:mine\nnew/file:mine\nstyle:draft\nnew\n");
  expect([box.read("~/check"), box.read("new/file")]).toEqual(["b.c:old\nstyle:old\n", "mine"]);
  // With `--all-files`, a check sees untracked files also after a fix has sent it to the copy.
  stage(box, { "devshell.toml": jobs({ check: whole(look("check")), fixer }) });
  expect(box.devshell("hooks", "run", "pre-commit", "--all-files").stderr).toContain("fixed 1 of 2");
  expect(box.read("~/check")).toContain("new/file:mine");
});

test.if(process.platform === "linux")(
  "the user's files are listed once, and only for a check that may run in place",
  () => {
    const box = installed(
      jobs({ check: whole("true", ', files = ["*.c"]'), "detect-private-keys": '{ files = ["*.k"] }' }),
    );
    const gitCalls = (staged: Files, saved: Files = {}): string[] => {
      stage(box, staged);
      box.write(saved);
      box.must(["strace", "-fo", box.path("~/trace"), "-s99", "-e", "trace=execve", ...COMMIT]);
      return box.read("~/trace").match(/(?<="--no-optional-locks", "-c", "[^"]*", ")(status|ls-files)/g) ?? [];
    };
    expect(gitCalls({ "a.c": "1" })).toEqual(["status", "ls-files"]);
    expect(gitCalls({ "a.h": "1" })).toEqual(["status"]);
    expect(gitCalls({ "a.k": "1" }, { "new.c": "" })).toEqual(["status", "ls-files"]);
    expect(gitCalls({ "a.c": "2" }, { "a.c": "draft" })).not.toContain("ls-files");
  },
);

test("a file that a job creates in the copy is named, unlike ignored and borrowed ones", () => {
  const box = installed(jobs({ snap: whole("mkdir -p snaps; touch snaps/a.snap a.o") }), { ".gitignore": "*.o" });
  box.write({ "node_modules/dep/index.js": "", ".git/info/exclude": "linked/", "linked/file": "" });
  for (const text of ["one", "two"]) {
    stage(box, { a: text });
    box.write("a", "draft");
    expect(commit(box)).toMatchObject({ code: 0, stderr: expect.stringContaining("to snaps/a.snap are dropped") });
  }
});

test("the copy shows the index whatever the disk holds, and git and devshell work in it", () => {
  const look = `git status -s; git branch --show-current; cat gone/file to-link to-folder ../beside/file; tool; devshell run show; touch litter`;
  const config = `env.PATH.prefix = "bin"\ncommands.show = 'cat "$PRJ_ROOT/a"'\n${jobs({ look: whole(`{ ${look}; } >~/log`) })}`;
  const tracked = { "gone/file": "1", "to-link": "2", "to-folder": "3", "bin/tool": "#!/bin/sh\necho 5" };
  const box = installed(config, { ...tracked, "../beside/file": "4" }, { awkward: true });
  for (const path of ["gone", "to-link", "to-folder"]) box.delete(path);
  symlinkSync("nowhere", box.path("to-link"));
  box.write({ "to-folder/inner": "", intended: "", untracked: "", "bin/tool": "#!/bin/sh\necho draft" });
  git(box, "add", "-N", "intended");
  for (const state of ["A", "M"]) {
    stage(box, { a: state });
    box.write("a", "draft");
    expect(commit(box)).toMatchObject({ code: 0 });
    expect(box.read("~/log")).toBe(`${state}  a\nmain\n12345\n${state}`);
    box.must(["bash", "-c", "find ~/.cache -path '*/git/index' -exec cp a {} ';'"]);
  }
  expect(git(box, "worktree", "list").split("\n")).toHaveLength(1);
});

test("a command with inputs runs in the copy, and is not up to date for having run in place", () => {
  const lint = `commands.lint = { command = "! grep fault a", inputs = ["a"] }\n`;
  const box = installed(lint + jobs({ lint: whole("lint") }), { a: "good" });
  box.must(["devshell", "run", "lint"]);
  expect(judgesWhatIsStaged(box, "a", "fault", "good")).toContain("fault");
  expect(box.devshell("run", "lint").code).toBe(1);
});

test("ignored files follow the user's, a job's own output stays in the copy, and no secret is copied", () => {
  const build =
    "cat gen/* .env key lib/file >~/log; [ ! -e target ] || echo warm >>~/log; mkdir -p target; echo job >dist/out";
  const box = installed(jobs({ build: whole(build) }), {
    ".gitignore": "gen/\ndist/\ntarget/\n.env\nkey",
    "../lib/file": "L",
  });
  box.commit("../lib");
  git(box, "-c", "protocol.file.allow=always", "submodule", "add", "-q", box.path("../lib"), "lib");
  box.write({ "gen/a": "1", "gen/b": "2", "dist/out": "mine", "target/x": "", ".env": "hush", key: "hush" });
  chmodSync(box.path("key"), 0o600);
  expect(seenInCopy(box)).toBe("12hushhushL");
  box.write({ "gen/a": "3", "gen/c": "4" });
  box.delete("gen/b");
  expect([seenInCopy(box), box.read("dist/out")]).toEqual(["34hushhushLwarm\n", "mine"]);
  expect(box.bash("grep -rl hush ~/.cache").stdout).toBe("");
});

/** What the job has logged for a commit that needs the copy. */
function seenInCopy(box: Sandbox): string {
  stage(box, { a: `${Math.random()}` });
  box.write("a", "draft");
  expect(commit(box)).toMatchObject({ code: 0, stderr: expect.not.stringContaining("dropped") });
  return box.read("~/log");
}

test("an ignored file that a job has written gives way to the user's", () => {
  const make = whole("cat gen *.tsbuildinfo >~/log || :; echo job | tee gen a.tsbuildinfo");
  const box = installed(jobs({ make }), { ".gitignore": "gen\n*.tsbuildinfo" });
  expect(seenInCopy(box)).toBe("");
  for (const version of ["one", "two"]) {
    box.write("gen", version);
    expect([seenInCopy(box), seenInCopy(box), box.read("gen")]).toEqual([version, version, version]);
  }
  box.delete("gen");
  expect(seenInCopy(box)).toBe("");
});

test("a job that replaces ignored files, folders or links leaves none of that for the next run", () => {
  const wreck =
    "rm -r file gen node_modules/dep .env; mkdir file node_modules/dep; echo job | tee .env; ln -s ~/other gen";
  const box = installed(jobs({ wreck: whole(`cat file gen/a node_modules/dep/a .env >~/log; ${wreck}`) }), {
    ".gitignore": "file\ngen\nnode_modules\n.env",
  });
  box.write({ file: "1", "gen/a": "2", "node_modules/dep/a": "3", ".env": "4", "~/other/a": "other" });
  expect([seenInCopy(box), seenInCopy(box), box.read("~/other/a")]).toEqual(["1234", "1234", "other"]);
});

test("the copy follows a change of line endings, by a setting or by an attribute", () => {
  const box = installed(jobs({ look: whole("cat text >~/log") }), { text: "1\n" });
  expect(seenInCopy(box)).toBe("1\n");
  git(box, "config", "core.autocrlf", "true");
  expect(seenInCopy(box)).toBe("1\r\n");
  stage(box, { ".gitattributes": "text eol=lf\n" });
  expect(seenInCopy(box)).toBe("1\n");
});

test("the copy has the files of Git LFS that the user has, and downloads no others", () => {
  const box = installed(jobs({ look: whole("head -qc7 d/*.bin >~/log") }));
  git(box, "lfs", "install", "--local", "--skip-repo");
  stage(box, { ".gitattributes": "*.bin filter=lfs -text\n", "d/1.bin": "first\n" });
  git(box, "commit", "-qnm", "Large");
  box.must(["mv", ".git/lfs/objects", "../objects"]);
  box.write("d/1.bin", `${git(box, "show", ":d/1.bin")}\n`);
  stage(box, { "d/2.bin": "second\n" });
  expect(seenInCopy(box)).toBe("versionsecond\n");
  box.must(["cp", "-R", "../objects", ".git/lfs"]);
  expect(seenInCopy(box)).toBe("first\nsecond\n");
});

test("tsc sees the staged version of another package in an npm workspace", () => {
  const json = JSON.stringify;
  const box = withTools(jobs({ types: whole("tsc -p packages/app") }), {
    ".gitignore": "node_modules/\ngenerated.ts\n",
    "package.json": json({ private: true, workspaces: ["packages/*"] }),
    "packages/lib/package.json": json({ name: "@our/lib", version: "1.0.0", types: "index.ts" }),
    "packages/app/package.json": json({ name: "app", version: "1.0.0" }),
    "packages/app/tsconfig.json": json({
      compilerOptions: { noEmit: true, module: "nodenext", lib: ["es5"], types: [] },
    }),
    "packages/app/main.ts": `import { n } from "@our/lib"; import { g } from "./generated"; import { d } from "dep"; n * g * d;`,
  });
  box.must(["npm", "install", "--offline", "--no-audit", "--no-package-lock"]);
  box.write({
    "packages/app/generated.ts": "export const g = 1;",
    "node_modules/dep/index.d.ts": "export const d: 1;",
  });
  const refusal = judgesWhatIsStaged(box, "packages/lib/index.ts", 'export const n = "";', "export const n = 1;");
  expect(refusal).toMatch(/^packages\/app\/main.ts.*TS2362/m);
});

test("eslint loads the project's plugins, and names the user's file", () => {
  const box = withTools(jobs({ eslint: "{ packages = [] }", prettier: "{ packages = [] }" }), {
    ".gitignore": "node_modules/\n",
    "eslint.config.mjs": 'export { default } from "shared";\n',
  });
  box.write("node_modules/shared/index.js", 'module.exports = [{ rules: { "no-debugger": "error" } }];');
  expect(judgesWhatIsStaged(box, "a.js", "debugger;\n", "let   a\n")).toContain(`${box.project}/a.js\n`);
  expect(git(box, "show", "HEAD:a.js")).toBe("let a;");
});

test.if(process.platform === "linux").each(["src/ours", "ours"])(
  "pytest imports the staged version of %s, which is installed as editable",
  (folder) => {
    const ruff = existsSync(`${CONDA_TOOLS}/ruff`) ? { lint: whole(`${CONDA_TOOLS}/ruff check`) } : undefined;
    const layout = folder === "ours" ? '[tool.setuptools]\npackages = ["ours"]\n' : "";
    const box = installed(jobs({ tests: whole("cd tests; python -m pytest -q"), ...ruff }), {
      ".gitignore": ".venv/\n*.egg-info/\n__pycache__/\n",
      "pyproject.toml": `[project]\nname = "ours"\nversion = "1"\n${layout}`,
      [`${folder}/__init__.py`]: "",
      "tests/test_it.py": "import ours\n\n\ndef test_it():\n    assert ours.N == 1\n",
    });
    box.must(["/usr/bin/python3", "-m", "venv", "--system-site-packages", "--without-pip", ".venv"]);
    box.must([".venv/bin/python", "-m", "pip", "install", "-q", "--no-index", "--no-build-isolation", "-e", "."]);
    expect(judgesWhatIsStaged(box, `${folder}/__init__.py`, "N = 22\n", "N = 1\n")).toContain("assert 22 == 1");
  },
);

test.if(existsSync("/usr/bin/cargo-clippy"))(
  "cargo builds in a folder of the copy's own, even where one is shared",
  () => {
    const config = `env.CARGO_TARGET_DIR.eval = "$PRJ_DATA_DIR/target"\n${jobs({ rustfmt: "{ packages = [] }", clippy: "{ packages = [] }" })}`;
    const box = installed(config, {
      "Cargo.toml": '[package]\nname = "a"\nversion = "0.1.0"\n',
      ".gitignore": "target\nCargo.lock",
    });
    box.env.PATH = `${box.bin}:/usr/bin:${box.env.PATH}`;
    const [bad, good] = ["pub fn a() -> u8 {\n    return 1;\n}\n", "pub fn a() -> u8 { 1 }\n"];
    box.write("src/lib.rs", good);
    box.must(["devshell", "run", "cargo", "clippy", "--all-targets"]);
    const built = (): number => statSync(box.path(".data/target/debug/deps")).mtimeMs;
    const before = built();
    expect(judgesWhatIsStaged(box, "src/lib.rs", bad, good)).toContain("--> src/lib.rs:2");
    expect([git(box, "show", "HEAD:src/lib.rs"), built()]).toEqual(["pub fn a() -> u8 {\n    1\n}", before]);
  },
);
