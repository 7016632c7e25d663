// Startup steps with inputs, steps that call devshell, and the data folder.
import { describe, expect, test } from "bun:test";
import { SHELLS, sandbox } from "../harness/index.ts";
import { allowed, hooked } from "../hook/scenario.ts";

const install = (text: string, files = `inputs = ["lock", "src/*.txt"]\noutputs = ["made"]`) =>
  `motd = ""\n[devshell.startup.install]\ntext = ${JSON.stringify(text)}\n${files}\n`;
const INSTALL = install("echo installing; export LEAK=1; touch made");
const ORDINARY = `[devshell.startup.later]\ntext = "test -e made"\ndeps = ["install"]\n`;

describe("a step with inputs", () => {
  test.each(["", ORDINARY])("runs when their content or its text changes, or an output is missing: %j", (more) => {
    const box = sandbox({ "devshell.toml": INSTALL + more, lock: "1", "src/a.txt": "" });
    const ranAfter = (line: string) => {
      box.must(["sh", "-c", line]);
      const { stdout, stderr, code } = box.devshell("run", "sh", "-c", "echo $LEAK");
      expect([stdout, code]).toEqual(["\n", 0]);
      return [line, stderr];
    };
    const changes = ["true", "echo 2 >lock", "rm made", "touch src/b.txt", "rm src/a.txt", "rm lock", "echo 3 >lock"];
    for (const line of [
      ...changes,
      "echo 4 >old; touch -d yesterday old; cp -p old lock",
      "echo 1 >src/$(printf '\\351').txt",
      "echo 2 >src/$(printf '\\351').txt",
      "sed -i s/LEAK=1/LEAK=2/ devshell.toml",
    ]) {
      expect(ranAfter(line)).toEqual([line, "installing\n"]);
      expect(ranAfter("true")).toEqual(["true", ""]);
    }
    expect(ranAfter("touch src/b.txt src/other")[1]).toBe("");
  });

  test("runs until it has succeeded, and a failure stops `run`", () => {
    const box = sandbox({ "devshell.toml": install("test -e ok && touch made"), lock: "" });
    for (const _ of [1, 2])
      expect(box.devshell("run", "echo", "hi")).toMatchObject({
        stdout: "",
        stderr: expect.stringContaining('error: the step "install" stopped with exit code 1'),
        code: 1,
      });
    box.write("ok", "");
    expect(box.devshell("run", "ls", "made")).toMatchObject({ stdout: "made\n", stderr: "" });
  });

  test("runs again after an edit that was made while it ran", () => {
    const box = sandbox({
      "devshell.toml": install("cat lock; grep -q new lock || echo new >lock; touch made"),
      lock: "old\n",
    });
    expect([1, 2, 3].map(() => box.devshell("run", "true").stderr)).toEqual(["old\n", "new\n", ""]);
  });

  test("may name files above the project, and says when it does not make its outputs", () => {
    const box = sandbox({
      "app/devshell.toml": install("echo ran", `inputs = ["../lock"]\noutputs = ["../made"]`),
      lock: "",
    });
    const said = () => box.devshell("run", "true", { cwd: "app" }).stderr;
    expect(said()).toContain('the step "install" did not make its output `../made`');
    box.write("made", "");
    expect([said(), said()]).toEqual(["ran\n", ""]);
    box.write("lock", "2");
    expect(said()).toBe("ran\n");
  });

  test("has what the binary's own start would change, and its own line numbers", () => {
    const text = 'echo "$BUN_OPTIONS $(ulimit -Sn) $LINENO ${_DEVSHELL_KEPT-}"; touch made';
    const box = sandbox({ "devshell.toml": `env.BUN_OPTIONS = "--smol"\n${install(text)}` });
    expect(box.bash("ulimit -Sn 512; devshell run true; :").stderr).toBe("--smol 512 1 \n");
  });

  test.each([...SHELLS])("can call devshell while %s enters", async (shell) => {
    const box = allowed({ "app/devshell.toml": `env.A = "in"\n${install("devshell run printenv A; touch made")}` });
    expect(await (await hooked(box, shell)).run("cd app")).toBe("in");
  });

  test("runs in one terminal at a time", async () => {
    const box = sandbox({
      "devshell.toml": install("echo started | tee -a log; until test -e go; do sleep 0.05; done; touch made"),
    });
    const first = box.start(["devshell", "run", "ls", "made"]);
    await first.waitFor("started");
    const second = box.start(["devshell", "run", "ls", "made"]);
    await second.waitFor('waiting for the step "install"');
    box.write("go", "");
    expect([(await first.done).stdout, (await second.done).stdout, box.read("log")]).toEqual([
      "made\n",
      "made\n",
      "started\n",
    ]);
  });

  test.each([...SHELLS])("costs %s no process once it is done", async (shell) => {
    const box = allowed({ "app/devshell.toml": INSTALL, "app/lock": "1", "app/src/a b.txt": "" });
    const t = await hooked(box, shell, { trace: true });
    const enter = async () => {
      const { output, forks } = await t.processes("cd app");
      await t.run("cd ..");
      return [output, Math.sign(forks)];
    };
    expect([await enter(), await enter()]).toEqual([
      ["installing", 1],
      ["", 0],
    ]);
    box.write("app/lock", "1");
    expect([await enter(), await enter()]).toEqual([
      ["", 1],
      ["", 0],
    ]);
    for (const line of ["echo 2 >old; touch -d yesterday old; cp -p old lock", "rm made", "touch src/new.txt"]) {
      box.must(["sh", "-c", line], { cwd: "app" });
      expect([await enter(), await enter()]).toEqual([
        ["installing", 1],
        ["", 0],
      ]);
    }
  });
});

