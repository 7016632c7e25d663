import { expect, test } from "bun:test";
import { symlinkSync, writeFileSync } from "node:fs";
import { sandbox } from "../harness/sandbox.ts";
import {
  addRemote,
  COMMIT,
  commit,
  failed,
  git,
  hooks,
  install,
  installed,
  jobs,
  repository,
  stage,
  untimed,
} from "./repository.ts";

const LOG = `{ command = 'printf "%s\\0" "$@" >>~/log', files = ["*.txt"] }`;
const NO_FAULT = `{ command = '! grep -H fault "$@"', files = ["*.txt"] }`;
const UPPER = `{ command = "perl -pi -e 's/word/WORD/'", files = ["*.txt"], fix = true }`;
const until = (file: string): string => `until [ -e ~/${file} ]; do sleep 0.02; done`;

test("a job gets the staged files that match, and is skipped without any", () => {
  const config = jobs({
    log: LOG.replace(" }", ', exclude = ["vendor"] }'),
    other: '{ command = "false", files = ["*.c"] }',
  });
  const box = installed(config, { "old.txt": "", "gone.txt": "", "moved.txt": "text" }, { awkward: true });
  stage(box, { "a.txt": "", "deep/b.txt": "", "deep/vendor/c.txt": "", "d.md": "" });
  box.write({ "untracked.txt": "", "old.txt": "unstaged" });
  symlinkSync("a.txt", box.path("link.txt"));
  box.must(["bash", "-c", "git add link.txt; git rm -q gone.txt; git mv moved.txt here.txt"]);
  expect(untimed(commit(box))).toBe("skipped other no matching files\npassed log 3 files\n");
  expect(box.read("~/log")).toBe("a.txt\0deep/b.txt\0here.txt\0");
});

test("a job without file names also runs for a file that is deleted or renamed away", () => {
  const whole = '{ command = "echo ran >>~/log", files = ["*.sh"], pass_files = false }';
  const box = installed(
    jobs({ whole, named: '{ command = "false", files = ["*.sh"] }' }) + jobs({ whole }, "pre-push"),
    { "a.sh": "a", "b.sh": "b" },
  );
  addRemote(box);
  git(box, "push", "-q", "--no-verify", "origin", "main");
  box.must([
    "bash",
    "-ec",
    "git rm -q a.sh; git commit -qm A; git mv b.sh b.md; git commit -qm B; git push -q origin main",
  ]);
  expect(box.read("~/log")).toBe("ran\n".repeat(3));
});

test("a job with `cwd` starts there, and gets the files below it", () => {
  const log = (more: string) => `{ command = 'echo "\${PWD##*/}" "$@" >>~/log', cwd = "./web/", ${more} }`;
  const box = installed(
    jobs({
      a: log('files = ["web/src/*.txt"]'),
      b: log('files = ["src/*.txt"], fix = true'),
      c: log('files = ["shared/*.txt"], pass_files = false'),
      d: log('files = ["*.md"], pass_files = false'),
      typo: '{ command = "false", cwd = "wep" }',
    }),
  );
  stage(box, { "web/src/a.txt": "", "src/b.txt": "", "shared/c.txt": "", "d.md": "" });
  expect(untimed(commit(box))).toContain("skipped typo there is no folder wep/");
  expect(box.read("~/log").split("\n").sort()).toEqual(["", "web", "web src/a.txt", "web src/a.txt"]);
});

test("a ready-made job uses the tool that is installed nearest to each file", () => {
  const tool = (name: string): string => `#!/bin/sh\necho ${name} "\${PWD##*/}" "$@" >>~/log\n`;
  const box = installed(jobs({ eslint: "{ packages = [] }" }), { ".gitignore": "node_modules/" });
  box.write({ "node_modules/.bin/eslint": tool("top"), "frontend/node_modules/.bin/eslint": tool("own") });
  stage(box, { "a.js": "", "frontend/src/b.js": "", "lib/c.js": "" });
  expect(commit(box).code).toBe(0);
  expect(box.read("~/log")).toBe("top project --fix a.js lib/c.js\nown frontend --fix src/b.js\n");
});

