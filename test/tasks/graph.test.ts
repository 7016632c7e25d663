import { expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";
import { eventually, project, SLEEPER, service, status, survivors, up } from "../services/fixture.ts";
import { awaiting, command } from "./fixture.ts";

test("dependencies run once, side by side, from the root and under their names", () => {
  const config = [
    command("base", 'echo "$PWD"; echo once >>count'),
    command("left", `touch l; ${awaiting("r")}; echo left >/dev/stderr`, 'depends_on = ["base"]'),
    command("right", `touch r; ${awaiting("l")}`, 'depends_on = ["base"]'),
    '[[commands]]\nname = "both"\ndepends_on = ["left", "right"]\n',
    command("top", 'echo "$PWD" "$@"; cat', 'depends_on = ["both", "base"]'),
  ];
  const box = sandbox({ "devshell.toml": config.join(""), "sub/file": "" }, { awkward: true });
  expect(box.devshell("run", "top", "--help", "--", "007", { cwd: "sub", stdin: "input" })).toEqual({
    stdout: `base  | ${box.project}\n${box.project}/sub --help -- 007\ninput`,
    stderr: "left  | left\n",
    code: 0,
  });
  expect(box.read("count")).toBe("once\n");
});

test("a failure stops the rest and is the exit code", () => {
  const config = [
    command("slow", SLEEPER),
    command("bad", `${awaiting("pids")}; exit 7`),
    command("late", "touch ran", 'depends_on = ["bad"]'),
    command("top", "touch ran", 'depends_on = ["slow", "late"]'),
    command("own", "exit 9", 'inputs = ["devshell.toml"]'),
  ];
  const box = sandbox({ "devshell.toml": config.join("") });
  expect(box.devshell("run", "top")).toMatchObject({
    code: 7,
    stderr: expect.stringContaining("`bad` exited with code 7"),
  });
  expect([box.exists("ran"), survivors(box), box.devshell("run", "own").code]).toEqual([false, [], 9]);
});

test.each([
  ["cycle: a → b → a", command("a", "x", 'depends_on = ["b"]') + command("b", "x", 'depends_on = ["a"]')],
  ["cycle: a → a", command("a", "x", 'depends_on = ["a"]')],
  ["did you mean `build`", command("build", "x") + command("a", "x", 'depends_on = ["biuld"]')],
  ['write services = ["g"]', service("web", "x") + command("a", "x", 'depends_on = ["g"]')],
  ["did you mean `web`", service("web", "x") + command("a", "x", 'services = ["wbe"]')],
  ["runs a script", '[[commands]]\npackage = "hello"\ninputs = ["src"]'],
  ["no shell expands it", command("a", "x", 'inputs = ["$PRJ_ROOT/src"]')],
])("a config error with its line: %s", (words, config) => {
  const { stderr, code } = sandbox({ "devshell.toml": config }).devshell("check");
  expect([code, stderr]).toEqual([1, expect.stringContaining(words)]);
  expect(stderr).toMatch(/devshell\.toml:\d+/);
});

test("the command gets what a plain script would, and a plain one stays a script", () => {
  const report =
    'printf %s "$RAW" "$1" | od -An -tx1; cat "$2"; echo "$BUN_OPTIONS" "$DYLD_X"; ulimit -Sn; greet; trap -p; env | grep -c KEPT || hello';
  const config = `devshell.packages = ["hello"]\n${command("plain", "true")}${command("hello", report, 'depends_on = ["plain"]')}`;
  const box = sandbox({ "devshell.toml": config });
  const line =
    "ulimit -Sn 512; greet() { echo hi; }; export -f greet; RAW=$'\\xff' DYLD_X=x BUN_OPTIONS=--smol hello $'\\xfe' <(echo piped)";
  const words = box.must(["devshell", "run", "bash", "-c", line]).trim().split(/\s+/);
  expect(words).toEqual(["ff", "fe", "piped", "--smol", "x", "512", "hi", "0", "Hello,", "world!"]);
  expect(box.must(["devshell", "run", "sh", "-c", 'tail -n +2 "$(command -v plain)"'])).toBe("set -euo pipefail\ntrue");
});

const NEEDS = service("db", SLEEPER, "", "h") + service("web", SLEEPER, 'depends_on = ["h"]');

test("services start for a command and stop after it, whatever its exit code; those that ran before stay", () => {
  const box = project(
    NEEDS + command("e2e", "wc -l <pids; exit 3", 'services = ["g"]') + command("ci", "true", 'depends_on = ["e2e"]'),
  );
  expect(box.devshell("run", "e2e")).toMatchObject({ code: 3, stdout: "2\n" });
  expect(survivors(box)).toEqual([]);
  up(box, "h");
  expect(box.devshell("run", "ci")).toMatchObject({ code: 3, stdout: "e2e | 4\n" });
  expect([status(box).state, status(box, "h").state, survivors(box).length]).toEqual(["stopped", "running", 2]);
});

test("a service that a command adds to a running group stops again", () => {
  const box = project(
    service("a", SLEEPER) + service("b", SLEEPER) + command("e2e", "wc -l <pids", 'services = ["b"]'),
  );
  up(box, "a");
  expect(box.must(["devshell", "run", "e2e"])).toBe("2");
  expect(status(box).services).toMatchObject([{ state: "ready" }, { state: "stopped" }]);
});

test("a service that fails keeps the command from running", () => {
  const box = project(
    NEEDS + service("bad", "exit 4", "oneshot = true") + command("e2e", "touch ran", 'services = ["h", "g"]'),
  );
  expect(box.devshell("run", "e2e")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("`bad` exited with code 4"),
  });
  expect([box.exists("ran"), survivors(box)]).toEqual([false, []]);
});

