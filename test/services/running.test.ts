import { expect, test } from "bun:test";
import { readdirSync, statSync } from "node:fs";
import { down, eventually, freePort, project, SLEEPER, service, status, survivors, up } from "./fixture.ts";

const UP = ["devshell", "services", "up"];

function traced(name: string, more = "", group = "g"): string {
  const command = `trap 'sleep 0.2; echo stop ${name} >>order; exit' TERM; echo start ${name} >>order; sleep 0.4; echo ready ${name} >>order; ${SLEEPER}`;
  return service(name, command, `ready.command = "grep -q 'ready ${name}' order"\n${more}`, group);
}

test("services start in dependency order, across groups too, and stop in reverse", () => {
  const box = project(traced("c", 'depends_on = ["b"]') + traced("b", 'depends_on = ["h"]') + traced("a", "", "h"));
  up(box, "g");
  down(box, "g");
  expect(box.read("order").trim().split("\n").join()).toBe(
    "start a,ready a,start b,ready b,start c,ready c,stop c,stop b,stop a",
  );
  expect(survivors(box)).toEqual([]);
});

test("a group that runs already is shared, and goes down after those that need it", () => {
  const box = project(traced("b", 'depends_on = ["h"]') + traced("a", "", "h"));
  up(box, "h");
  up(box, "g");
  down(box, "g");
  expect(status(box, "h").state).toBe("running");
  up(box);
  down(box, "h");
  expect(box.read("order")).toEndWith("stop b\nstop a\n");
  expect(survivors(box)).toEqual([]);
});

test("groups of one supervisor stop one by one", () => {
  const box = project(service("a", SLEEPER) + service("a", SLEEPER, "", "h"));
  up(box);
  down(box, "g");
  expect([status(box).state, status(box, "h").state, survivors(box).length]).toEqual(["stopped", "running", 2]);
  expect(box.devshell("services", "logs").stdout).toMatch(/^h\.a \| \[ready\]$/m);
});

test("a service runs in the project's environment and root, with its own env and cwd", () => {
  const config = [
    'env.SHARED = "shared"\nenv.GONE = "here"\n',
    service("a", 'echo "$PWD|$SHARED|${OWN-}"; echo to-stderr >/dev/stderr; printf unfinished'),
    service(
      "b",
      'echo "$PWD|$OWN|$BOTH|${GONE-}|${PATH%%:*}"',
      `name = "bee"\ncwd = "sub"\nenv = { BOTH.eval = "$SHARED+$OWN", OWN = "it's $x", GONE.unset = true, PATH.prefix = "bin" }`,
    ),
  ];
  const box = project(config.join(""), { "sub/file": "" }, { awkward: true });
  const { stdout, code } = box.devshell("run", "g:start", { cwd: "sub" });
  expect(stdout).toContain(`a   | ${box.project}|shared|\n`);
  expect(stdout).toContain("a   | to-stderr\n");
  expect(stdout).toContain("a   | unfinished\n");
  expect(stdout).toContain(`bee | ${box.project}/sub|it's $x|shared+it's $x||${box.project}/bin\n`);
  expect(code).toBe(0);
  expect(box.run(UP, { env: { FORCE_COLOR: "1" } }).stdout).toContain("\x1b[33mbee |\x1b[39m");
});

test.each(["", "-d"])("up %s passes on the user's bytes, BUN_OPTIONS, limits and signals", (flag) => {
  const report = `{ printf %s "$RAW" | od -An -tx1; echo "$BUN_OPTIONS"; ulimit -Sn; yes | true; echo \${PIPESTATUS[0]}; trap -p; } >seen`;
  const box = project(service("a", report, 'ready.command = "grep -q 141 seen"'));
  const line = `ulimit -Sn 512; RAW=$'\\xff\\xfe' BUN_OPTIONS=--smol devshell services up ${flag}; exit $?`;
  expect(box.bash(line).code).toBe(0);
  expect(box.read("seen").trim().split(/\s+/)).toEqual(["ff", "fe", "--smol", "512", "141"]);
});