test("finishing a merge fixes only what the user has resolved", () => {
  const lines = "1\n2\n3\n4\n";
  const box = installed(jobs({ upper: UPPER }), { "clash.txt": "", "both.txt": lines });
  for (const [branch, files] of [
    ["side", { "clash.txt": "side", "theirs.txt": "word", "both.txt": `word\n${lines}` }],
    ["ours", { "clash.txt": "ours", "both.txt": `${lines}5\n` }],
  ] as const) {
    git(box, "checkout", "-qb", branch, "main");
    box.write(files);
    box.commit();
  }
  box.run(["git", "merge", "side"]);
  stage(box, { "clash.txt": "word" });
  expect(commit(box).code).toBe(0);
  expect([git(box, "grep", "-l", "WORD", "HEAD", "--", "*.txt"), git(box, "status", "-s")]).toEqual([
    "HEAD:clash.txt",
    "",
  ]);
});

test.each([".", "../other"])(
  "a test's own repository is left to itself, and the hook's git sees the commit, in %s",
  (cwd) => {
    const tests = `(cd "$(mktemp -d ~/XXXX)"; git init -q; touch x; git add -A; git commit -qm x; git worktree add -q y)
    git init -q --bare "$(mktemp -d ~/XXXX)"; git clone -q . "$(mktemp -d ~/XXXX)"
    git -C sub diff --cached --name-only >>~/log`;
    const job = `{ command = ${JSON.stringify(tests)}, pass_files = false`;
    const box = installed(
      hooks({ "pre-commit": tests }) + jobs({ tests: `${job} }`, here: `${job}, in_place = true }` }),
      { "sub/a": "" },
    );
    git(box, "worktree", "add", "-q", "../other");
    for (const form of ["-a", "sub/a"]) {
      box.write({ [`${cwd}/sub/a`]: form, "~/log": "" });
      box.must([...COMMIT, form], { cwd });
      expect([box.read("~/log"), git(box, "-C", cwd, "show", "--format=", "--name-only")]).toEqual([
        "sub/a\n".repeat(3),
        "sub/a",
      ]);
      expect([git(box, "-C", cwd, "status", "-s"), git(box, "config", "core.bare")]).toEqual(["", "false"]);
    }
  },
);

test("any file name works, for a fixer too", () => {
  const box = installed(jobs({ upper: UPPER }));
  const names = [
    "-n.txt",
    "a b.txt",
    "new\nline.txt",
    "$(touch x).txt",
    "é*'\".txt",
    "@x.txt",
    ":(top).txt",
    "[a].txt",
  ];
  for (const name of names) box.write(name, "word\n");
  const raw = Buffer.concat([Buffer.from(box.path("raw")), Buffer.from([255]), Buffer.from(".txt")]);
  writeFileSync(raw, "word\n1\n2\n");
  git(box, "add", ".");
  writeFileSync(raw, "word\n1\n2\nmine\n");
  expect(untimed(commit(box))).toBe("passed upper fixed 9 of 9 files\n");
  expect(box.run(["git", "grep", "-h", "-i", "word", "HEAD", "--", "*.txt"]).stdout).toBe("WORD\n".repeat(9));
  expect(box.bash("git status -s | wc -l; cat raw*").stdout).toMatch(/^ *1\nWORD\n1\n2\nmine\n$/);
});

test("more files than one command line holds come in batches, each file once", () => {
  const box = installed(jobs({ count: `{ command = 'echo $# >>~/sizes; printf "%s\\n" "$@" >>~/log' }` }));
  const folder = Array(4).fill("d".repeat(200)).join("/");
  for (let index = 0; index < 3000; index++) box.write(`${folder}/${index}`, "");
  git(box, "add", ".");
  expect(commit(box).code).toBe(0);
  const names = box.read("~/log").trimEnd().split("\n");
  expect([names.length, new Set(names).size]).toEqual([3000, 3000]);
  expect(box.read("~/sizes").split("\n").length).toBeGreaterThan(10);
});

