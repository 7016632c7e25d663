import { expect, test } from "bun:test";
import { appendFileSync, closeSync, openSync, renameSync, statSync, writeSync } from "node:fs";
import type { Sandbox } from "../harness/sandbox.ts";
import { COMMIT, commit, git, installed, jobs, killedAt, stage, untimed } from "./repository.ts";

const NO_FAULT = `{ command = '! grep -rH fault --include="*.txt" --exclude-dir=.git .', files = ["*.txt"], pass_files = false }`;
const UPPER = `{ command = "perl -pi -e 's/word/WORD/'", files = ["*.txt"], fix = true }`;
const [STAGED, MINE] = ["word\n1\n2\n3\n", "word\n1\n2\n3\nmine\n"];
const WAIT = "touch ~/started; until [ -e ~/go ]; do sleep 0.02; done";
const SLOW_UPPER = UPPER.replace("perl", `${WAIT}; perl`);

function partlyStaged(config: string): Sandbox {
  const box = installed(config, { "other.txt": "old\n" });
  stage(box, { "a.txt": STAGED });
  box.write({ "a.txt": MINE, "other.txt": "edited\n" });
  return box;
}

async function started(box: Sandbox): Promise<void> {
  while (!box.exists("~/started")) await Bun.sleep(10);
}

const files = (box: Sandbox): string[] => [box.read("a.txt"), box.read("other.txt")];

test("a fault that is staged stops the commit, and one that is not does not", () => {
  const box = installed(jobs({ clean: NO_FAULT }), { "other.txt": "" });
  stage(box, { "a.txt": "fault\n" });
  box.write("a.txt", "mended\n");
  expect(commit(box)).toMatchObject({ code: 1, stderr: expect.stringContaining("a.txt:fault") });
  box.delete("a.txt");
  expect([commit(box).code, box.exists("a.txt")]).toEqual([1, false]);
  stage(box, { "a.txt": "mended\n" });
  box.write({ "a.txt": "fault\n", "other.txt": "fault\n" });
  expect([commit(box).code, ...files(box), git(box, "stash", "list")]).toEqual([0, "fault\n", "fault\n", ""]);
});

test("a fix is staged, and the unstaged changes stay unstaged on top of it", () => {
  const box = partlyStaged(jobs({ upper: UPPER }));
  expect(commit(box).code).toBe(0);
  expect([git(box, "show", "HEAD:a.txt"), git(box, "show", "HEAD:other.txt")]).toEqual(["WORD\n1\n2\n3", "old"]);
  expect([...files(box), box.exists(".git/devshell-saved")]).toEqual(["WORD\n1\n2\n3\nmine\n", "edited\n", false]);
});

test("where the fix overlaps an unstaged change, the user's file stays as it was", () => {
  const box = partlyStaged(jobs({ upper: UPPER }));
  box.write("a.txt", "word of mine\n");
  expect(commit(box)).toMatchObject({ code: 0, stderr: expect.stringContaining("a.txt: the fix is staged, but") });
  expect([git(box, "show", "HEAD:a.txt"), box.read("a.txt")]).toEqual(["WORD\n1\n2\n3", "word of mine\n"]);
});

test.each([["-a"], ["a.txt"], ["-i", "a.txt"]])(
  "`git commit %s` commits the fix and leaves nothing to undo it",
  (...flags) => {
    const box = installed(jobs({ upper: UPPER }), { "a.txt": "" });
    box.write("a.txt", "word\n");
    git(box, "commit", "-qm", "Try", ...flags);
    expect([git(box, "show", "HEAD:a.txt"), git(box, "status", "-s")]).toEqual(["WORD", ""]);
  },
);

