import { expect, test } from "bun:test";
import { PROC_TABLE, PS_TABLE } from "../../src/host/process/table.ts";
import type { Sandbox } from "../harness/sandbox.ts";
import {
  down,
  eventually,
  isRunning,
  killSupervisor,
  pids,
  project,
  SLEEPER,
  service,
  status,
  survivors,
  up,
} from "./fixture.ts";

const STUBBORN = `trap '' TERM; ${SLEEPER}`;
const DAEMON = `perl -MPOSIX -e 'fork and exit; setsid; open F, ">>pids"; print F "$$\\n"; close F; exec "sleep 999"' >/dev/null 2>&1; sleep 0.1`;

function stateFile(box: Sandbox): string {
  return box.must(["find", box.path("~/.local/share/devshell/services"), "-name", "state.json"]);
}

async function inTerminal(box: Sandbox) {
  const terminal = await box.terminal(["devshell"]);
  terminal.start("g:start");
  await terminal.waitFor("[ready]");
  expect(survivors(box)).toHaveLength(2);
  return terminal;
}

test("Ctrl-C leaves no process", async () => {
  const box = project(service("a", SLEEPER));
  const terminal = await inTerminal(box);
  await terminal.interrupt();
  expect([survivors(box), await terminal.run("echo $?")]).toEqual([[], "130"]);
});

test("a second Ctrl-C kills at once", async () => {
  const box = project(service("a", STUBBORN, "stop.timeout = 999"));
  const terminal = await inTerminal(box);
  terminal.send("\x03");
  await terminal.waitFor("Ctrl-C again");
  await Bun.sleep(600);
  expect(await terminal.interrupt()).toContain("[killed]");
  expect(survivors(box)).toEqual([]);
});

test("a closed terminal leaves no process", async () => {
  const box = project(service("a", SLEEPER));
  const terminal = await inTerminal(box);
  const { pid } = status(box);
  terminal.close();
  await eventually(() => !isRunning(pid));
  expect([survivors(box), status(box).state]).toEqual([[], "stopped"]);
});

test.each(["run g:stop", "services down"])("`%s` from another shell returns once all is gone", async (words) => {
  const box = project(service("a", `trap 'sleep 0.5; exit' TERM; ${SLEEPER}`));
  const terminal = await inTerminal(box);
  const { pid } = status(box);
  expect(box.devshell(...words.split(" ")).code).toBe(0);
  expect(pids(box).filter(isRunning)).toEqual([]);
  await eventually(() => !isRunning(pid));
  await terminal.finish();
  expect(await terminal.run("echo $?")).toBe("0");
  expect(box.devshell(...words.split(" "))).toMatchObject({ code: 0, stderr: "devshell: nothing is running\n" });
});

test("down stops a group that Ctrl-Z has suspended", async () => {
  const box = project(service("a", SLEEPER));
  const terminal = await inTerminal(box);
  terminal.send("\x1a");
  await terminal.finish();
  expect(box.devshell("services", "down").stderr).not.toContain("does not answer");
  expect(survivors(box)).toEqual([]);
});

test("down ends a supervisor that hangs, and stops what it ran", () => {
  const box = project(service("a", SLEEPER, 'stop.command = "touch stopped"'));
  up(box);
  const { pid } = status(box);
  process.kill(pid, "SIGSTOP");
  expect(box.devshell("services", "down")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("does not answer"),
  });
  expect([isRunning(pid), survivors(box), box.exists("stopped"), status(box).state]).toEqual([
    false,
    [],
    true,
    "stopped",
  ]);
});

test("status forgets a service that has ended once the config has dropped it", () => {
  const box = project(service("a", SLEEPER) + service("a", "false", "", "broken"));
  const listed = () =>
    JSON.parse(box.must(["devshell", "services", "status", "--json"])).groups.map(({ name }) => name);
  up(box, "g");
  expect(box.devshell("services", "up", "-d", "broken").code).toBe(1);
  box.write("devshell.toml", service("a", "true", "", "other"));
  expect(listed()).toEqual(["other", "g"]);
  down(box);
  expect(listed()).toEqual(["other"]);
});

test("a closed pipe, or Ctrl-C while up -d waits, leaves no process", async () => {
  const box = project(
    service("a", "sleep 999 & echo $$ $! >>pids; while echo; do sleep 0.1; done", 'ready.command = "false"'),
  );
  box.bash("devshell services up | head -n 2");
  expect(survivors(box)).toEqual([]);
  const job = box.start(["devshell", "services", "up", "-d"]);
  await eventually(() => pids(box).length === 4);
  job.kill("SIGINT");
  expect([(await job.done).code, survivors(box)]).toEqual([130, []]);
});

test("the chosen signal comes first, and what ignores it is killed", () => {
  const box = project(
    service("a", STUBBORN, "stop.timeout = 0.3") +
      service("b", `trap 'touch got; exit' USR1; ${SLEEPER}`, 'stop.signal = "USR1"'),
  );
  up(box);
  down(box);
  expect([survivors(box), box.exists("got")]).toEqual([[], true]);
  expect(box.devshell("services", "logs").stdout).toContain("a | [killed");
});

test("a daemon is followed out of its process group, and its stop command runs", () => {
  const box = project(
    service("a", DAEMON) +
      service("plain", "sleep 999 & echo $! >>pids") +
      service("b", "true", `env.WHO = "b"\nstop.command = 'echo $WHO >stopped'`) +
      service("c", "true", `stop = { command = "${SLEEPER}", timeout = 0.5 }`),
  );
  up(box);
  expect([status(box).state, survivors(box).length]).toEqual(["running", 2]);
  down(box);
  expect([survivors(box), box.read("stopped")]).toEqual([[], "b\n"]);
});