test.each([
  ["echo one # note", "one a.txt"],
  ["echo one\necho two;\n", "one\ntwo a.txt"],
  ['echo "$@" last', "a.txt last"],
  ["for f; do echo $f; done", "a.txt"],
  ["sh -c 'echo \"$@\"' -", "a.txt"],
])("the command %j gets its files where one would expect", (command, output) => {
  const box = repository({ "devshell.toml": jobs({ job: `{ command = ${JSON.stringify(command)} }` }) });
  stage(box, { "a.txt": "" });
  expect(untimed(box.devshell("--verbose", "hooks", "run", "pre-commit"))).toEndWith(`passed job 1 file\n${output}\n`);
});

test("jobs run side by side, fixers of a file take turns, and a check sees their result", () => {
  const append = (word: string) =>
    `{ command = 'old=$(cat "$1"); sleep 0.1; echo "$old ${word}" >"$1"', files = ["*.txt"], fix = true }`;
  const box = installed(
    jobs({
      check: `{ command = 'git grep --cached -q "0 1 2"; grep -x "0 1 2"', files = ["*.txt"] }`,
      one: append("1"),
      two: append("2"),
      left: `{ command = 'touch ~/l; ${until("r")}', files = ["l"], pass_files = false, fix = true }`,
      right: `{ command = 'touch ~/r; ${until("l")}', files = ["r"], pass_files = false, fix = true }`,
    }),
  );
  stage(box, { "a.txt": "0\n", l: "", r: "" });
  expect(commit(box).code).toBe(0);
  expect([git(box, "show", "HEAD:a.txt"), git(box, "status", "-s")]).toEqual(["0 1 2", ""]);
});

test("each job gets a line, a failed one its output too, and DEVSHELL_SKIP leaves jobs out", () => {
  const box = installed(
    jobs({
      loud: '{ command = "echo out; echo err >&2; exit 3; :" }',
      mute: '{ command = "false" }',
      good: '{ command = "echo" }',
    }),
  );
  stage(box, { "a.txt": "" });
  const result = commit(box);
  expect(result.code).toBe(1);
  expect(result.stderr).toMatch(/^passed {2}good {2}[\d.]+ m?s, 1 file$/m);
  expect(untimed(result)).toContain("failed loud exit code 3, 1 file\nout\nerr\n");
  expect(untimed(result)).toContain("failed mute exit code 1, 1 file\n");
  expect(result.stderr).toEndWith("the pre-commit hook failed in `loud` and `mute`\n");
  expect(result.stderr).not.toContain("a.txt");
  const skipping = commit(box, { env: { DEVSHELL_SKIP: "loud,mute" } });
  expect([skipping.code, untimed(skipping)]).toEqual([0, expect.stringContaining("skipped mute DEVSHELL_SKIP")]);
});

test("text runs first, and its failure keeps the jobs from running", () => {
  const box = installed(hooks({ "pre-commit": "echo text; [ -e ok ]" }) + jobs({ log: LOG }));
  stage(box, { "a.txt": "" });
  expect(commit(box).stderr).toBe(`text\n${failed("pre-commit", 1).trimEnd()}, so its jobs did not run\n`);
  box.write("ok", "");
  expect(untimed(commit(box))).toBe("text\npassed log 1 file\n");
});

test.each(["", 'devshell.startup.s.text = "true"\n'])("jobs get the environment and the user's bytes, %j", (step) => {
  const command = `hello; echo $WHO $BUN_BE_BUN \${GIT_DIR-}; printf %s "$RAW" | od -An -tx1; false`;
  const box = installed(
    `devshell.packages = ["hello"]\nenv.WHO = "me"\n${step}${jobs({ show: `{ command = '${command}' }` })}`,
  );
  git(box, "worktree", "add", "-q", "../other");
  box.write("../other/a", "");
  for (const raw of ["a", "$'\\xff'"]) {
    const line = `git add a; BUN_BE_BUN=1 RAW=${raw} ${COMMIT.join(" ")}`;
    for (const argv of [
      ["bash", "-c", line],
      ["devshell", "run", "bash", "-c", line],
    ])
      expect(box.run(argv, { cwd: "../other" }).stderr).toContain(`Hello, world!\nme 1\n ${raw === "a" ? 61 : "ff"}\n`);
  }
});