test("G:start runs its own environment's definition, never a newer config", () => {
  const box = project(service("a", "echo old"), { "next.toml": service("a", "echo new") });
  const { stdout } = box.devshell("run", "bash", "-c", "cp next.toml devshell.toml; g:start; devshell services up");
  expect(stdout).toMatch(/a \| old\n.*a \| new\n/s);
});

test("of several starts at once, one wins and the others wait until it is ready", async () => {
  const box = project(service("a", `sleep 1; touch warm; ${SLEEPER}`, 'ready.command = "test -e warm"'));
  box.devshell("build");
  const results = await Promise.all(
    [1, 2, 3, 4].map(() => box.start(["sh", "-c", "devshell services up -d && test -e warm"]).done),
  );
  expect(results.map(({ code }) => code)).toEqual([0, 0, 0, 0]);
  expect(box.run([...UP, "-d"])).toMatchObject({ code: 0, stderr: "devshell: `g` is ready\n" });
  expect(box.devshell("run", "g:start")).toMatchObject({ code: 1, stderr: expect.stringContaining("already running") });
  expect(survivors(box)).toHaveLength(2);
});

test("a failure stops the group, and the exit code says so", () => {
  const box = project(service("a", SLEEPER) + service("b", "sleep 999 & echo $! >>pids; sleep 0.6; exit 3"));
  expect(box.run(UP)).toMatchObject({ code: 1, stderr: expect.stringContaining("`b` exited with code 3") });
  expect(survivors(box)).toEqual([]);
  expect(status(box)).toMatchObject({ state: "failed", services: [{ state: "stopped" }, { state: "failed" }] });
});

test.each([
  ["exited with code 127", service("bad", "echo its words; no-such-program")],
  ["not ready after 1 s", service("bad", `echo its words; ${SLEEPER}`, 'ready = { command = "false", timeout = 1 }')],
  [
    "not ready after 1 s",
    service("bad", "echo its words; sleep 999", `ready = { command = "${SLEEPER}", timeout = 1 }`),
  ],
  ["ended before it was ready", service("bad", "echo its words", 'ready.command = "false"')],
  ["code 1", service("bad", "echo its words; false", 'restart = "always"\nready = { command = "false", timeout = 2 }')],
  [
    "before that it exited with code 7",
    service(
      "bad",
      "echo its words; test -e tried && sleep 999; touch tried; exit 7",
      'restart = "always"\nready = { command = "false", timeout = 2 }',
    ),
  ],
])("up -d fails with the log of the service: %s", (words, bad) => {
  const box = project(service("a", SLEEPER) + bad + service("late", "touch late", 'depends_on = ["bad"]'));
  const { stderr, code } = box.run([...UP, "-d"]);
  expect(stderr).toContain(words);
  expect(stderr).toContain("its words");
  expect([code, survivors(box), box.exists("late")]).toEqual([1, [], false]);
});

test("a missing cwd is named", () => {
  const box = project(service("a", "true", 'cwd = "nowhere"'));
  expect(box.run([...UP, "-d"]).stderr).toContain(`cannot enter its folder, ${box.project}/nowhere`);
});

test("ready.port and ready.http wait for the server, and ask no proxy", () => {
  const [cache, web, proxy] = [freePort(), freePort(), `http://127.0.0.1:${freePort()}`];
  const config = [
    service("cache", `sleep 0.6; touch cache; memcached -u nobody -l 127.0.0.1 -p ${cache}`, `ready.port = ${cache}`),
    service(
      "web",
      `test -e cache || exit; (sleep 1; touch health) & python3 -m http.server -b 127.0.0.1 ${web}`,
      `depends_on = ["cache"]\nready.http = "http://localhost:${web}/health"`,
    ),
  ];
  const box = project(config.join(""));
  Object.assign(box.env, { http_proxy: proxy, HTTP_PROXY: proxy, ALL_PROXY: proxy });
  up(box);
  expect(box.exists("health")).toBe(true);
});