test.each([': >"$1"; false', ': >"$1"; kill -9 $$', 'rm "$1"'])("a fixer that does %j changes nothing", (command) => {
  const box = partlyStaged(jobs({ wreck: `{ command = '${command}', files = ["a.txt"], fix = true }` }));
  for (const argv of [COMMIT, [...COMMIT, "-a"], ["devshell", "hooks", "run", "pre-commit", "--all-files"]]) {
    expect(box.run(argv).code).not.toBe(0);
    expect([box.read("a.txt"), git(box, "show", ":a.txt")]).toEqual([MINE, STAGED.trimEnd()]);
  }
});

test.each(["assume-unchanged", "skip-worktree"])("a file marked %s is judged and fixed as it is staged", (mark) => {
  const box = partlyStaged(jobs({ upper: UPPER, clean: `{ command = "! grep mine", files = ["a.txt"] }` }));
  git(box, "update-index", `--${mark}`, "a.txt");
  const marks = git(box, "ls-files", "-v");
  expect(commit(box).code).toBe(0);
  expect([git(box, "show", "HEAD:a.txt"), box.read("a.txt")]).toEqual(["WORD\n1\n2\n3", "WORD\n1\n2\n3\nmine\n"]);
  expect(git(box, "ls-files", "-v")).toBe(marks);
});

test("a fix keeps the file's inode, its line endings, and what a filter hides from git", () => {
  const mode = `{ command = "chmod +x", files = ["a.txt"], fix = true }`;
  const box = installed(jobs({ upper: UPPER, mode }), { ".gitattributes": "a.txt filter=strip" });
  git(box, "config", "core.autocrlf", "true");
  git(box, "config", "filter.strip.clean", "grep -v mine");
  const crlf = (text: string): string => text.replaceAll("\n", "\r\n");
  stage(box, { "a.txt": MINE, "lf.txt": STAGED, "crlf.txt": crlf(STAGED) });
  box.write({ "lf.txt": MINE, "crlf.txt": crlf(MINE) });
  const { ino } = statSync(box.path("a.txt"));
  expect(commit(box).stderr).not.toContain("lacks");
  const fixed = MINE.replace("word", "WORD");
  expect(["a.txt", "lf.txt", "crlf.txt"].map((name) => box.read(name))).toEqual([fixed, fixed, crlf(fixed)]);
  expect([statSync(box.path("a.txt")).ino, git(box, "diff", "--name-only")]).toEqual([ino, "crlf.txt\nlf.txt"]);
  expect(git(box, "ls-tree", "HEAD", "a.txt")).toStartWith("100755");
});

test("a save during a fixer wins on the disk, and stays out of the commit", async () => {
  const box = partlyStaged(jobs({ upper: SLOW_UPPER }));
  const committing = box.start(COMMIT);
  await started(box);
  box.write({ "a.txt": `${MINE}more\n`, "other.txt": "again\n", "~/go": "" });
  expect(await committing.done).toMatchObject({ code: 0, stderr: expect.stringContaining("you saved the file") });
  expect([git(box, "show", "HEAD:a.txt"), ...files(box)]).toEqual(["WORD\n1\n2\n3", `${MINE}more\n`, "again\n"]);
});

test("a fix does not replace a version that was staged meanwhile", async () => {
  const box = partlyStaged(jobs({ upper: SLOW_UPPER }));
  const committing = box.start(COMMIT);
  await started(box);
  git(box, "add", "a.txt");
  box.write("~/go", "");
  expect(await committing.done).toMatchObject({ code: 1, stderr: expect.stringContaining("commit again") });
  expect([git(box, "show", ":a.txt"), box.read("a.txt")]).toEqual([MINE.trimEnd(), MINE.replace("word", "WORD")]);
});

test("a save cannot mend what a check is judging in place", async () => {
  const box = installed(jobs({ clean: NO_FAULT.replace("!", `${WAIT}; !`) }));
  stage(box, { "a.txt": "fault\n" });
  const committing = box.start(COMMIT);
  await started(box);
  box.write({ "a.txt": "mended\n", "~/go": "" });
  expect(untimed(await committing.done)).toMatch(/^passed clean.*run again on a copy\nfailed clean/s);
  expect([git(box, "rev-list", "--count", "HEAD"), box.read("a.txt")]).toEqual(["1", "mended\n"]);
});

