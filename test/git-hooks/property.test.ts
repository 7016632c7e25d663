// Commits and pushes of every form, while this process saves, appends, commits and switches branches at random moments.
// The judges are a log of every save, and git: a hook of the user's own notes what plain git would commit.
import { expect, test } from "bun:test";
import { appendFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { SEED } from "../harness/any-text.ts";
import type { Sandbox } from "../harness/index.ts";
import { addRemote, git, install, jobs, repository } from "./repository.ts";

const ROUNDS = 16;
const FILES = ["a.txt", "b.txt", "deep/c.txt", "deep/d.txt", "e.md", "f.md"];
const FORMS = [[], ["-a"], ["--", "a.txt", "e.md"], ["-i", "b.txt"], ["--amend"], ["--amend", "-a"], "HEAD", "HEAD~"];
const SEE = `{ command = 'sleep 0.01; cat ${FILES.join(" ")} >~/seen || :', pass_files = false }`;
const CONFIG =
  jobs({ see: SEE, fix: `{ command = "sed -i.bak s/ugly/neat/", files = ["*.txt"], fix = true }` }) +
  jobs({ see: SEE }, "pre-push");

function generator(seed: number): (below: number) => number {
  const numbers = fc.sample(fc.nat(), { seed, numRuns: 100 * ROUNDS, unbiased: true });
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
