// The released binary writes what users keep. Then today's binary takes its place, and must carry on with all of it.
import { beforeAll, describe, expect, test } from "bun:test";
import { copyFileSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { BINARY, HOOK, REPO, type Sandbox, SHELLS, sandbox } from "../harness/index.ts";
import { evaluations, newMachine, signedCache } from "../lock/scenario.ts";
import { down, isRunning, project, status, up } from "../services/fixture.ts";

/** It wrote version 1 of the lock, the trust records, the git hooks and the service data. */
const RELEASED_COMMIT = "d7c75f5";

const hasCommit = Bun.spawnSync(["git", "cat-file", "-e", `${RELEASED_COMMIT}^{commit}`], { cwd: REPO }).success;
if (!hasCommit) console.warn(`SKIPPED: the upgrade tests, because this clone lacks the commit ${RELEASED_COMMIT}`);

describe.if(hasCommit)(`after an upgrade from ${RELEASED_COMMIT}`, () => {
  const build = sandbox({}, { shared: true });

  beforeAll(() => {
    const archive = Bun.spawnSync(["git", "archive", RELEASED_COMMIT], { cwd: REPO }).stdout;
    build.write("source.tar", archive);
    build.must(["tar", "-xf", "source.tar"]);
    symlinkSync(join(REPO, "node_modules"), build.path("node_modules"));
    build.must(["scripts/build"]);
  });

  /** One rename, as install.sh does it. */
  function install(box: Sandbox, binary: string): void {
    copyFileSync(binary, join(box.bin, "next"));
    renameSync(join(box.bin, "next"), join(box.bin, "devshell"));
  }

  function released(box: Sandbox): Sandbox {
    install(box, build.path("dist/devshell"));
    return box;
  }

  test("the lock stays as it is, and still spares a new machine all evaluation", () => {
    const box = released(sandbox());
    delete box.env.DEVSHELL_NIXPKGS;
    const cache = signedCache(box);
    box.write("devshell.toml", `nixpkgs.url = "${box.pkgsRepo().url}"\npackages = ["hello", "multi"]\n${cache.config}`);
    box.must(["devshell", "lock"]);
    box.must(["devshell", "push", cache.pushUrl]);
    const lock = box.read("devshell.lock");

    install(box, BINARY);
    newMachine(box);
    expect(box.must(["devshell", "--locked", "run", "hello"])).toBe("Hello, world!");
    expect(evaluations(box)).toEqual([]);
    box.must(["devshell", "lock"]);
    expect(box.read("devshell.lock")).toBe(lock);

    // A teammate who has not upgraded can read what today's binary writes.
    box.must(["devshell", "add", "jq"]);
    released(box);
    expect(box.must(["devshell", "--locked", "run", "jq"])).toBe("jq-1.7");
    box.must(["devshell", "lock", "--locked"]);
  });

  test("what was allowed, denied or changed since stays so", async () => {
    const shell = `with import <nixpkgs> { }; mkShell { WHERE = import ./where.nix; }`;
    const box = released(
      sandbox({
        "allowed/devshell.toml": `env.WHERE = "allowed"`,
        "nix/devshell.toml": `from.file = "shell.nix"`,
        "nix/shell.nix": shell,
        "nix/where.nix": `"nix"`,
        "changed/devshell.toml": `env.WHERE = "before"`,
        "denied/devshell.toml": `env.WHERE = "denied"`,
      }),
    );
    box.env.NIX_PATH = `nixpkgs=${box.copyPkgs()}`;
    for (const cwd of ["allowed", "nix", "changed"]) box.must(["devshell", "allow"], { cwd });
    box.must(["devshell", "deny"], { cwd: "denied" });
    box.write("changed/devshell.toml", `env.WHERE = "after"`);

    install(box, BINARY);
    const t = await box.terminal("bash", { rc: HOOK.bash, cwd: "~/" });
    const seen = [];
    for (const folder of ["allowed", "nix", "changed", "denied"]) {
      await t.run(`cd ${box.path(folder)}`);
      seen.push(await t.run('echo "[$WHERE]"'));
    }
    expect(seen).toEqual(["[allowed]", "[nix]", "[before]", "[]"]);
  });

  test("the hook does not fall back on an environment of the release, and says what waits", async () => {
    const box = released(
      sandbox({
        "app/devshell.toml": `from.file = "shell.nix"`,
        "app/shell.nix": "with import <nixpkgs> { }; mkShell { WORD = builtins.readFile ./word; }",
        "app/word": "before",
      }),
    );
    box.env.NIX_PATH = `nixpkgs=${box.copyPkgs()}`;
    box.must(["devshell", "allow"], { cwd: "app" });
    box.write("app/word", "after");

    install(box, BINARY);
    const t = await box.terminal("bash", { rc: HOOK.bash });
    expect(await t.run("cd app")).toBe("devshell: word changed, and waits for `devshell allow`");
    expect(await t.run('echo "[$WORD]"')).toBe("[]");
    await t.run("devshell allow");
    expect(await t.run("echo $WORD")).toBe("after");
  });

  test("the installed git hooks run, with the hook that they displaced, and can be taken out", () => {
    const box = released(sandbox({ "devshell.toml": `git.hooks.pre-commit.text = "echo ours >&2; ! test -e bad"` }));
    box.commit();
    const own = "#!/bin/sh\necho theirs >&2\n";
    box.write(".git/hooks/pre-commit", own);
    box.must(["devshell", "allow"]);
    box.must(["devshell", "hooks", "install"]);

    install(box, BINARY);
    const commit = () => box.run(["git", "commit", "-qm", "Change", "--allow-empty"]);
    const passed = commit();
    expect([passed.code, passed.stderr.match(/^(ours|theirs)$/gm)?.sort()]).toEqual([0, ["ours", "theirs"]]);
    box.write("bad", "");
    expect(commit().code).toBe(1);
    box.must(["devshell", "hooks", "uninstall"]);
    expect(box.read(".git/hooks/pre-commit")).toBe(own);
  });

  test("a running PostgreSQL is seen and stopped, and its cluster starts again unchanged", () => {
    const box = released(
      project(`[services.postgres]\n[serviceGroups.g.services.a]\ncommand = "sleep 999"`, {}, { user: true }),
    );
    const query = (sql: string) => box.must(["devshell", "run", "psql", "-Atc", sql]);
    up(box, "postgres");
    query("CREATE TABLE kept AS SELECT 'row' AS word");
    const facts = "SELECT word, current_setting('server_encoding') FROM kept";
    const [before, { pid }] = [query(facts), status(box, "postgres")];

    install(box, BINARY);
    expect(status(box, "postgres")).toMatchObject({ pid, services: [{ state: "ready" }] });
    expect(box.must(["devshell", "services", "logs", "postgres"])).toContain("ready to accept connections");
    down(box);
    expect(isRunning(pid)).toBe(false);
    up(box, "postgres");
    expect(query(facts)).toBe(before);
  });

  test.each([...SHELLS])("an open %s follows an edit, and leaves cleanly", async (shell) => {
    const config = `packages = ["hello"]\nmotd = ""\nenv = { MINE = "project", PATH.prefix = "bin" }\n`;
    const box = released(sandbox({ "app/devshell.toml": config }));
    box.must(["devshell", "allow"], { cwd: "app" });
    const t = await box.terminal(shell, { rc: HOOK[shell], env: { MINE: "user" } });
    const variables = () => t.run("env | grep -Eiv '^(_|OLDPWD)' | sort");
    const outside = await variables();
    await t.run("cd app");

    install(box, BINARY);
    expect(await t.run("hello; echo $MINE")).toMatch(/^Hello, world!\nproject/);
    box.write("app/devshell.toml", config.replace('"project"', '"edited"'));
    await t.run("devshell allow");
    expect(await t.run("hello; echo $MINE; devshell run printenv MINE")).toBe("Hello, world!\nedited\nedited");
    await t.run("cd ..");
    expect(await variables()).toBe(outside);
  });
});