test("a fixer that outlives a killed hook reaches neither the user's files nor the next commit", async () => {
  const late = `[ -e ~/started ] && { touch ~/go; until [ -e ~/done ]; do sleep 0.02; done; } || { ${WAIT}; { echo late >"$1"; echo late >"$PRJ_ROOT/$1"; } 2>/dev/null || :; touch ~/done; }`;
  const box = partlyStaged(jobs({ late: `{ command = '${late}', files = ["a.txt"], fix = true }` }));
  const running = box.start(["bash", "-c", "exec devshell hooks run pre-commit &>/dev/null"]);
  await started(box);
  running.kill("SIGKILL");
  await running.done;
  expect([commit(box).code, git(box, "show", "HEAD:a.txt"), box.read("a.txt")]).toEqual([0, STAGED.trimEnd(), MINE]);
});

test.if(process.platform === "linux")("a file that a program is writing to gets no fix, and loses no write", () => {
  const box = partlyStaged(jobs({ upper: UPPER }));
  const file = openSync(box.path("a.txt"), "a");
  expect(commit(box)).toMatchObject({ code: 0, stderr: expect.stringContaining("has the file open") });
  writeSync(file, "later\n");
  closeSync(file);
  expect(box.read("a.txt")).toBe(`${MINE}later\n`);
});

const SAVES: Record<string, (box: Sandbox) => void> = {
  appends: (box) => appendFileSync(box.path("a.txt"), "saved\n"),
  overwrites: (box) => box.write("a.txt", `${MINE}saved\n`),
  renames(box) {
    box.write("a.new", `${MINE}saved\n`);
    renameSync(box.path("a.new"), box.path("a.txt"));
  },
};

// strace holds devshell at the moment between its last look at the file and its write. It can also deny it a lease.
test.if(process.platform === "linux").each([
  ["with a lease", ["inject=/^pwrite:delay_enter=300000"], "pwrite"],
  ["without one", ["inject=fcntl:error=EINVAL", "inject=/^rename:delay_enter=300000"], "rename"],
])("a save at the very moment of the write survives, %s", async (_, injections, call) => {
  const box = partlyStaged(jobs({ upper: UPPER }));
  const strace = [
    "strace",
    "-o",
    box.path("~/trace"),
    "-P",
    box.path("a.txt"),
    ...injections.flatMap((each) => ["-e", each]),
  ];
  for (const [kind, save] of [...Object.entries(SAVES), ["waits", undefined] as const]) {
    stage(box, { "a.txt": STAGED });
    box.write({ "a.txt": MINE, "~/trace": "" });
    const running = box.start([...strace, "devshell", "hooks", "run", "pre-commit"]);
    while (!box.read("~/trace").includes(call)) await Bun.sleep(5);
    save?.(box);
    expect([kind, (await running.done).code]).toEqual([kind, 0]);
    if (save) expect(box.read("a.txt").toLowerCase()).toBe(`${MINE}saved\n`);
    else expect(box.read("a.txt")).toBe(MINE.replace("word", "WORD"));
  }
});

test.if(process.platform === "linux").each(["rename", "unlink", "pwrite"])(
  "kill -9 at each %s loses nothing",
  (call) => {
    const box = partlyStaged(jobs({ upper: UPPER }));
    for (let step = 1, code = -1; code !== 0; step++) {
      stage(box, { "a.txt": STAGED });
      box.write("a.txt", MINE);
      code = box.run([...killedAt(`/^${call}`, step), "devshell", "hooks", "run", "pre-commit"]).code;
      const versions = [...files(box), git(box, "show", ":a.txt")].map((text) => text.toLowerCase());
      expect([step, code, versions]).toEqual([
        step,
        step === 1 || code ? 137 : 0,
        [MINE, "edited\n", STAGED.trimEnd()],
      ]);
    }
  },
);