test.each(["broken", "emptied", "deleted"])("down, status and logs work once the config is %s", (fate) => {
  const box = project(
    `env.PRJ_DATA_DIR.eval = "$PRJ_ROOT/elsewhere"\n${service("a", `echo hi; ${SLEEPER}`, 'stop.command = "touch stopped"')}`,
  );
  up(box);
  if (fate === "deleted") box.delete("devshell.toml");
  else box.write("devshell.toml", fate === "broken" ? "[[[" : "");
  box.delete("~/.cache");
  expect(status(box).services[0].log).toBe(box.path("elsewhere/services/g/a.log"));
  expect(box.devshell("services", "logs", "g").stdout).toContain("a | hi\n");
  down(box, "g");
  expect([survivors(box), box.exists("stopped")]).toEqual([[], true]);
});

test("deleting the data folder stops the group, which nothing could find again", async () => {
  const box = project(service("a", SLEEPER));
  up(box);
  const { pid } = status(box);
  box.delete(".data");
  await eventually(() => !isRunning(pid));
  expect([survivors(box), box.exists(".data")]).toEqual([[], false]);
});

test.each([
  ["stop", down, 0],
  ["start", up, 3],
])("after kill -9 of the supervisor, the next %s cleans up", async (_, next, running) => {
  const box = project(
    `env.WHO = "me"\n${service("a", SLEEPER)}${service("b", DAEMON, "stop.command = 'echo $WHO >>stopped'")}`,
  );
  up(box);
  await killSupervisor(box);
  const old = survivors(box);
  expect([old.length, status(box).state]).toEqual([3, "orphaned"]);
  next(box);
  expect([old.filter(isRunning), survivors(box).length, box.read("stopped")]).toEqual([[], running, "me\n"]);
});

test("cleaning up a group takes along the one that was started for it", async () => {
  const box = project(service("a", SLEEPER, 'depends_on = ["h"]') + service("b", SLEEPER, "", "h"));
  up(box, "g");
  await killSupervisor(box);
  down(box, "g");
  expect(survivors(box)).toEqual([]);
});

test.each([
  ["the pid was reused", false],
  ["a reboot gave it the same start time too", true],
])("an unrelated process is never signalled: %s", async (_, rebooted) => {
  const box = project(service("a", SLEEPER, rebooted ? "stop.command = 'touch stopped'" : ""));
  up(box);
  const state = JSON.parse(box.read(stateFile(box)));
  down(box);
  box.delete("stopped");
  const bystander = box.start([
    "bash",
    "-c",
    "trap 'echo signalled' TERM CONT; echo here; while :; do sleep 0.1; done",
  ]);
  await bystander.waitFor("here");
  const table = process.platform === "linux" ? PROC_TABLE : PS_TABLE;
  const impostor = {
    pid: bystander.pid,
    started: rebooted ? table.list(bystander.pid)[0]?.started : state.records[0].processes[0].started,
  };
  Object.assign(state, { supervisor: impostor, boot: rebooted ? "earlier" : state.boot });
  Object.assign(state.records[0], { pid: bystander.pid, processes: [impostor] });
  for (const next of [down, up]) {
    box.write(stateFile(box), JSON.stringify(state));
    next(box);
  }
  await Bun.sleep(300);
  expect([isRunning(bystander.pid), bystander.stdout, box.exists("stopped")]).toEqual([true, "here\n", false]);
});

test("a copy of the project does not stop the original's services", () => {
  const box = project(service("a", SLEEPER));
  up(box);
  box.must(["cp", "-R", ".", "../copy"]);
  expect(box.devshell("services", "down", { cwd: "../copy" }).code).toBe(0);
  expect(survivors(box)).toHaveLength(2);
});

test("damaged state is passed over, and a second supervisor is kept off the same data", () => {
  const box = project(service("a", SLEEPER));
  up(box);
  const second = box.devshell("services", "up", "-d", { env: { XDG_DATA_HOME: box.path("~/elsewhere") } });
  expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining(`kill ${status(box).pid}`) });
  down(box);
  for (const file of [stateFile(box), ".data/services/g/run-1.json"]) box.write(file, '{"form');
  up(box);
  expect(survivors(box)).toHaveLength(2);
});

test("a killed foreground run takes its services along, also where the socket's path is long", async () => {
  const box = project(service("a", SLEEPER));
  box.env.XDG_DATA_HOME = box.path(`~/${"long/".repeat(30)}`);
  const job = box.start(["devshell", "services", "up"]);
  await job.waitFor("[ready]");
  job.kill("SIGKILL");
  await eventually(() => survivors(box).length === 0);
});

test.if(process.platform === "linux")("ps, which macOS uses, tells the same as /proc", async () => {
  const job = project("").start(["bash", "-c", "echo here; exec sleep 999"], { env: { SOME_MARK: `${process.pid}` } });
  await job.waitFor("here");
  for (const table of [PROC_TABLE, PS_TABLE]) {
    const expected = { pid: job.pid, parent: process.pid, group: job.pid, zombie: false };
    expect(table.list(job.pid)).toMatchObject([expected]);
    expect(table.list()).toContainEqual(table.list(job.pid)[0]);
    await eventually(() => table.withVariable(`SOME_MARK=${process.pid}`).join() === `${job.pid}`);
  }
});
