import { expect, test } from "bun:test";
import { listenerFromLsof, listenerFromProc } from "../../src/services/listeners.ts";
import { HOOK } from "../harness/index.ts";
import type { Sandbox } from "../harness/sandbox.ts";
import { down, eventually, freePort, isRunning, project, service, status, up } from "./fixture.ts";

const SERVE = "exec python3 -m http.server -b 127.0.0.1";

function variable(box: Sandbox, name: string, cwd = "."): string {
  return box.must(["devshell", "run", "printenv", name], { cwd });
}

function listen(box: Sandbox, port: number, answer = ""): void {
  const listener = Bun.listen({ hostname: "127.0.0.1", port, socket: { data: (socket) => void socket.end(answer) } });
  box.onCleanup(() => listener.stop(true));
}

test("each checkout has its own ports, the same every time, and the shell sees them at no cost", async () => {
  const config = `env.URL.eval = "http://localhost:$PORT"\n${service("a", "true", 'ports = ["PORT", "DEBUG_PORT"]')}`;
  const box = project(config, { "../other/devshell.toml": config });
  const all = () => [".", "../other"].flatMap((cwd) => ["PORT", "DEBUG_PORT"].map((name) => variable(box, name, cwd)));
  expect([box.devshell("check").code, box.exists("~/.local/share/devshell/ports")]).toEqual([0, false]);
  const ports = all();
  expect([new Set(ports).size, variable(box, "URL")]).toEqual([4, `http://localhost:${ports[0]}`]);
  listen(box, Number(ports[0]));
  box.delete("~/.cache");
  box.delete(".data");
  expect(all()).toEqual(ports);
  box.devshell("allow");
  const terminal = await box.terminal("bash", { rc: HOOK.bash, trace: true });
  await terminal.run("cd ..");
  expect((await terminal.processes("cd project")).execs).toHaveLength(0);
  expect(await terminal.run("echo $PORT")).toBe(ports[0]);
});

test("a port that is in use or given out is passed over, and [env] replaces the choice", () => {
  const box = project(service("a", "true", 'ports = ["PORT"]'));
  const choose = () => {
    box.delete("~/.cache");
    return Number(variable(box, "PORT"));
  };
  const first = choose();
  const registry = box.path("~/.local/share/devshell/ports");
  box.must(["ln", "-sfn", "PORT=/", `${registry}/${first}`]);
  const second = choose();
  box.must(["rm", `${registry}/${second}`]);
  listen(box, second);
  expect(new Set([first, second, choose()]).size).toBe(3);
  box.write("devshell.local.toml", "env.PORT = 3000");
  expect(choose()).toBe(3000);
});

test.each([
  'ready.port = "$PORT"',
  'ready.http = "http://localhost:${PORT}/$metadata"',
  'ready.port = "${OWN:-1}"\nenv.OWN.eval = "$PORT"',
])("%s waits for the server", (ready) => {
  const box = project(service("a", `sleep 0.6; touch '$metadata'; ${SERVE} $PORT`, `ports = ["PORT"]\n${ready}`));
  up(box);
  expect(box.exists("$metadata")).toBe(true);
});

test.each(['ready.port = "$PROT"', 'ready.http = "http://localhost:$PROT/"'])(
  "%s names the variable that is not set",
  (ready) => {
    const box = project(service("a", "touch started", ready));
    expect(box.devshell("services", "up", "-d")).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/\$PROT.*which is no/),
    });
    expect(box.exists("started")).toBe(false);
  },
);

test.each(["ready.port = N", 'ready.http = "http://localhost:N/"', "ports = [N]"])(
  "a second checkout is told who holds the port: %s",
  (line) => {
    const port = freePort();
    const config = (ready: string) =>
      service("web", `touch started; ${SERVE} ${port}`, `restart = "always"\n${ready.replace("N", `${port}`)}`);
    const box = project(config("ready.port = N"), { "../other/devshell.toml": config(line) });
    up(box);
    const { code, stderr } = box.devshell("services", "up", "-d", { cwd: "../other" });
    expect(stderr).toContain(
      `port ${port} is held by python3 (pid ${status(box).services[0].pid}), a service of ${box.project}`,
    );
    expect([code, box.exists("../other/started")]).toEqual([1, false]);
  },
);

test("the advice for an automatic port that another program has taken works, and the URL follows", () => {
  const box = project("[services.redis]");
  listen(box, Number(variable(box, "REDIS_PORT")));
  const [, line, port] =
    /put (REDIS_PORT = (\d+)) under \[env\]/.exec(box.devshell("services", "up", "-d").stderr) ?? [];
  box.write("devshell.local.toml", `[env]\n${line}\n`);
  expect(box.must(["devshell", "services", "up", "-d"])).toBe(`redis  ready  redis://127.0.0.1:${port}`);
  expect(box.must(["devshell", "run", "sh", "-c", 'redis-cli -u "$REDIS_URL" ping'])).toBe("PONG");
});