const LONG = Array.from({ length: 2000 }, (_, line) => `line ${line}\n`).join("");
const CUT = `{ command = "sed -i /word/d", files = ["*.txt"], fix = true }`;

/** Kills the hook as it writes the fix that takes the first line from a.txt. */
function killedInFix(call: string, ...more: string[]): Sandbox {
  const box = installed(jobs({ cut: CUT }));
  stage(box, { "a.txt": `word\n${LONG}` });
  box.write("a.txt", `word\n${LONG}mine\n`);
  const strace = ["strace", "-o", "/dev/null", "-P", box.path("a.txt"), "-e", `inject=${call}`, ...more];
  expect(box.run([...strace, "devshell", "hooks", "run", "pre-commit"]).code).toBe(137);
  return box;
}

test.if(process.platform === "linux").each([
  ["before it is shortened", `${LONG}mine\n\n\n\n\n\n`],
  ["after its first page", LONG.slice(0, 4096) + `word\n${LONG}mine\n`.slice(4096)],
])("the next hook finishes a file whose fix was killed %s, and commits no half of it", (_, left) => {
  const box = killedInFix("ftruncate:signal=KILL");
  expect(box.read("a.txt")).toBe(`${LONG}mine\n\n\n\n\n\n`);
  // No tool can stop the kernel between two pages of one write.
  box.write("a.txt", left);
  expect(box.run([...COMMIT, "-a"])).toMatchObject({ code: 1, stderr: expect.stringContaining("a.txt; it is whole") });
  expect([box.run([...COMMIT, "-a"]).code, git(box, "show", "HEAD:a.txt")]).toEqual([0, `${LONG}mine`]);
});

test.if(process.platform === "linux")("a save after a killed fix stays, and the next hook names the file", () => {
  const box = killedInFix("ftruncate:signal=KILL");
  box.append("a.txt", "later\n");
  const [saved, whole] = [box.read("a.txt"), ".git/devshell-saved/before-fix/a.txt.whole"];
  expect(commit(box)).toMatchObject({ code: 1, stderr: expect.stringMatching(`(?s:may be half fixed.*${whole})`) });
  expect([box.read("a.txt"), box.read(whole), commit(box).code]).toEqual([saved, `${LONG}mine\n`, 0]);
});

test.if(process.platform === "linux")("a fix that was killed before its first byte is made by the next commit", () => {
  const box = killedInFix("/^pwrite:signal=KILL");
  expect([commit(box).code, box.read("a.txt")]).toEqual([0, `${LONG}mine\n`]);
  expect(git(box, "show", "HEAD:a.txt")).toBe(LONG.trimEnd());
});

test.if(process.platform === "linux")("a killed fix stops nothing once git has reset the file", () => {
  const box = killedInFix("ftruncate:signal=KILL");
  git(box, "reset", "-q", "--hard");
  expect(commit(box)).toMatchObject({ code: 0, stderr: expect.stringContaining("a.txt, which has no changes now") });
  expect(commit(box).stderr).not.toContain("killed");
});

test.if(process.platform === "linux")(
  "without a lease, a file that a killed fix has moved is not lost in silence",
  () => {
    const box = killedInFix("/^link:signal=KILL:when=2", "-e", "inject=fcntl:error=EINVAL");
    expect(box.exists("a.txt")).toBe(false);
    expect(box.run([...COMMIT, "-a"])).toMatchObject({ code: 1, stderr: expect.stringContaining("a.txt.whole") });
    expect(box.read(".git/devshell-saved/before-fix/a.txt.whole")).toBe(`${LONG}mine\n`);
  },
);

