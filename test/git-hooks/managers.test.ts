import { describe, expect, test } from "bun:test";
import { copyFileSync, renameSync } from "node:fs";
import { NPM_TOOLS, type Sandbox } from "../harness/index.ts";
import { addRemote, commit, git, hookFiles, hooks, install, installed, repository, stage } from "./repository.ts";

const OURS = hooks({ "pre-commit": "echo ours >>~/log; [ ! -e bad ]" });
const THEIRS = "sh -c 'echo theirs >>~/log'";
const PRE_COMMIT_CONFIG = `repos:
  - repo: local
    hooks:
      - { id: theirs, name: theirs, language: system, entry: "${THEIRS}", pass_filenames: false }\n`;

interface Manager {
  file: string;
  config: string;
  install: string[];
}

const MANAGERS: Record<string, Manager> = {
  husky: { file: ".husky/pre-commit", config: `${THEIRS}\n`, install: [`${NPM_TOOLS}/husky`] },
  lefthook: {
    file: "lefthook.yml",
    config: `pre-commit:\n  commands:\n    theirs:\n      run: ${THEIRS}\n`,
    install: [`${NPM_TOOLS}/lefthook`, "install"],
  },
  "pre-commit": { file: ".pre-commit-config.yaml", config: PRE_COMMIT_CONFIG, install: ["pre-commit", "install"] },
};

function withManager({ file, config }: Manager, ours = OURS): Sandbox {
  const box = repository({ "devshell.toml": ours, [file]: config });
  box.env.PATH += `:${Bun.which("node")?.replace(/\/node$/, "")}`;
  return box;
}

/** Who ran in a commit that passed. */
function whoRan(box: Sandbox): string[] {
  box.write("~/log", "");
  stage(box, { file: `${Math.random()}` });
  expect(commit(box)).toMatchObject({ code: 0 });
  return box.read("~/log").split("\n").filter(Boolean).sort();
}

/** Adds what `hooks install` printed to the manager's config, as a user would. */
function followAdvice(box: Sandbox, { file }: Manager, stderr: string): void {
  const [, advised = "", block = ""] = /help: .* (\S+):\n((?: {8}.+\n)+)/.exec(stderr) ?? [];
  if (!advised) return;
  expect([advised, stderr.includes("--unset")]).toEqual([file, false]);
  box.append(file, block.replace(/^ {8}/gm, "").replace("pre-commit:\n  commands:\n", ""));
  git(box, "add", file);
}

describe.each(Object.entries(MANAGERS))("%s", (_, manager) => {
  test.each(["them us them us", "us them us them"])("installed in the order %s, each hook runs once", (order) => {
    const box = withManager(manager);
    for (const [index, who] of order.split(" ").entries()) {
      if (who === "them") box.must(manager.install);
      else followAdvice(box, manager, box.devshell("hooks", "install").stderr);
      if (index > 0) expect(whoRan(box)).toEqual(["ours", "theirs"]);
    }
    box.write("~/log", "");
    expect([commit(box).code, box.read("~/log")]).toEqual([0, expect.stringContaining("ours")]);
    box.append(manager.file, "# Lefthook installs again in the commit after a change.\n");
    git(box, "add", manager.file);
    expect([whoRan(box), whoRan(box)].flat()).toEqual(["ours", "theirs", "ours", "theirs"]);
    expect(box.devshell("hooks", "list").stdout).toStartWith("pre-commit  installed");
    expect([box.devshell("hooks", "install").code, box.devshell("run", "true").stderr]).toEqual([0, ""]);
    box.write("bad", "");
    stage(box, { file: "again" });
    expect(commit(box).code).toBe(1);
  });
});

test.each(["husky", "lefthook"])(
  "when %s takes the hook over, entering says so, and install prints the line",
  (name) => {
    const manager = MANAGERS[name] as Manager;
    const box = withManager(manager, `git.hooks.enable = true\n${OURS}`);
    expect(box.devshell("hooks", "install").stderr).toContain(`will stop running when ${name} installs`);
    expect(box.devshell("run", "true").stderr).toBe("");
    box.must(manager.install);
    const told = new RegExp(
      `\`pre-commit\` does not run: ${name} runs the hooks here\n.*devshell hooks call pre-commit`,
      "s",
    );
    expect(box.devshell("run", "true").stderr).toMatch(told);
    expect(box.devshell("hooks", "install")).toMatchObject({ code: 1, stderr: expect.stringMatching(told) });
    expect(whoRan(box)).toEqual(["theirs"]);
    box.append(manager.file, "# devshell hooks call pre-commit\n");
    expect(box.devshell("hooks", "list").stdout).toBe("pre-commit  does not run\n");
  },
);