test("a checkout that loses the race for a port is not ready", async () => {
  const port = freePort();
  const box = project(service("web", `${SERVE} ${port}`, `ready.port = ${port}`), {
    "../other/devshell.toml": service("web", "touch started; sleep 999", `ready.port = ${port}`),
  });
  const loser = box.start(["devshell", "services", "up", "-d"], { cwd: "../other" });
  await eventually(() => box.exists("../other/started"));
  up(box);
  expect(await loser.done).toMatchObject({ code: 1, stderr: expect.stringContaining(`a service of ${box.project}`) });
});

test("a service whose port is taken between its restarts is not ready", async () => {
  const port = freePort();
  const box = project(
    service("web", `test -e crash && exit 1; ${SERVE} ${port}`, `ready.port = ${port}\nrestart = "always"`),
  );
  up(box);
  box.write("crash", "");
  process.kill(status(box).services[0].pid, "SIGKILL");
  await eventually(() => status(box).services[0].restarts > 0);
  listen(box, port);
  await eventually(() => status(box).services[0].reason.includes(`(pid ${process.pid})`));
  expect(status(box).services[0].state).toBe("restarting");
});

test("a proxy that waits for the service may answer before the start", async () => {
  const proxy = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch: () => new Response("", { status: box.exists("up") ? 200 : 502 }),
  });
  const box = project(service("web", "touch up; sleep 999", `ready.http = "${proxy.url}"`));
  box.onCleanup(() => proxy.stop(true));
  expect((await box.start(["devshell", "services", "up", "-d"]).done).code).toBe(0);
});

test.if(process.platform === "linux").each([
  ["", ""],
  ["", 'ready.port = "$PORT"'],
  ["; sleep 999", 'ready.port = "$PORT"'],
  ["", 'ready.port = "$PORT"\nrestart = "always"'],
  [" --port 0 --unixsocket $PWD/socket", ""],
])("a redis that daemonises is followed and stopped%s %s", async (rest, ready) => {
  const command = `redis-server --bind 127.0.0.1 --port $PORT --daemonize yes --pidfile $PWD/pid --save ''${rest}`;
  const box = project(service("a", command, `ports = ["PORT"]\n${ready}`));
  up(box);
  await eventually(() => box.exists("pid") && box.read("pid") !== "");
  const pid = Number(box.read("pid"));
  box.onCleanup(() => isRunning(pid) && process.kill(pid, "SIGKILL"));
  expect(status(box).services[0]).toMatchObject({ state: "ready", restarts: 0 });
  down(box);
  expect(isRunning(pid)).toBe(false);
});

test.if(process.platform === "linux").each(["", "; until test -e started; do sleep 0.1; done"])(
  "a program that was set free outlives the service, and a server that escapes is refused%s",
  async (rest) => {
    const escaping = `ulimit -Sx unlimited; setsid -f env -u _DEVSHELL_SERVICE sh -c 'echo $$ >pid; ${SERVE} $PORT'`;
    const wait = "until (: </dev/tcp/127.0.0.1/$PORT); do sleep 0.1; done 2>/dev/null";
    const free = "setsid -f env -u _DEVSHELL_SERVICE sh -c 'echo $$ >free; exec sleep 999'; sleep 0.1";
    const box = project(service("a", `${free}; ${escaping}; ${wait}${rest}`, 'ports = ["PORT"]\nready.port = "$PORT"'));
    box.devshell("services", "up", "-d");
    box.write("started", "");
    await eventually(() => ["failed", "stopped"].includes(status(box).state));
    expect(status(box).services).toMatchObject([{ state: "failed", reason: expect.stringContaining("cannot follow") }]);
    expect(isRunning(Number(box.read("free")))).toBe(true);
  },
);

test.if(process.platform === "linux" && !!Bun.which("lsof"))(
  "lsof, which macOS uses, names the same holder as /proc",
  () => {
    const port = freePort();
    listen(project(""), port);
    for (const find of [listenerFromProc, listenerFromLsof])
      expect(find(port)).toMatchObject({ pid: process.pid, folder: process.cwd() });
  },
);

test("a project sees the ports of the one that it extends", () => {
  const box = project(service("a", "true", 'ports = ["PORT"]'), { "app/devshell.toml": 'extends = ".."' });
  expect(variable(box, "PORT", "app")).toMatch(/^2\d{4}$/);
  expect(variable(box, "PORT", "app")).toBe(variable(box, "PORT"));
});