test("what a job changes or stages beside its own files is dropped, and named", () => {
  const wide = `{ command = "echo job | tee -a a.txt other.txt new; git add new", files = ["a.txt"], pass_files = false, fix = true }`;
  const box = partlyStaged(jobs({ wide }));
  expect(commit(box)).toMatchObject({ code: 0, stderr: expect.stringContaining("to new, other.txt are dropped") });
  expect([git(box, "show", "--name-only", "--format="), box.read("other.txt")]).toEqual(["a.txt", "edited\n"]);
});

test("fixes reach the commit outside a sparse checkout, and after it has ended", () => {
  const box = installed(jobs({ upper: UPPER }), { "far/a.txt": "", "far/b.txt": "" });
  git(box, "sparse-checkout", "set", "--cone", "near");
  box.write("far/a.txt", "word\n");
  git(box, "add", "--sparse", "far/a.txt");
  expect([commit(box).code, git(box, "show", "HEAD:far/a.txt")]).toEqual([0, "WORD"]);
  git(box, "sparse-checkout", "disable");
  stage(box, { "far/b.txt": "word\n" });
  expect([commit(box).code, git(box, "show", "HEAD:far/b.txt"), git(box, "status", "-s")]).toEqual([0, "WORD", ""]);
});

test("a fixer works beside untracked, edited and deleted files at any depth", () => {
  const box = installed(jobs({ upper: UPPER }), {
    "s/edited.md": "old",
    "s/t/deleted.json": "{}",
    "s/t/kept.json": "{}",
  });
  stage(box, { "s/a.txt": "word\n" });
  const mine = { "s/edited.md": "new", "s/notes.md": "n", "s/t/u/one": "1", "new/one": "1", "new/two": "2" };
  box.write(mine);
  box.delete("s/t/deleted.json");
  expect(commit(box).code).toBe(0);
  expect(box.must(["git", "show", "HEAD:s/a.txt"])).toBe("WORD");
  expect(Object.keys(mine).map((path) => box.read(path))).toEqual(Object.values(mine));
  expect(box.devshell("hooks", "run", "pre-commit", "--all-files").code).toBe(0);
});

test.each([
  ["staged", "mv old new; ln -s new old; git add -A", "neat"],
  ["not staged", "echo ugly again >old/a.txt; git add old; mv old new; ln -s new old", "ugly again"],
])("no fix goes through a link that has replaced a folder and is %s", (_, setup, text) => {
  const fix = '{ command = "sed -i s/ugly/neat/", files = ["*.txt"], fix = true }';
  const box = installed(jobs({ fix }), { "old/a.txt": "ugly\n" });
  box.must(["bash", "-ec", setup]);
  expect([commit(box).code, box.read("new/a.txt")]).toEqual([0, `${text}\n`]);
});

test.each([
  ["a folder that became a loop of links", "rm -r d; ln -s d d", "d", ""],
  ["a folder that became a file", "rm -r d; echo mine >d", "d", "mine\n"],
  ["a file that became a folder", "rm e; mkdir e; echo mine >e/f", "e/f", "mine\n"],
  [
    "a file that became a repository",
    "rm e; git init -q e; cd e; echo mine >f; git add f; git commit -qm F",
    "e/f",
    "mine\n",
  ],
  ["a file outside a sparse checkout", "git sparse-checkout set x; mkdir d; echo mine >d/f", "d/f", "mine\n"],
])("a fixer sees %s, and a check does not", (_, setup, path, text) => {
  const look = (log: string): string => `cat ${path} >~/${log} 2>/dev/null || :`;
  const fix = `{ command = '${look("fixer")}; sed -i s/ugly/neat/', files = ["a"], fix = true }`;
  const box = installed(jobs({ fix, check: `{ command = '${look("check")}' }` }), { "d/f": "", e: "" });
  box.must(["bash", "-ec", setup]);
  stage(box, { a: "ugly" });
  expect(commit(box)).toMatchObject({ code: 0, stderr: expect.not.stringContaining("devshell:") });
  expect([box.read("~/fixer"), box.read("~/check"), box.read("a")]).toEqual([text, "", "neat"]);
});
