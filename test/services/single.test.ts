import { expect, test } from "bun:test";
import type { Sandbox } from "../harness/sandbox.ts";
import { down, eventually, isRunning, project, SLEEPER, service, status, survivors, up } from "./fixture.ts";

const STACK =
  service("cache", SLEEPER) + service("web", SLEEPER, 'depends_on = ["cache"]') + service("worker", SLEEPER);

function each(box: Sandbox, field: string, group = "g") {
  return Object.fromEntries(status(box, group).services.map((one: Record<string, unknown>) => [one.name, one[field]]));
}

function restart(box: Sandbox, ...words: string[]): void {
  box.must(["devshell", "services", "restart", ...words]);
}

test("one service starts with what it needs, and stops after what needs it", () => {
  const box = project(STACK);
  up(box, "web");
  expect(each(box, "state")).toEqual({ cache: "ready", web: "ready", worker: "stopped" });
  const { cache } = each(box, "pid");
  up(box, "g", "worker");
  down(box, "web");
  expect(each(box, "state")).toEqual({ cache: "ready", web: "stopped", worker: "ready" });
  expect(box.devshell("services", "down", "web")).toMatchObject({
    code: 0,
    stderr: "devshell: `web` is not running\n",
  });
  up(box);
  expect([each(box, "pid").cache, survivors(box).length]).toEqual([cache, 6]);
  expect(box.devshell("run", "g:stop", "cache").stderr).toBe(
    "devshell: `web` has stopped\ndevshell: `cache` has stopped\n",
  );
  expect(box.must(["devshell", "services", "logs", "web"])).toMatch(/^(web \| .*\n?)+$/);
  const { pid } = status(box);
  down(box, "g.worker");
  expect([status(box).state, survivors(box), isRunning(pid)]).toEqual(["stopped", [], false]);
});

test("a name that two groups have must be qualified", () => {
  const box = project(service("a", SLEEPER) + service("a", SLEEPER, "", "h"));
  expect(box.devshell("services", "up", "-d", "a")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("`g.a` or `h.a`"),
  });
  up(box, "h.a");
  expect([status(box).state, status(box, "h").state]).toEqual(["stopped", "running"]);
});

test("restart takes along what depends on it, in other groups too, and nothing else", () => {
  const box = project(STACK + service("api", SLEEPER, 'depends_on = ["g"]', "h"));
  up(box, "h");
  const pids = () => ({ ...each(box, "pid"), ...each(box, "pid", "h") });
  const restarted = (...words: string[]) => {
    const before = pids();
    restart(box, ...words);
    return Object.entries(pids()).flatMap(([name, pid]) => (pid && pid !== before[name] ? [name] : []));
  };
  expect(restarted("web")).toEqual(["web"]);
  expect(restarted("cache")).toEqual(["cache", "web"]);
  expect(restarted("api")).toEqual(["api"]);
  expect(restarted("g")).toEqual(["cache", "web", "worker", "api"]);
  expect(survivors(box)).toHaveLength(8);
  down(box, "h");
  expect(survivors(box)).toEqual([]);
});

test("a restart stays in the foreground run, with the config and the bytes of whoever asks", async () => {
  const config = (word: string) =>
    `env.WORD = "${word}"\n${service("a", `echo "${word} $WORD" $(printf %s "$RAW" | od -An -tx1); ${SLEEPER}`)}`;
  const box = project(config("old"));
  const job = box.start(["devshell", "services", "up"]);
  await job.waitFor("[ready]");
  box.write("devshell.toml", config("new"));
  expect(box.bash("RAW=$'\\xff' devshell services restart a").code).toBe(0);
  await job.waitFor("a | new new ff\n");
  expect(status(box).detached).toBe(false);
  job.kill("SIGINT");
  expect([(await job.done).code, survivors(box)]).toEqual([130, []]);
});

test("a restart that fails says why and leaves the others running, and a broken config stops nothing", async () => {
  const box = project(STACK);
  up(box);
  box.write("devshell.toml", "[[[");
  expect([box.devshell("services", "restart").code, survivors(box).length]).toEqual([1, 6]);
  box.write("devshell.toml", STACK.replace(SLEEPER, "echo its words; exit 3"));
  const failure = box.devshell("services", "restart", "cache");
  expect(failure).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/`cache` exited with code 3\n +its words\n/),
  });
  await eventually(() => each(box, "state").web === "stopped");
  expect(each(box, "state")).toEqual({ cache: "failed", web: "stopped", worker: "ready" });
  box.write("devshell.toml", STACK);
  up(box);
  expect(survivors(box)).toHaveLength(6);
});

test("one service of a detached group can run in the foreground, until Ctrl-C", async () => {
  const box = project(service("a", SLEEPER) + service("b", `echo hello; ${SLEEPER}`));
  up(box, "a");
  const job = box.start(["devshell", "services", "up", "b"]);
  await job.waitFor("b | hello");
  job.kill("SIGINT");
  expect([(await job.done).code, each(box, "state")]).toEqual([130, { a: "ready", b: "stopped" }]);
});

