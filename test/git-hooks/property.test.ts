// Commits and pushes of every form, while this process saves, appends, commits and switches branches at random moments.
// The judges are a log of every save, and git: a hook of the user's own notes what plain git would commit.
// The second test gives the same judge random layouts of the work tree, one after another in one repository.
import { expect, test } from "bun:test";
import { appendFileSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import fc from "fast-check";
import { SEED } from "../harness/any-text.ts";
import type { Sandbox } from "../harness/index.ts";
import { changes, differences, entriesIn, GITIGNORE, IGNORED, pick, type Random } from "./layouts.ts";
import { addRemote, git, install, jobs, repository } from "./repository.ts";

const ROUNDS = 16;
const FILES = ["a.txt", "b.txt", "deep/c.txt", "deep/d.txt", "e.md", "f.md"];
const FORMS = [[], ["-a"], ["--", "a.txt", "e.md"], ["-i", "b.txt"], ["--amend"], ["--amend", "-a"], "HEAD", "HEAD~"];
const SEE = `{ command = 'sleep 0.01; cat ${FILES.join(" ")} >~/seen || :', pass_files = false }`;
const CONFIG =
  jobs({ see: SEE, fix: `{ command = "sed -i.bak s/ugly/neat/", files = ["*.txt"], fix = true }` }) +
  jobs({ see: SEE }, "pre-push");

function generator(seed: number, rounds = ROUNDS): Random {
  const numbers = fc.sample(fc.nat(), { seed, numRuns: 100 * rounds, unbiased: true });
  return (below) => (numbers.pop() ?? 0) % below;
}

/** Appends, overwrites or renames, as programs and editors do. */
function save(box: Sandbox, file: string, line: string, way: number): void {
  const path = box.path(file);
  if (way === 0) appendFileSync(path, line);
  else writeFileSync(way === 1 ? path : `${path}.new`, box.read(file) + line);
  if (way === 2) renameSync(`${path}.new`, path);
}

const blobs = (box: Sandbox, names: string[]): string[] =>
  names.map((name) => box.run(["git", "cat-file", "blob", name]).stdout);

test.each([SEED, SEED + 1000])(
  "no save is lost, and a commit is plain git's plus the fixes (seed %d)",
  async (seed) => {
    const random = generator(seed);
    const box = repository({
      "devshell.toml": CONFIG,
      branch: "",
      ...Object.fromEntries(FILES.map((file) => [file, "top\n1\n2\n3\n"])),
    });
    box.write(".git/hooks/pre-commit", `#!/bin/sh\ngit ls-files --stage ${FILES.join(" ")} >~/plain\n`);
    install(box);
    addRemote(box);
    const [saves, passed] = [[] as [file: string, line: string][], new Set<unknown>()];
    const saveTo = (file: string, way: number): void => {
      saves.push([file, `save ${saves.length}.\n`]);
      save(box, file, saves.at(-1)?.[1] ?? "", way);
    };
    let duration = 100;

    for (let round = 0; round < ROUNDS; round++) {
      const form = FORMS[round % FORMS.length] ?? [];
      const where = `round ${round}, ${form}`;
      const isPush = typeof form === "string";
      const isClean = random(3) === 0;
      for (const file of FILES) {
        const edit = file === "a.txt" ? 2 + random(2) : random(4);
        if (edit > 0) box.write(file, `${random(3) ? "ugly" : "fine"} ${round}\n${box.read(file)}`);
        if (edit > 1 || isClean) git(box, "add", file);
        if (edit > 2 && !isClean) saveTo(file, 0);
      }
      if (isPush)
        for (const flags of [[], ["--allow-empty"]]) git(box, "commit", "-qnm", "Push", "--allow-empty", ...flags);
      const other = `other-${round}`;
      box.must([
        "bash",
        "-ec",
        `export GIT_INDEX_FILE=~/index; git read-tree HEAD
      git update-index --cacheinfo 100644,$(echo ${round} | git hash-object -w --stdin),branch
      git branch ${other} $(git commit-tree -p HEAD -m Other $(git write-tree))`,
      ]);
      const pushed = isPush ? git(box, "rev-parse", form) : "";
      const stamps = (): string[] =>
        FILES.map((file) => statSync(box.path(file))).map(({ ino, mtimeMs }) => `${ino} ${mtimeMs}`);
      const [before, texts] = [stamps(), FILES.map((file) => box.read(file))];
      const base = git(box, "ls-tree", "-r", "HEAD");

      const saved = Array.from({ length: random(5) }, () => ({
        file: FILES[random(FILES.length)] ?? "",
        way: random(3),
      }));
      const command = [
        ["commit", "-qnam", "Meanwhile"],
        ["switch", "-q", other],
      ][round < FORMS.length ? 2 : random(3)];
      const actions = saved.map(
        ({ file, way }) =>
          () =>
            saveTo(file, way),
      );
      if (command) actions.splice(random(actions.length + 1), 0, () => void box.run(["git", ...command]));
      const started = performance.now();
      const running = box.start(
        isPush
          ? ["git", "push", "-q", "origin", `${pushed}:refs/heads/r${round}`]
          : ["git", "commit", "-qm", `Round ${round}`, ...form],
      );
      const ended = running.done.then(() => performance.now());
      for (const action of actions) {
        await Bun.sleep((random(1000) / 1000) * ((2 * duration) / (actions.length + 1)));
        action();
      }
      const { code, stderr } = await running.done;
      duration = Math.min(duration * 2, (await ended) - started);
      expect([where, stderr]).toEqual([where, expect.not.stringContaining("bug in devshell")]);
      // Git itself refuses a commit while another git moves the branch, or a file changes as it reads it.
      if (code !== 0)
        expect([where, stderr, !!command || /^(fatal|error): (?!.*hook)/m.test(stderr)]).toEqual([where, stderr, true]);

      const everywhere = (file: string): string =>
        box.read(file) + (command ? git(box, "log", "--all", "-p", "--", file) : "");
      const kept = new Map(FILES.map((file) => [file, everywhere(file)]));
      expect([where, saves.filter(([file, line]) => !`${kept.get(file)}\n`.includes(line))]).toEqual([where, []]);
      // A switch takes away the saves that are committed on the other branch.
      if (command)
        saves.splice(
          0,
          saves.length,
          ...saves.map(([file, line]): [string, string] => [file, box.read(file).includes(line) ? line : ""]),
        );
      const after = stamps();
      for (const [index, file] of FILES.entries()) {
        const mayChange =
          saved.some((each) => each.file === file) ||
          command?.[0] === "switch" ||
          (!isPush && file.endsWith(".txt") && texts[index]?.includes("ugly"));
        if (!mayChange) expect([where, file, after[index]]).toEqual([where, file, before[index]]);
      }
      if (code !== 0) continue;
      passed.add(form);
      const made = isPush ? pushed : git(box, "log", "--all", "-1", "--format=%H", `--grep=^Round ${round}$`);
      const content = blobs(
        box,
        FILES.map((file) => `${made}:${file}`),
      );
      if (command && !isPush && !stderr.includes("passed  see")) continue;
      expect([where, box.read("~/seen")]).toEqual([where, content.join("")]);
      if (isPush) continue;
      const plain = box.read("~/plain").match(/\w{40}/g) ?? [];
      const known = command ? git(box, "ls-tree", "-r", `${made}~`) : base;
      const isFixed = (index: number): boolean =>
        !!FILES[index]?.endsWith(".txt") && !known.includes(`${plain[index]}\t${FILES[index]}`);
      const expected = blobs(box, plain).map((text, index) =>
        isFixed(index) ? text.replaceAll("ugly", "neat") : text,
      );
      expect([where, content]).toEqual([where, expected]);
    }
    expect(passed.size).toBeGreaterThan(FORMS.length / 2);
  },
);

const LAYOUTS = Number(process.env.DEVSHELL_TEST_ROUNDS ?? 8);
const COMMANDS = [
  "git commit -qm Try",
  "git commit -qam Try",
  "git commit -qm Try main.txt $(git ls-files d | head -1 | grep -x '[a-z./]*')",
  "git commit -q --amend -m Try",
  "git push -qf origin HEAD:refs/heads/pushed",
  "git commit -qm Try",
  "devshell hooks run pre-commit --all-files",
  "git push -qf origin HEAD~:refs/heads/pushed",
];
const keep = (folder: string): string => `rm -rf ${folder}; cp -a "$(git rev-parse --show-toplevel)" ${folder}`;
const KEEP = `{ command = '${keep("~/seen")}', pass_files = false }`;
const FIX = `if [ -e ~/kill ]; then kill -9 $PPID; else ${keep("~/lent")}; sed -i s/ugly/neat/ "$@"; fi`;
const isBelow = (path: string, folders: string[]): boolean => folders.some((each) => path.startsWith(`${each}/`));
const LAYOUT_CONFIG =
  jobs({ see: KEEP, fix: `{ command = '${FIX}', files = ["*.txt", "!**/*.txt/**"], fix = true }` }) +
  jobs({ see: KEEP }, "pre-push");
/** Writes to ~/plain the tree that plain git would commit, with the fixes if the fixer runs. */
const PLAIN = `#!/bin/bash
cp "$GIT_INDEX_FILE" ~/index; export GIT_INDEX_FILE=~/index LC_ALL=C
[[ $DEVSHELL_SKIP == fix ]] || git diff-index --cached -z --ita-invisible-in-index HEAD |
  while read -rd '' _ mode _ blob _ && IFS= read -rd '' path; do
    [[ $mode == 100* && $path == *.txt && $path != *.txt/* ]] || continue
    git update-index --cacheinfo $mode $(git cat-file blob $blob | sed s/ugly/neat/ | git hash-object -w --stdin) "$path"
  done
git write-tree >~/plain
`;

test.each([
  ["a plain checkout", ".", ".", ""],
  ["a project in a subfolder", ".", "app", ""],
  ["a linked worktree", "../linked", ".", "git worktree add -q ../linked; cd ../linked; devshell allow"],
  ["a sparse checkout", ".", ".", "git sparse-checkout set d out a.txt"],
])("any layout of %s gives plain git's commit plus the fixes", (kind, top, project, setup) => {
  const random = generator(SEED + 1000 * kind.length + setup.length, LAYOUTS);
  const [cwd, isSparse] = [`${top}/${project}`, setup.includes("sparse")];
  const files = { [`${project}/devshell.toml`]: LAYOUT_CONFIG, ".gitignore": GITIGNORE, "far/c.md": "", "d/c.md": "" };
  const box = repository(files, { user: true, awkward: project !== "." });
  box.write(".git/hooks/pre-commit", PLAIN);
  install(box, project);
  addRemote(box);
  box.must(["bash", "-ec", `git remote set-url origin ${box.path("../remote.git")}; ${setup}`]);
  const bash = (line: string): string => box.must(["bash", "-ec", line], { cwd: top });
  const listed = (line: string): string[] => {
    bash(`${line} >~/list`);
    return readFileSync(box.path("~/list"), "latin1").split("\0").slice(0, -1);
  };
  const textsIn = (folder: string): [string, string][] =>
    entriesIn(box.path(folder)).map(([path, { text }]) => [path, text]);

  /** What a check saw is the commit, and of the user's files the ignored ones. */
  function wronglySeen(commit: string, mine: [string, string][], ignored: string[]): object[] {
    box.delete("~/wanted");
    bash(`export GIT_INDEX_FILE=~/index; rm -f ~/index
      git read-tree --no-sparse-checkout ${commit}; git checkout-index -a --prefix ~/wanted/`);
    const tree = listed(`git ls-tree -rtz ${commit}`);
    const ofMode = (mode: string): string[] =>
      tree.filter((line) => line.startsWith(mode)).map((line) => line.slice(line.indexOf("\t") + 1));
    const outsideSubmodules = (folder: string): Map<string, string> =>
      new Map(textsIn(folder).filter(([path]) => !isBelow(path, ofMode("16"))));
    const [seen, wanted] = [outsideSubmodules("~/seen"), outsideSubmodules("~/wanted")];
    // A file that was staged by force is an ignored one to a commit that leaves it out.
    const forced = listed("git ls-files -zci --exclude-standard");
    for (const [path, text] of mine) {
      const isIgnored = ignored.includes(path) || forced.includes(path) || IGNORED.test(path);
      if (!isIgnored || ofMode("").includes(path) || isBelow(path, ofMode("1"))) continue;
      // A folder that the commit lacks may be left out with all that it holds.
      const isDue = !isSparse && ignored.includes(path) && [".", ...ofMode("04")].includes(dirname(path));
      if (isDue || seen.has(path)) wanted.set(path, text.startsWith("->") ? (seen.get(path) ?? text) : text);
    }
    for (const path of wanted.keys())
      if (isSparse && !seen.has(path) && !/^(d|out|a\.txt)\/|^[^/]*$/.test(path)) wanted.delete(path);
    return differences(seen, wanted);
  }

  /** A fixer saw each file as the user has it, but for the sources that it fixes and what stands in their way. */
  function wronglyLent(mine: [string, string][], ignored: string[]): unknown[] {
    const lent = new Map(textsIn("~/lent"));
    const sources = [...lent.keys()].filter((path) => path.endsWith(".txt"));
    const mayDiffer = (path: string): boolean =>
      /\.txt(\/|$)/.test(path) ||
      IGNORED.test(path) ||
      ignored.includes(path) ||
      sources.some((file) => isBelow(file, [path]));
    const submodules = listed("git ls-tree -rz HEAD | sed -zn 's/^16[^\t]*\t//p'");
    return mine.filter(
      ([path, text]) =>
        !text.startsWith("->") && lent.get(path) !== text && !mayDiffer(path) && !isBelow(path, submodules),
    );
  }

  let judged = 0;
  for (let round = 0; round < LAYOUTS; round++) {
    const command = COMMANDS[round % COMMANDS.length] ?? "";
    const [isPush, isCommit] = [command.startsWith("git push"), command.startsWith("git commit")];
    const env = { DEVSHELL_SKIP: isPush ? "" : pick(random, ["", "", "fix", "see"]) };
    const isFixing = !isPush && env.DEVSHELL_SKIP !== "fix";
    const main = `chmod u+w .; echo "ugly ${round}" >main.txt; git add main.txt`;
    const pushable = isPush ? `git commit -qnm One; echo ${round} >>main.txt; git commit -qnm Two main.txt` : "";
    box.bash(`${changes(random, 6)}${main}\n${pushable}\n${changes(random, 3)}`, { cwd });
    const [before, mine] = [new Map(entriesIn(box.path(top))), textsIn(top)];
    const ignored = listed("git ls-files -zoi --exclude-standard");
    if (isCommit && isFixing && random(4) === 0) {
      box.write("~/kill", "");
      expect(box.bash(command, { cwd, env }).code).not.toBe(0);
    }
    for (const path of ["~/seen", "~/lent", "~/plain", "~/kill"]) box.delete(path);
    const { code, stderr } = box.bash(command, { cwd, env });
    const where = `round ${round}: ${command}, without "${env.DEVSHELL_SKIP}"\n${stderr}`;

    // Git refuses some layouts before any hook. A fix fails `--all-files`.
    if (!isCommit || box.exists("~/plain")) expect(code, where).toBe(stderr.includes("not staged") ? 1 : 0);
    expect(stderr, where).not.toMatch(/bug in devshell|are dropped/);
    const after = new Map(entriesIn(box.path(top)));
    for (const path of isFixing ? listed("git ls-files -z '*.txt'") : []) {
      const [old, now] = [before.get(path)?.text, after.get(path)?.text];
      if (old !== now && now === old?.replace("ugly", "neat")) for (const each of [before, after]) each.delete(path);
    }
    expect(differences(after, before), where).toEqual([]);
    if (code !== 0 || !(isPush || isCommit)) continue;

    judged++;
    if (isCommit) expect(bash("git diff-tree -r HEAD $(<~/plain)"), where).toBe("");
    if (isFixing) expect(wronglyLent(mine, ignored), where).toEqual([]);
    if (env.DEVSHELL_SKIP !== "see")
      expect(wronglySeen(command.includes("HEAD~") ? "HEAD~" : "HEAD", mine, ignored), where).toEqual([]);
  }
  expect(judged).toBeGreaterThan(LAYOUTS / 4);
});
