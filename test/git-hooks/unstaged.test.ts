import { expect, test } from "bun:test";
import { chmodSync, readlinkSync, statSync, symlinkSync } from "node:fs";
import type { Sandbox } from "../harness/sandbox.ts";
import { isRunning } from "../services/fixture.ts";
import { COMMIT, commit, git, installed, jobs, killedAt, stage } from "./repository.ts";

const NO_FAULT = `{ command = '! grep -rH fault --include="*.txt" --exclude-dir=.git .', files = ["*.txt"], pass_files = false }`;
const UPPER = `{ command = "perl -pi -e 's/word/WORD/'", files = ["*.txt"], fix = true }`;
const [STAGED, MINE] = ["word\n1\n2\n3\n", "word\n1\n2\n3\nmine\n"];
/** A fixer that has emptied its file and will write it much later. */
const SLOW = `{ command = ': >"$1"; touch ~/started; sleep 600; echo late >"$1"', files = ["a.txt"], fix = true }`;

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
const saved = (box: Sandbox): string => box.bash("find .git/devshell-saved -type f -exec cat {} +").stdout;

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

test("a fixer that wrecks a file and fails loses nothing, also under `git commit -a`", () => {
  const box = partlyStaged(jobs({ wreck: `{ command = ': >"$1"; false', files = ["a.txt"], fix = true }` }));
  expect([commit(box).code, box.read("a.txt"), git(box, "show", ":a.txt")]).toEqual([1, MINE, STAGED.trimEnd()]);
  expect(box.run([...COMMIT, "-a"])).toMatchObject({ code: 1, stderr: expect.stringContaining("devshell-saved") });
  expect(saved(box)).toBe(MINE);
});

test("a fixer that is killed halfway leaves the user's version in place", () => {
  const box = partlyStaged(jobs({ cut: `{ command = ': >"$1"; kill -9 $$', files = ["a.txt"], fix = true }` }));
  expect([box.run([...COMMIT, "-a"]).code, ...files(box)]).toEqual([1, MINE, "edited\n"]);
});

test.each(["assume-unchanged", "skip-worktree"])("a file marked %s is judged and fixed as it is staged", (mark) => {
  const box = partlyStaged(jobs({ upper: UPPER, clean: `{ command = "! grep mine", files = ["a.txt"] }` }));
  git(box, "update-index", `--${mark}`, "a.txt");
  const marks = git(box, "ls-files", "-v");
  expect(commit(box).code).toBe(0);
  expect([git(box, "show", "HEAD:a.txt"), box.read("a.txt")]).toEqual(["WORD\n1\n2\n3", "WORD\n1\n2\n3\nmine\n"]);
  expect(git(box, "ls-files", "-v")).toBe(marks);
});

test("a fixer that is killed loses nothing under --all-files, nor what a filter keeps from git", () => {
  const box = partlyStaged(jobs({ cut: `{ command = ': >"$1"; kill -9 $$', files = ["a.txt"], fix = true }` }));
  expect([box.devshell("hooks", "run", "pre-commit", "--all-files").code, box.read("a.txt")]).toEqual([137, MINE]);
  git(box, "config", "filter.strip.clean", "grep -v mine");
  stage(box, { ".gitattributes": "a.txt filter=strip", "a.txt": MINE });
  expect([commit(box).code, box.read("a.txt")]).toEqual([1, MINE]);
});

test("a buffer that an editor saves while a fixer runs is not taken for the fix", () => {
  const box = partlyStaged(jobs({ save: `{ command = 'cp ~/buffer "$1"', files = ["a.txt"], fix = true }` }));
  box.write("~/buffer", `top\n${MINE}`);
  expect(commit(box)).toMatchObject({ code: 1, stderr: expect.stringContaining("commit again") });
  expect([git(box, "show", ":a.txt"), box.read("a.txt")]).toEqual([STAGED.trimEnd(), `top\n${MINE}`]);
});

test("every kind of unstaged change comes back", () => {
  const tracked = {
    "gone/deep/file": "1",
    mode: "2",
    "to-link": "3",
    binary: "\0a",
    "to-folder": "4",
    ".gitattributes": "*.crlf eol=crlf",
    "x.crlf": "a\r\n",
  };
  const box = installed(
    jobs({ look: `{ command = "git diff --name-only >~/differing", pass_files = false }` }),
    tracked,
  );
  stage(box, { "a.txt": "" });
  for (const path of ["gone", "to-link", "to-folder"]) box.delete(path);
  symlinkSync("nowhere", box.path("to-link"));
  box.write({ binary: "\0b", "to-folder/inner": "5", "x.crlf": "b\r\n", intended: "6" });
  chmodSync(box.path("mode"), 0o700);
  git(box, "add", "-N", "intended");
  const before = git(box, "diff", "--binary");
  expect([commit(box).code, box.read("~/differing")]).toEqual([0, "intended\nto-folder\n"]);
  expect(git(box, "diff", "--binary")).toBe(before);
  expect([box.exists("gone"), readlinkSync(box.path("to-link")), statSync(box.path("mode")).mode & 0o777]).toEqual([
    false,
    "nowhere",
    0o700,
  ]);
});

