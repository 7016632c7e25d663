// Several terminals start, stop and kill at once. The judge of `status` is the system's own list of processes.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { SEED, sample } from "../harness/any-text.ts";
import { processesOf } from "../harness/leftovers.ts";
import type { Sandbox } from "../harness/sandbox.ts";
import { down, eventually, isRunning, project } from "./fixture.ts";

const ROUNDS = Number(process.env.DEVSHELL_TEST_ROUNDS ?? 25);
const NEEDS = { db: [], cache: [], web: ["db", "cache"], a: ["db"], b: [] };

/** A second run beside the first does not get the lock. Each has a child, which must go with it. */
function server(name: string): string {
  const start = `exec 9>${name}.lock; flock -n 9 || echo ${name} >>overlaps; sleep 999 &`;
  return `command = "${start} echo listening; exec -a server-${name} sleep 999"\nready.log = "listening"`;
}

const CONFIG = `
commands.e2e = { command = "echo testing; exec sleep 999", services = ["web"] }
commands.unit = { command = "true", services = ["a"] }
[services.db]
${server("db")}
[services.cache]
${server("cache")}
restart = "on-failure"
[services.migrate]
command = "true"
oneshot = true
depends_on = ["db"]
[services.web]
${server("web")}
depends_on = ["migrate", "cache"]
[serviceGroups.jobs.services.a]
${server("a")}
depends_on = ["db"]
[serviceGroups.jobs.services.b]
${server("b")}
`;

const ACTIONS = [
  "up -d",
  "up -d",
  "up -d",
  "down",
  "restart",
  "up",
  "e2e",
  "unit",
  "interrupt",
  "kill a client",
  "kill a service",
  "kill the supervisor",
];
const step = fc.record({
  action: fc.constantFrom(...ACTIONS),
  names: fc.shuffledSubarray(Object.keys(NEEDS), { maxLength: 2 }),
  pick: fc.nat(),
});

function processes(box: Sandbox, pattern: RegExp): [name: string, pid: number][] {
  return processesOf(box.root).flatMap((pid): [string, number][] => {
    try {
      const name = pattern.exec(readFileSync(`/proc/${pid}/cmdline`, "utf8"))?.[1];
      return name ? [[name, pid]] : [];
    } catch {
      return [];
    }
  });
}

function servers(box: Sandbox): Record<string, number> {
  return Object.fromEntries(processes(box, /^server-(\w+)/));
}

/** Waits until nothing is on its way, and `status` says of each service what the system does. */
async function settled(box: Sandbox, history: string[]): Promise<Record<string, string>> {
  let services = [];
  await eventually(
    () => {
      services = JSON.parse(box.must(["devshell", "services", "status", "--json"])).groups.flatMap(
        (group) => group.services,
      );
      const real = servers(box);
      return services.every(({ name, state, pid }) => {
        if (state === "ready") return real[name] === pid;
        return state === "orphaned" || (/stopped|failed|finished/.test(state) && !real[name]);
      });
    },
    () => JSON.stringify({ history, services, real: servers(box) }),
  );
  return Object.fromEntries(services.map(({ name, state }) => [name, state]));
}

test.if(process.platform === "linux")(`status is always true, and nothing is left behind (seed ${SEED})`, async () => {
  const box = project(CONFIG);
  box.must(["devshell", "build"]);
  const clients = [];
  const history: string[] = [];
  const kill = async (found: [string, number][], pick: number) => {
    const pid = found[pick % found.length]?.[1];
    if (pid) Bun.spawnSync(["kill", "-KILL", String(pid)]);
    await eventually(() => !pid || !isRunning(pid));
  };
  const take = async ({ action, names, pick }) => {
    if (action === "kill a service") return kill(Object.entries(servers(box)), pick);
    if (action === "kill the supervisor") return kill(processes(box, /\0(supervise)\0/), pick);
    if (action === "interrupt" || action === "kill a client") {
      const [client] = clients.splice(pick % clients.length, 1);
      client?.killGroup(action === "interrupt" ? "SIGINT" : "SIGKILL");
      return client?.done;
    }
    const isCommand = action === "e2e" || action === "unit";
    const job = box.start([
      "devshell",
      ...(isCommand ? ["run", action] : ["services", ...action.split(" "), ...names]),
    ]);
    if (action !== "up" && action !== "e2e") return job.done;
    clients.push(job);
    await Promise.race([job.done, job.waitFor(action === "up" ? "[ready]" : "testing").catch(() => {})]);
  };

  for (const round of sample(fc.array(step, { minLength: 1, maxLength: 3 }), ROUNDS)) {
    history.push(round.map(({ action, names }) => [action, ...names].join(" ")).join(" & "));
    const results = await Promise.all(round.map(take));
    const context = `${history.join("\n")}\n${JSON.stringify(results)}`;
    expect(results.map((result) => result?.stderr).join(), context).not.toContain("bug in devshell");
    const [{ action, names }] = round;
    if (round.length === 1 && /^(up -d|restart|down)$/.test(action) && clients.length === 0) {
      expect(results[0].code, context).toBe(0);
      expect(
        names.map((name) => name in servers(box)),
        context,
      ).toEqual(names.map(() => action !== "down"));
    }
    const states = await settled(box, history);
    for (const [name, needs] of Object.entries(NEEDS))
      if (states[name] === "ready")
        expect(
          needs.map((need) => states[need]),
          context,
        ).toEqual(needs.map(() => "ready"));
    expect(box.exists("overlaps"), context).toBe(false);
  }

  for (const client of clients) client.killGroup("SIGKILL");
  await Promise.all(clients.map(({ done }) => done));
  await settled(box, history);
  down(box);
  await eventually(
    () => processesOf(box.root).length === 0,
    () => JSON.stringify([history, processes(box, /^(.+)/)]),
  );
});