test("a group that was started for another stays while anyone needs it or has asked for it", () => {
  const box = project(
    service("db", SLEEPER, "", "h") +
      service("a", SLEEPER, 'depends_on = ["h"]') +
      service("b", SLEEPER, 'depends_on = ["h"]', "i"),
  );
  up(box, "g");
  up(box, "i");
  down(box, "g");
  expect(status(box, "h").state).toBe("running");
  down(box, "i");
  expect(survivors(box)).toEqual([]);
  up(box, "g");
  up(box, "h");
  down(box, "g");
  expect(status(box, "h").state).toBe("running");
});

test("status says which services have another config by now, until they are restarted", () => {
  const config = `devshell.dotenv = [".env"]\nenv.A = "1"\n${service("a", SLEEPER)}${service("b", "sleep 999")}`;
  const box = project(config, { ".env": "B=1\n" });
  up(box);
  const changedBy = (files: Record<string, string>) => {
    box.write({ "devshell.toml": config, ".env": "B=1\n", ...files });
    return Object.entries(each(box, "configChanged")).flatMap(([name, changed]) => (changed ? [name] : []));
  };
  expect(changedBy({ "devshell.toml": `# A comment.\n${config}` })).toEqual([]);
  expect(changedBy({ "devshell.toml": config.replace('"1"', '"2"') })).toEqual(["a", "b"]);
  expect(changedBy({ ".env": "B=2\n" })).toEqual(["a", "b"]);
  expect(changedBy({ "devshell.toml": config.replace('"sleep 999"', '"sleep 998"') })).toEqual(["b"]);
  expect(box.devshell("services", "up", "-d").stderr).toContain("started with another config");
  expect(changedBy({ "devshell.toml": config.replace("services.b", "services.c") })).toEqual(["b", "c"]);
  expect(box.devshell("services", "status").stdout).toContain(
    "config has changed since the start: `devshell services restart g`",
  );
  restart(box);
  expect([each(box, "state"), status(box).configChanged]).toEqual([{ a: "ready", c: "ready" }, false]);
});

test("a moved pin is a change of the config, and `devshell lock` alone is none", () => {
  const box = project("");
  delete box.env.DEVSHELL_NIXPKGS;
  const { url, path } = box.pkgsRepo();
  box.write("devshell.toml", `nixpkgs.url = "${url}"\ndevshell.packages = ["hello"]\n${service("a", SLEEPER)}`);
  up(box);
  box.must(["devshell", "lock"]);
  expect(status(box).configChanged).toBe(false);
  box.write(`${path}/notes`, "");
  box.commit(path);
  box.must(["devshell", "update"]);
  expect(status(box).configChanged).toBe(true);
});

test("dependents wait for a oneshot, which runs again only when it is named", () => {
  const box = project(
    service("migrate", "sleep 0.6; echo migrate >>order", "oneshot = true") +
      service("web", `echo web >>order; ${SLEEPER}`, 'depends_on = ["migrate"]'),
  );
  up(box);
  up(box);
  restart(box, "web");
  up(box, "migrate");
  expect([box.read("order"), each(box, "state")]).toEqual([
    "migrate\nweb\nweb\nmigrate\n",
    { migrate: "finished", web: "ready" },
  ]);
});

test("a group of jobs runs once for the group that needs it", () => {
  const box = project(
    service("seed", "echo >>seeded", "oneshot = true", "h") + service("web", SLEEPER, 'depends_on = ["h"]'),
  );
  up(box, "g");
  up(box, "g");
  down(box, "g");
  expect([box.read("seeded"), status(box, "h").state]).toEqual(["\n", "stopped"]);
  up(box, "h");
  expect(box.read("seeded")).toBe("\n\n");
});

test.each([[[]], [["-d"]]])("a oneshot that fails late fails `up` %p, and its dependents never start", (flags) => {
  const box = project(
    service("db", SLEEPER) +
      service("migrate", "sleep 0.6; exit 4", "oneshot = true") +
      service("web", "touch started", 'depends_on = ["migrate"]'),
  );
  expect(box.devshell("services", "up", ...flags)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("`migrate` exited with code 4"),
  });
  expect([box.exists("started"), survivors(box)]).toEqual([false, []]);
});

test("up -d does not call a service ready that keeps crashing", async () => {
  const box = project(
    service(
      "a",
      "until test -e crash; do sleep 0.1; done; exit 5",
      'restart = "always"\nready = { command = "test ! -e crash", timeout = 2 }',
    ),
  );
  up(box);
  box.write("crash", "");
  await eventually(() => status(box).services[0].restarts > 0);
  expect(box.devshell("services", "up", "-d")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("keeps restarting: it exited with code 5"),
  });
});

test("a command's script counts for the project's own services, and not for a preset", () => {
  const command = '[[commands]]\nname = "build"\ncommand = "echo 1"\ninputs = ["src"]\n';
  const config = `[services.redis]\n${service("a", SLEEPER)}${command}`;
  const box = project(config);
  box.onCleanup(() => down(box, "redis"));
  up(box);
  const changedBy = (text: string) => {
    box.write("devshell.toml", text);
    return ["g", "redis"].filter((group) => status(box, group).configChanged);
  };
  expect(changedBy(config.replace("echo 1", "echo 2"))).toEqual(["g"]);
  expect(changedBy(`${config}[[commands]]\nname = "start-redis"\ncommand = "true"\n`)).toEqual(["g", "redis"]);
  expect(changedBy(`env.A = "1"\n${config}`)).toEqual(["g", "redis"]);
});