test("what an editor saves while the jobs run is neither lost nor committed", async () => {
  const box = partlyStaged(
    jobs({ wait: `{ command = 'touch ~/started; until [ -e ~/go ]; do sleep 0.02; done', pass_files = false }` }),
  );
  const committing = box.start(COMMIT);
  await started(box);
  box.write({ "a.txt": `top\n${MINE}`, "other.txt": "edited again\n", "~/go": "" });
  expect(await committing.done).toMatchObject({ code: 1, stderr: expect.stringContaining("devshell-saved") });
  expect([...files(box), saved(box)]).toEqual([`top\n${MINE}`, "edited\n", "edited again\n"]);
});

test("Ctrl-C gives the changes back", async () => {
  const box = partlyStaged(jobs({ slow: SLOW }));
  const t = await box.terminal("bash");
  t.start(`${COMMIT.join(" ")} 2>&1 | (trap '' INT; cat)`);
  await started(box);
  await t.interrupt();
  while (box.exists(".git/devshell-unstaged")) await Bun.sleep(10);
  expect([...files(box), git(box, "show", ":a.txt")]).toEqual([MINE, "edited\n", STAGED.trimEnd()]);
});

test.each(["SIGTERM", "SIGHUP", "SIGKILL"] as const)(
  "%s to the whole of `git commit -a` gives them back",
  async (signal) => {
    const box = partlyStaged(jobs({ slow: SLOW }));
    const committing = box.start([...COMMIT, "-a"]);
    await started(box);
    committing.killGroup(signal);
    await committing.done;
    expect(files(box)).toEqual([MINE, "edited\n"]);
  },
);

test("after kill -9 of devshell alone, the fixer is ended before the changes come back", async () => {
  const box = partlyStaged(jobs({ slow: SLOW.replace("touch ~/started", () => "echo $$ >~/pid; touch ~/started") }));
  const running = box.start(["devshell", "hooks", "run", "pre-commit"]);
  await started(box);
  const fixer = Number(box.read("~/pid"));
  expect(isRunning(fixer)).toBe(true);
  running.kill("SIGKILL");
  expect((await running.done).stderr).toContain("they are back");
  expect(files(box)).toEqual([MINE, "edited\n"]);
  expect(isRunning(fixer)).toBe(false);
});

/** As a power cut would leave it: the job copies the repository while the changes are put aside. */
function afterPowerCut(): Sandbox {
  const box = partlyStaged(
    jobs({ copy: `{ command = '[ -e ../copy ] || { cp -a . ../copy; false; }', pass_files = false }` }),
  );
  commit(box);
  box.must(["bash", "-c", "rm -rf .git && cp -a ../copy/. ."]);
  expect(files(box)).toEqual([STAGED, "old\n"]);
  return box;
}

test.each([[["devshell", "hooks", "restore"]], [["devshell", "run", "true"]], [COMMIT]])(
  "after a power cut, %j gives them back",
  (argv) => {
    const box = afterPowerCut();
    expect(box.devshell("doctor").stdout).toContain("devshell hooks restore");
    expect(box.run(argv)).toMatchObject({ code: 0, stderr: expect.stringContaining("they are back") });
    expect(files(box)).toEqual([MINE, "edited\n"]);
  },
);

test("work done since the power cut is kept too, and `git commit -a` does not leave the changes out", () => {
  const box = afterPowerCut();
  box.write({ "a.txt": `since\n${STAGED}`, "other.txt": "since\n" });
  expect(box.run([...COMMIT, "-a"])).toMatchObject({ code: 1, stderr: expect.stringContaining("commit again") });
  expect(files(box)).toEqual([`since\n${MINE}`, "since\n"]);
  expect(saved(box)).toContain("edited\n");
});

test.if(process.platform === "linux").each(["rename", "mkdir", "fsync", "unlink"])(
  "kill -9 at each %s loses nothing",
  (call) => {
    const box = partlyStaged(jobs({ upper: UPPER }));
    const calls = call === "fsync" ? call : `/^${call}`;
    box.devshell("build");
    for (let step = 1; ; step++) {
      stage(box, { "a.txt": STAGED });
      box.write({ "a.txt": MINE, "other.txt": "edited\n" });
      const { code } = box.run([...killedAt(calls, step), "devshell", "hooks", "run", "pre-commit"]);
      expect([step, box.read("a.txt").toLowerCase(), box.read("other.txt")]).toEqual([step, MINE, "edited\n"]);
      expect([git(box, "show", ":a.txt").toLowerCase(), git(box, "status", "-s")]).toEqual([
        STAGED.trimEnd(),
        "AM a.txt\n M other.txt",
      ]);
      if (code !== 0) continue;
      expect(step).toBeGreaterThan(4);
      break;
    }
  },
);