test("a project below the top gets its own files, from its own folder", () => {
  const box = repository({ "sub/devshell.toml": jobs({ log: LOG, upper: UPPER }) });
  install(box, "sub");
  stage(box, { "top.txt": "word", "sub/in/a.txt": "word", "subway/b.txt": "word" });
  expect(commit(box).code).toBe(0);
  expect([box.read("~/log"), git(box, "grep", "-l", "WORD", "HEAD", "--", "*.txt")]).toEqual([
    "in/a.txt\0",
    "HEAD:sub/in/a.txt",
  ]);
});

test("a job that changes a file without `fix` stops the commit", () => {
  const box = installed(jobs({ upper: UPPER.replace(", fix = true", "") }));
  stage(box, { "a.txt": "word\n" });
  expect(commit(box)).toMatchObject({ code: 1, stderr: expect.stringMatching(/changed while.*a\.txt.*fix = true/s) });
  expect(git(box, "show", ":a.txt")).toBe("word");
});

test("pre-push jobs judge the commits that are pushed, whatever the work tree holds", () => {
  const config = hooks({ "pre-push": "wc -l >~/refs" }) + jobs({ log: LOG, clean: NO_FAULT }, "pre-push");
  const box = installed(config, { "first.txt": "" });
  addRemote(box);
  const push = (...refs: string[]) => {
    box.write("~/log", "");
    return [box.run(["git", "push", "-q", "origin", ...refs]).code, box.read("~/log")];
  };
  expect(push("main")).toEqual([0, "first.txt\0"]);
  git(box, "checkout", "-qb", "side");
  for (const name of ["a.txt", "b.txt"]) {
    box.write(name, name === "a.txt" ? "fault\n" : "");
    box.commit();
  }
  box.write("a.txt", "mended, but not committed\n");
  expect(push("side")).toEqual([1, "a.txt\0b.txt\0"]);
  expect([box.read("a.txt"), box.read("~/refs").trim()]).toEqual(["mended, but not committed\n", "1"]);
  git(box, "checkout", "-qf", "main");
  expect(push("side")).toEqual([1, "a.txt\0b.txt\0"]);
  expect(git(box, "status", "-s")).toBe("");
  git(box, "tag", "-am", "Release", "v1");
  expect(push("v1", "main:copy")).toEqual([0, ""]);
  expect(push(":copy")).toEqual([0, ""]);
});

test("a push of many tags is judged once, notes are not, and a file may have become a folder", () => {
  const box = installed(
    jobs({ list: '{ command = "git ls-files >>~/log; cat a/b", pass_files = false }' }, "pre-push"),
    { a: "" },
  );
  addRemote(box);
  git(box, "checkout", "-qb", "side");
  box.delete("a");
  for (const tag of ["v1", "v2", "v3"]) {
    box.write("a/b", tag);
    box.commit();
    git(box, "tag", "-am", tag, tag);
  }
  git(box, "checkout", "-q", "main");
  git(box, "notes", "add", "-m", "No file of the project");
  git(box, "push", "-q", "--tags", "origin", "refs/notes/commits");
  expect([box.read("~/log"), box.read("a")]).toEqual(["a/b\ndevshell.toml\n", ""]);
});

test("--from-ref judges what the branch has changed, as it is committed", () => {
  const box = repository({ "devshell.toml": jobs({ log: LOG, upper: UPPER, clean: NO_FAULT }), "old.txt": "fault" });
  git(box, "branch", "side");
  box.write("later.txt", "fault");
  box.commit();
  git(box, "checkout", "-q", "side");
  box.write("new.txt", "fine\n");
  box.commit();
  box.write("new.txt", "fault\n");
  const run = (ref: string) => box.devshell("hooks", "run", "pre-commit", "--from-ref", ref);
  expect([run("main").code, box.read("~/log")]).toEqual([0, "new.txt\0"]);
  box.write("new.txt", "word\n");
  box.commit();
  expect([run("main").code, git(box, "status", "-s")]).toEqual([1, " M new.txt"]);
  expect(run("mian")).toMatchObject({ code: 1, stderr: expect.stringContaining("git fetch --unshallow") });
});