describe("a devshell that a step calls", () => {
  const calling = (line: string, more = "") =>
    `motd = ""\nenv.WHO = "allowed"\ndevshell.startup.a.text = "export WHO=$WHO-a"\n[devshell.startup.b]\ntext = '${line}'\n${more}`;

  test.each([
    ["devshell run printenv WHO", "allowed-a"],
    ["devshell run devshell run printenv WHO", "allowed-a"],
    ['source "$DEVSHELL_DIR/env.bash"; echo $WHO', "allowed-a"],
    ["devshell run --pure /usr/bin/printenv WHO", "allowed"],
    ["devshell run -p hello printenv WHO", "allowed-a"],
    ["devshell export dotenv | grep ^WHO", "WHO='allowed'"],
  ])("does not run the steps again: %s", (line, said) => {
    const box = sandbox({ "devshell.toml": calling(line) });
    const { stdout, stderr } = box.devshell("run", "sh", "-c", "env | grep -c ENTERING");
    expect([stdout, stderr.trim().split("\n").at(-1)]).toEqual(["0\n", said]);
  });

  test("nor from an eval, or a step with inputs", () => {
    const config = `env.A.eval = "$(devshell run echo nested)"\n${install("devshell run printenv A; touch made")}`;
    expect(sandbox({ "devshell.toml": config }).devshell("run", "true")).toMatchObject({ stderr: "nested\n", code: 0 });
  });

  test("gets the version that is being entered, and not an edit that nobody allowed", async () => {
    const box = allowed({ "app/devshell.toml": calling("devshell run printenv WHO") });
    box.write("app/devshell.toml", `env.WHO = "stranger"`);
    const t = await hooked(box, "bash");
    expect(await t.run("cd app")).toStartWith("allowed-a\n");
  });

  test("can start services", () => {
    const box = sandbox({
      "devshell.toml": calling("devshell services up -d", `[serviceGroups.g.services.s]\ncommand = "sleep 999"`),
    });
    box.onCleanup(() => box.devshell("services", "down"));
    expect(box.must(["devshell", "run", "devshell", "services", "status"])).toMatch(/ready|running/);
  });
});

describe("the default data folder", () => {
  const USES = `motd = ""\nenv.CACHE.eval = "$PRJ_DATA_DIR/cache"\n`;
  const WRITE = 'mkdir -p "$CACHE" && touch "$CACHE/row"';
  const untracked = (box) => box.must(["git", "status", "--porcelain"]);

  test.each([USES, `${USES}devshell.startup.s.text = '${WRITE}'`])(
    "ignores itself, whatever writes to it: %j",
    (config) => {
      const box = sandbox({ "devshell.toml": config });
      box.commit();
      box.must(["devshell", "run", "sh", "-c", WRITE]);
      expect([box.exists(".data/cache/row"), untracked(box)]).toEqual([true, ""]);
    },
  );

  test.each([...SHELLS])("also under the hook in %s, and if it was there before", async (shell) => {
    const box = allowed({ "a/devshell.toml": USES, "b/devshell.toml": `motd = ""`, "b/.data/row": "" });
    const t = await hooked(box, shell);
    box.delete("b/.data/.gitignore");
    expect([await t.run("cd a"), await t.run("cd ../b")]).toEqual(["", ""]);
    expect([box.read("a/.data/.gitignore"), box.read("b/.data/.gitignore")]).toEqual(["*\n", "*\n"]);
  });

  test.each([[[]], [["--unset", "NOTHING"]]])("and so does that of an extended project: %j", (flags) => {
    const box = sandbox({ "devshell.toml": USES, "app/devshell.toml": `extends = ".."` });
    box.commit();
    box.must(["devshell", "run", ...flags, "sh", "-c", WRITE], { cwd: "app" });
    expect([box.exists(".data/cache/row"), untracked(box)]).toEqual([true, ""]);
  });

  const SCRIPT = { "seed.sh": '#!/bin/sh\nmkdir -p "$PRJ_DATA_DIR" && touch "$PRJ_DATA_DIR/row"' };

  test.each([
    [`devshell.startup.s.text = "./seed.sh"`, ["true"]],
    ["", ["./seed.sh", "true"]],
  ])("also where only a script names it: %j", (config, commands) => {
    const box = sandbox({ "devshell.toml": config, ...SCRIPT });
    box.commit();
    for (const command of commands) box.must(["devshell", "run", command]);
    expect([box.exists(".data/row"), untracked(box)]).toEqual([true, ""]);
  });

  test("is not made for a project that has no use for it, and one that the user chose is left alone", () => {
    const box = sandbox({ "plain/devshell.toml": "", "devshell.toml": USES });
    box.must(["devshell", "run", "true"], { cwd: "plain" });
    box.must(["devshell", "run", "sh", "-c", WRITE], { env: { PRJ_DATA_DIR: box.path("mine") } });
    expect(["plain/.data", ".data", "mine/.gitignore"].filter((path) => box.exists(path))).toEqual([]);
  });
});