test("the line for lefthook passes on git's arguments and input", () => {
  const manager = { ...(MANAGERS.lefthook as Manager), config: "" };
  const box = withManager(manager, hooks({ "pre-push": "echo $1 $(wc -w) >~/log" }));
  box.write("lefthook.yml", "pre-push: {}\n");
  box.must([...manager.install, "pre-push"]);
  box.write("lefthook.yml", "");
  followAdvice(box, manager, box.devshell("hooks", "install").stderr);
  addRemote(box);
  git(box, "push", "-q", "origin", "main");
  expect(box.read("~/log")).toBe("origin 4\n");
});

test("a work tree where husky is not set up is named, and a line runs only what was allowed", () => {
  const manager = MANAGERS.husky as Manager;
  const box = withManager(manager);
  box.must(manager.install);
  followAdvice(box, manager, box.devshell("hooks", "install").stderr);
  box.write("devshell.toml", hooks({ "pre-commit": "echo stranger >>~/log" }));
  expect(whoRan(box)).toEqual(["ours", "theirs"]);
  expect(box.devshell("hooks", "uninstall").stderr).toContain("husky still runs");
  box.delete(".husky/_");
  expect(box.devshell("hooks", "list").stderr).toContain("husky is not set up in this work tree");
});

test("a line in pre-commit's config does not run the hook a second time", () => {
  const line = `      - { id: d, name: d, language: system, entry: devshell hooks run pre-commit, pass_filenames: false }\n`;
  const box = withManager({ ...(MANAGERS["pre-commit"] as Manager), config: PRE_COMMIT_CONFIG + line });
  install(box);
  for (const flags of [[], ["-f"]]) {
    box.must(["pre-commit", "install", ...flags]);
    expect([whoRan(box), box.devshell("run", "true").stderr]).toEqual([["ours", "theirs"], ""]);
  }
});

/** What an earlier release left: its shim, with the manager's hook kept behind it. */
function shimOver(manager: Manager): Sandbox {
  const box = withManager(manager);
  install(box);
  renameSync(box.path(".git/hooks/pre-commit"), box.path("~/shim"));
  box.must(manager.install);
  renameSync(box.path(".git/hooks/pre-commit"), box.path(".git/hooks/before-devshell.pre-commit"));
  copyFileSync(box.path("~/shim"), box.path(".git/hooks/pre-commit"));
  expect(whoRan(box)).toEqual(["ours", "theirs"]);
  return box;
}

test("pre-commit, installed again over a shim that had kept it, blocks no commit", () => {
  const box = shimOver(MANAGERS["pre-commit"] as Manager);
  box.must(["pre-commit", "install"]);
  expect(whoRan(box)).toEqual(["ours", "theirs"]);
  box.devshell("hooks", "uninstall");
  expect([whoRan(box), hookFiles(box)]).toEqual([["theirs"], ["pre-commit"]]);
});

test("lefthook, replacing a shim in the middle of a commit, is reported at once", () => {
  const box = shimOver(MANAGERS.lefthook as Manager);
  stage(box, { "lefthook.yml": `${box.read("lefthook.yml")}    more:\n      run: "true"\n` });
  box.must(["touch", "-t", "209901010000", "lefthook.yml"]);
  expect(commit(box).stderr).toContain("another program has just replaced the pre-commit hook");
});

test("a tracked script that calls devshell counts as installed", () => {
  const manager = { file: ".githooks/pre-commit", config: `#!/bin/sh\n${THEIRS}\n`, install: [] };
  const box = withManager(manager);
  git(box, "config", "core.hooksPath", ".githooks");
  followAdvice(box, manager, box.devshell("hooks", "install").stderr);
  install(box);
  expect([whoRan(box), hookFiles(box, ".githooks")]).toEqual([["ours", "theirs"], ["pre-commit"]]);
});