test("jobs of other hooks get git's arguments and input", () => {
  const config =
    jobs({ long: '{ command = "grep -q ....." }' }, "commit-msg") +
    jobs({ a: '{ command = "echo $1 $(wc -w) >~/a" }', b: '{ command = "wc -w >~/b" }' }, "post-rewrite");
  const box = repository({ "sub/devshell.toml": config });
  install(box, "sub");
  expect(commit(box)).toMatchObject({ code: 1, stderr: expect.stringContaining("commit-msg hook failed in `long`") });
  git(box, "commit", "--amend", "-m", "Long enough");
  expect([box.read("~/a"), box.read("~/b").trim()]).toEqual(["amend 2\n", "2"]);
});

test.each(["", hooks({ "pre-commit": "true" })])(
  "--all-files fails on a fault or a fix, and stages nothing, %j",
  (text) => {
    const box = repository({
      "devshell.toml": text + jobs({ upper: UPPER, clean: NO_FAULT }),
      "a.txt": "word\n",
      "b.txt": "",
    });
    const run = () => box.devshell("hooks", "run", "pre-commit", "--all-files");
    const first = run();
    expect([first.code, untimed(first)]).toEqual([
      1,
      expect.stringContaining("fixed 1 of 2 files, not staged\na.txt\n"),
    ]);
    expect([git(box, "status", "-s"), run().code]).toEqual([" M a.txt", 0]);
    box.write("b.txt", "fault");
    expect(run()).toMatchObject({ code: 1, stderr: expect.stringContaining("b.txt:fault") });
  },
);

test.each(["", "-a", "a.sh"])("a fix that undoes the whole change stops `git commit %s`", (word) => {
  const box = installed(jobs({ shfmt: "true" }), { "a.sh": "echo a\n" });
  box.write("a.sh", "echo    a\n");
  if (!word) git(box, "add", "a.sh");
  expect(box.bash(`git commit -m Try ${word}`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("nothing is left to commit"),
  });
  expect([git(box, "rev-list", "--count", "HEAD"), git(box, "status", "-s")]).toEqual(["1", ""]);
  expect(commit(box).code).toBe(0);
});

test("a personal file turns a job off or adjusts it", () => {
  const box = installed(jobs({ bad: '{ command = "false" }', log: LOG }), {
    "devshell.local.toml": jobs({ bad: "false", "log.exclude": '["b.txt"]' }),
  });
  stage(box, { "a.txt": "", "b.txt": "" });
  expect(untimed(commit(box))).toBe("passed log 1 file\n");
});

test.each([
  [jobs({ shelcheck: "true" }), "did you mean `shellcheck`?"],
  [jobs({ lint: '"make lint"' }), 'a table such as { command = "make lint" }'],
  [jobs({ lint: '{ command = "x", file = ["*"] }' }), "did you mean `files`?"],
  [jobs({ lint: '{ command = "x", files = [] }' }), "can match no file"],
  [jobs({ lint: '{ command = "x", files = ["/src"] }' }), "inside the project"],
  [jobs({ '"a b"': '{ command = "x" }' }), "no spaces or commas"],
  [jobs({ shellcheck: "{ fix = true }" }), "can only check"],
  [jobs({ lint: UPPER }, "pre-push"), "would not get into the commit"],
  [jobs({ lint: UPPER }, "pre-merge-commit"), "would not get into the commit"],
  [jobs({ lint: '{ command = "x", cwd = "a/../.." }' }), "inside the project"],
  [jobs({ lint: '{ command = "x", fix = true, in_place = true }' }), "always works on a copy"],
  [jobs({ shellcheck: "true" }, "commit-msg"), "commit-msg has none"],
])("a mistake is explained where it stands: %s", (config, explanation) => {
  const { code, stderr } = sandbox({ "devshell.toml": config }).devshell("check");
  expect([code, stderr.includes("devshell.toml:1:")]).toEqual([1, true]);
  expect(stderr).toContain(explanation);
});
