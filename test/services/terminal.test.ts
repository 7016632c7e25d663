import { expect, test } from "bun:test";
import { down, eventually, project, status, up } from "./fixture.ts";

function own(name: string, command: string, more = ""): string {
  return `[services.${name}]\ncommand = ${JSON.stringify(command)}\n${more}\n`;
}

test("input stays open and output is not held back, but a job's question fails", () => {
  const box = project(
    own("watcher", "cat") +
      own("worker", `python3 -c 'import time; print("is listening"); time.sleep(999)'`, 'ready.log = "listening"') +
      own("job", "read answer || read answer </dev/tty", "oneshot = true"),
  );
  up(box, "watcher", "worker");
  expect(box.must(["devshell", "services", "status", "watcher", "worker"])).toMatch(/^watcher +ready.*\nworker +ready/);
  expect(box.devshell("services", "up", "-d", "job").stderr).toContain("`job` exited with code 1");
});

test("the screen keeps colours, and the log is plain text", () => {
  const drawing = String.raw`\033c\033[?25l\033]0;title\a10%%\r50%%\r\033[K\033[32mdone\033[0m é\n\033[1A\033[2K\nnext\n`;
  const box = project(own("a", `test -t 1 && printf '${drawing}'`));
  const shown = box.devshell("services", "up", { env: { FORCE_COLOR: "1" } }).stdout;
  expect(shown).toContain(" \x1b[32mdone\x1b[0m é\x1b[0m\n");
  const log = box.read(".data/services/a/a.log").replace(/^\S+ (\[.*\n)?/gm, "");
  expect(log).toBe("done é\nnext\n");
});

test("ready.log waits for a line of this run", () => {
  const box = project(
    own("a", "test -e quiet || printf 'is \\033[1mready\\033[0m (ok)'; sleep 999", 'ready.log = "is ready (ok)"'),
  );
  up(box);
  box.write({ quiet: "", "devshell.local.toml": "services.a.ready.timeout = 1" });
  expect(box.devshell("services", "restart").stderr).toContain('not ready after 1 s ("is ready (ok)"');
});

test("attach connects the keyboard to a debugger, Ctrl-C reaches it, and Ctrl-] leaves it running", async () => {
  const program =
    "import time\nanswer = 21\nbreakpoint()\nwhile True:\n  try:\n    print('asleep'); time.sleep(999)\n  except KeyboardInterrupt:\n    print('woken')\n";
  const box = project(own("web", "python3 app.py", 'ready.log = "(Pdb)"'), { "app.py": program });
  expect(box.devshell("services", "attach", "web").stderr).toContain("not running");
  up(box);
  const { pid } = status(box, "web").services[0];
  const terminal = await box.terminal("bash", { columns: 91 });
  terminal.start(`devshell services attach web; echo "left with $? and $(stty -a | grep -c -- -icanon) raw"`);
  await terminal.waitFor("(Pdb)");
  terminal.send("import os, signal; print(answer * 2, os.get_terminal_size().columns)\r");
  await terminal.waitFor("42 91");
  terminal.send("import pdb; pdb.Pdb.sigint_handler = signal.default_int_handler\rcontinue\r");
  await terminal.waitFor("asleep");
  terminal.send("\x03");
  await terminal.waitFor(/woken|interrupted/);
  terminal.send("\x1d");
  await terminal.waitFor("left with 0 and 0 raw");
  expect(status(box, "web").services[0]).toMatchObject({ state: "ready", pid });
});

test("a command runs before the services that depend on it, once for all, and again after a change", async () => {
  const box = project(
    'commands.build = "echo >>builds; grep -v broken src/a >out"\n' +
      own("db", "echo >>db; sleep 999") +
      own("web", "cat out >>served; sleep 999", 'depends_on = ["db", "build"]\nwatch = ["src/**", ".data"]') +
      own("worker", "test -s out && sleep 999", 'depends_on = ["build"]'),
    { "src/a": "one\n" },
  );
  up(box, "web", "worker");
  box.write("src/a", "broken\n");
  await eventually(() => /`build`, which exited with code 1/.test(status(box, "web").services[0].reason));
  box.write("src/a", "two\n");
  await eventually(() => status(box, "web").services[0].state === "ready");
  expect(["builds", "served", "db"].map((file) => box.read(file))).toEqual(["\n\n\n", "one\ntwo\n", "\n"]);
  down(box, "web", "worker");
  box.write("src/a", "broken\n");
  expect(box.devshell("services", "up", "-d").stderr).toContain("needs the command `build`");
  expect(status(box, "db").state).toBe("stopped");
});

test("a file that is saved while a service's command runs is not missed", () => {
  const build = "cp src/a out; grep -q two src/a || echo two >src/a";
  const box = project(
    `commands.build = "${build}"\n${own("web", "cp out served; sleep 999", 'depends_on = ["build"]\nwatch = ["src"]\nready.command = "test -s served"')}`,
    { "src/a": "one\n" },
  );
  up(box);
  return eventually(() => box.read("served") === "two\n");
});

test("up and status show where each service listens, without a password", () => {
  const box = project(
    own("web", "sleep 999", 'ports = ["PORT", "DEBUG_PORT"]') +
      own("queue", "sleep 999", 'url = "amqp://me:secret@here:$PORT"'),
  );
  const [port, debug] = box.must(["devshell", "run", "printenv", "PORT", "DEBUG_PORT"]).split("\n").map(Number);
  const table = `web    ready  http://localhost:${port}  port ${debug}\nqueue  ready  amqp://here:${port}`;
  expect(box.must(["devshell", "services", "up", "-d"])).toBe(table);
  expect(box.must(["devshell", "services", "status"]).replace(/ +pid \d+/g, "")).toBe(table);
  for (const words of [["up", "-d"], ["status"]])
    expect(JSON.parse(box.must(["devshell", "services", ...words, "--json", "web"])).groups).toMatchObject([
      { name: "web", state: "running", services: [{ url: `http://localhost:${port}`, ports: [port, debug] }] },
    ]);
});

test("a service's secret is asked for once, by whoever starts it, and all that it starts is unattended", () => {
  const box = project(
    own(
      "a",
      "echo $TOKEN >seen; devshell allow 2>>seen; echo end; sleep 999",
      'env.TOKEN.secret = "echo >>asked; echo s3$((1+1))cret"\nready.log = "end"',
    ),
  );
  up(box);
  up(box);
  expect([box.read("asked"), box.read("seen")]).toEqual(["\n", expect.stringMatching(/^s32cret\n.*nobody typed/s)]);
  expect(box.run(["grep", "-rl", "s32cret", box.home, ".data"]).stdout).toBe("");
});