test("ready.http takes a development server's own certificate", () => {
  const port = freePort();
  const serve = `openssl s_server -www -accept 127.0.0.1:${port} -cert cert -key key`;
  const box = project(service("web", serve, `ready = { http = "https://localhost:${port}/", timeout = 20 }`));
  box.must("openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=dev -keyout key -out cert".split(" "));
  expect(box.run([...UP, "-d"]).code).toBe(0);
});

test("on-failure restarts with back-off until it succeeds, and gives up in the end", async () => {
  const flaky = service("a", "echo >>tries; [ $(wc -l <tries) = 3 ]", 'restart = "on-failure"');
  const box = project(flaky + service("b", "false", 'restart = "on-failure"', "h"));
  const hopeless = box.start([...UP, "h"]);
  expect(box.run([...UP, "g"])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/in 0.25 s.*in 0.5 s.*finished/s),
  });
  expect(await hopeless.done).toMatchObject({ code: 1, stderr: expect.stringContaining("after 5 restarts") });
});

test("always restarts after success too, and leaves nothing of the earlier tries", async () => {
  const box = project(service("a", "sleep 999 & echo $! >>pids", 'restart = "always"'));
  up(box);
  await eventually(() => status(box).services[0].restarts >= 2);
  expect(survivors(box).length).toBeLessThan(2);
  expect(box.devshell("services", "logs").stdout).toContain("what it left in the background is stopped");
  down(box);
  expect(survivors(box)).toEqual([]);
});

test("status and logs work in the foreground, and logs -f follows to the end", async () => {
  const box = project(service("a", "echo one; until [ -e go ]; do sleep 0.1; done; echo two; sleep 999"));
  expect(status(box)).toMatchObject({ state: "stopped", pid: null, services: [{ name: "a", state: "stopped" }] });
  const job = box.start(UP);
  await job.waitFor("[ready]");
  expect(status(box)).toMatchObject({ state: "running", detached: false });
  expect(box.devshell("services", "status").stdout).toMatch(/^g +running +pid \d+\n {2}a +ready +pid \d+\n$/);
  const follower = box.start(["devshell", "services", "logs", "-f"]);
  await follower.waitFor("a | one\n");
  box.write("go", "");
  await follower.waitFor("a | two\n");
  down(box);
  expect((await follower.done).stdout).toBe((await job.done).stdout);
  expect(box.devshell("services", "logs", "-n", "1", "g", "a").stdout).toBe("a | [stopped]\n");
});

function residentMegabytes(pid: number): number {
  return Number(Bun.spawnSync(["ps", "-o", "rss=", "-p", String(pid)]).stdout) / 1024;
}

test("a flood grows neither the supervisor nor the logs", async () => {
  const flood = (source: string) => `${source} | head -c 60000000; echo; echo the end; echo >>done; sleep 999`;
  const box = project(service("lines", flood(`yes ${"x".repeat(200)}`)) + service("endless", flood("cat /dev/zero")));
  up(box);
  const { pid } = status(box);
  await eventually(() => box.exists("done") && box.read("done").length === 2);
  expect(residentMegabytes(pid)).toBeLessThan(120);
  down(box);
  const folder = box.path(".data/services/g");
  const bytes = readdirSync(folder).reduce((sum, name) => sum + statSync(`${folder}/${name}`).size, 0);
  expect(bytes).toBeLessThan(8.1 * 1024 * 1024);
  expect(box.devshell("services", "logs", "-n", "3", "g", "lines").stdout).toContain("lines | the end\n");
});

test("output that nobody reads does not hold up stopping", async () => {
  const box = project(service("a", "echo $$ >pids; yes"));
  box.start(["bash", "-c", "devshell services up | sleep 999"]);
  await eventually(() => status(box).state === "running");
  expect(box.devshell("services", "down").stderr).toBe("devshell: `g` has stopped\n");
  expect(survivors(box)).toEqual([]);
});