test("a service that fails while the command runs is named", () => {
  const script = 'touch crash; until devshell services status | grep -q "^g  *failed"; do sleep 0.1; done';
  const box = project(
    service("db", `${awaiting("crash")}; echo its words; exit 6`) + command("e2e", script, 'services = ["g"]'),
  );
  expect(box.devshell("run", "e2e").stderr).toMatch(/`db` exited with code 6\n +its words/);
});

test("two commands share the services, and the last one stops them", async () => {
  const box = project(NEEDS + command("e2e", `echo here; ${awaiting("$1")}`, 'services = ["g"]'));
  const first = box.start(["devshell", "run", "e2e", "one"]);
  await first.waitFor("here");
  const second = box.start(["devshell", "run", "e2e", "two"]);
  await second.waitFor("here");
  box.write("one", "");
  expect([(await first.done).code, survivors(box).length]).toEqual([0, 4]);
  box.write("two", "");
  expect([(await second.done).code, survivors(box)]).toEqual([0, []]);
});

test.each(["SIGTERM", "SIGKILL"] as const)("the services stop after %s to the command", async (signal) => {
  const box = project(NEEDS + command("e2e", "sleep 999 & echo $$ $! >>pids; echo here; wait", 'services = ["g"]'));
  const job = box.start(["devshell", "run", "e2e"]);
  await job.waitFor("here");
  if (signal === "SIGKILL") job.killGroup(signal);
  else job.kill(signal);
  await job.done;
  await eventually(() => survivors(box).length === 0);
  expect(box.read("pids").trim().split("\n")).toHaveLength(3);
});

test("Ctrl-C is the command's to handle, and the services stop once it has ended or while they start", async () => {
  const slow = service("slow", `${SLEEPER}`, 'ready.command = "touch asked; false"', "i");
  const script = `[[ -t 0 && -t 1 ]]; trap 'echo caught' INT; echo here; ${awaiting("go")} || true; trap - INT; echo again; sleep 999`;
  const box = project(
    NEEDS +
      slow +
      command("e2e", script.replace("sleep 0.05", "sleep 0.05 || true"), 'services = ["g"]') +
      command("stuck", "touch ran", 'services = ["i"]'),
  );
  const terminal = await box.terminal(["devshell"]);
  terminal.start("e2e");
  await terminal.waitFor("here");
  terminal.send("\x03");
  await terminal.waitFor("caught");
  box.write("go", "");
  await terminal.waitFor("again");
  expect(survivors(box)).toHaveLength(4);
  await terminal.interrupt();
  expect([await terminal.run("echo $?"), survivors(box)]).toEqual(["130", []]);
  terminal.start("stuck");
  await eventually(() => box.exists("asked"));
  await terminal.interrupt();
  expect([await terminal.run("echo $?"), survivors(box), box.exists("ran")]).toEqual(["130", [], false]);
});