describe("Git LFS", () => {
  const PUSH = hooks({ "pre-push": "[ ! -e bad ]" });
  const objects = (box: Sandbox): number =>
    box.bash("find ../remote.git/lfs/objects -type f").stdout.split("\n").length - 1;

  function commitLarge(box: Sandbox): void {
    git(box, "lfs", "install", "--skip-repo");
    git(box, "lfs", "track", "*.bin");
    box.write("large.bin", `${Math.random()}`);
    git(box, "add", ".");
    git(box, "commit", "-qm", "Large");
  }

  test.each(["us lfs", "lfs us", "us force us", "lfs us lfs"])(
    "installed in the order %s, it uploads once",
    (order) => {
      const box = repository({ "devshell.toml": PUSH });
      addRemote(box);
      for (const who of order.split(" ")) {
        if (who === "us") install(box);
        else box.run(["git", "lfs", "install", ...(who === "force" ? ["--force"] : [])]);
      }
      commitLarge(box);
      box.write("bad", "");
      expect([box.run(["git", "push", "-q", "origin", "main"]).code, objects(box)]).toEqual([1, 0]);
      box.delete("bad");
      box.write(`${box.bin}/git-lfs`, `#!/bin/sh\necho "$1" >>~/calls\nexec ${Bun.which("git-lfs")} "$@"\n`);
      git(box, "push", "-q", "origin", "main");
      expect([objects(box), box.read("~/calls").match(/pre-push/g)?.length]).toEqual([1, 1]);
    },
  );

  test.each([true, false])("an editor without git-lfs uses the project's (%p), or else cannot push", (isPackage) => {
    const box = repository({ "devshell.toml": `devshell.packages = [${isPackage ? '"git-lfs"' : ""}]\n${PUSH}` });
    addRemote(box);
    commitLarge(box);
    install(box);
    const { code, stderr } = box.run(["git", "push", "-q", "origin", "main"], {
      env: { PATH: box.pathWithout(/^git-lfs$/) },
    });
    expect([code, objects(box), stderr.includes("git-lfs is not on PATH")]).toEqual(
      isPackage ? [0, 1, false] : [1, 0, true],
    );
  });

  const LINE = 'devshell hooks call pre-push -- "$@" || exit\n';
  const LFS_LINE = 'git lfs pre-push "$@"\n';
  const PUSHING = ["git", "push", "-q", "origin", "main"];

  function underManager(name: string, config: string, files: Record<string, string>): Sandbox {
    const manager = MANAGERS[name] as Manager;
    const box = withManager(manager, config);
    box.write(files);
    box.must(manager.install);
    addRemote(box);
    box.devshell("hooks", "install");
    commitLarge(box);
    return box;
  }

  test.each([LINE, LINE + LFS_LINE])("the line for husky uploads, once the hook has passed: %j", (script) => {
    const box = underManager("husky", hooks({ "pre-push": "wc -w >~/log; [ ! -e bad ]" }), {
      ".husky/pre-push": script,
    });
    box.write("bad", "");
    expect([box.run(PUSHING).code, objects(box)]).toEqual([1, 0]);
    box.delete("bad");
    expect([box.run(PUSHING).code, objects(box), box.read("~/log").trim()]).toEqual([0, 1, "4"]);
  });

  test("the line for lefthook uploads for an editor without git-lfs", () => {
    const config =
      "pre-push:\n  commands:\n    d:\n      run: devshell hooks call pre-push -- {0}\n      use_stdin: true\n";
    const box = underManager("lefthook", `devshell.packages = ["git-lfs"]\n${PUSH}`, { "lefthook.yml": config });
    box.must(PUSHING, { env: { PATH: box.pathWithout(/^git-lfs$/) } });
    expect(objects(box)).toBe(1);
  });

  test("under husky, whatever keeps LFS or the hook from its work is named", () => {
    const box = underManager("husky", OURS, { ".husky/pre-commit": LINE.replace("push", "commit") });
    const said = (): string => box.devshell("status").stderr;
    for (const text of [commit(box).stderr, said()]) expect(text).toContain("leave out the files in Git LFS");
    box.write(".husky/pre-push", LINE);
    expect([said(), box.run(PUSHING).code, objects(box)]).toEqual(["", 0, 1]);
    box.append("devshell.toml", PUSH);
    box.write(".husky/pre-push", LFS_LINE + LINE);
    expect(said()).toContain("remove the line for Git LFS");
    const other = LINE.replace("hooks", "--config ./api hooks");
    box.write(".husky/pre-push", other + LINE);
    expect(said()).toContain("uses up git's input");
    box.write(".husky/pre-push", `input=$(cat)\necho "$input" | ${other}echo "$input" | ${LINE}`);
    expect(said()).not.toContain("does not run");
    git(box, "lfs", "install", "--force");
    expect(said()).toContain("Git LFS has replaced husky's hook");
  });

  test("the hooks that it could not add get shims, and go with the project's", () => {
    const box = installed(PUSH);
    commitLarge(box);
    install(box);
    expect(hookFiles(box)).toEqual(["post-checkout", "post-commit", "post-merge", "pre-push"]);
    addRemote(box);
    box.devshell("hooks", "uninstall");
    git(box, "push", "-q", "origin", "main");
    expect(objects(box)).toBe(1);
    git(box, "lfs", "install");
    expect(box.read(".git/hooks/pre-push")).toContain("command -v git-lfs");
  });
});
