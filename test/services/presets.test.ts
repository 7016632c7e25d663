import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { type Sandbox, sandbox } from "../harness/sandbox.ts";
import { down, freePort, isRunning, killSupervisor, project, status, up } from "./fixture.ts";

const EXAMPLE = Object.fromEntries(
  ["devshell.toml", "server.py"].map((name) => [
    name,
    readFileSync(`${import.meta.dir}/../../docs/examples/services/${name}`),
  ]),
);
const QUICK = '[services.postgres]\ninitdbArgs = ["--no-locale", "--no-sync"]\n';
const USER = { user: true };

function run(box: Sandbox, ...command: string[]): string {
  return box.must(["devshell", "run", ...command]);
}

function descendants(box: Sandbox, pid: number): number[] {
  const children = box
    .run(["pgrep", "-P", String(pid)])
    .stdout.split("\n")
    .filter(Boolean)
    .map(Number);
  return children.flatMap((child) => [child, ...descendants(box, child)]);
}

test("the example runs in two worktrees at once, and its data outlive git stash and a killed supervisor", async () => {
  const box = sandbox(EXAMPLE, USER);
  const folders = [box.project, box.path("../second")];
  box.commit();
  box.must(["git", "worktree", "add", "-q", "../second"]);
  for (const cwd of folders) box.onCleanup(() => box.devshell("services", "down", { cwd }));
  // Two Nix processes that both create a store's database can fail.
  box.must(["nix-store", "--init"]);
  const starts = await Promise.all(folders.map((cwd) => box.start(["devshell", "services", "up", "-d"], { cwd }).done));
  expect(starts).toMatchObject([{ code: 0 }, { code: 0 }]);
  const visit = (cwd: string, count: number) =>
    expect(box.must(["devshell", "run", "visit"], { cwd })).toBe(`${cwd}: ${count} in PostgreSQL, ${count} in Redis`);
  visit(folders[0], 1);
  visit(folders[0], 2);
  visit(folders[1], 1);
  box.must(["devshell", "services", "down"], { cwd: folders[1] });

  expect(box.must(["git", "status", "--porcelain", "-uall"])).not.toContain(".data");
  box.write("notes", "");
  box.must(["sh", "-c", "git stash -u && git stash pop"]);
  visit(folders[0], 3);
  const processes = descendants(box, status(box, "web").pid);
  expect(processes.length).toBeGreaterThan(5);
  await killSupervisor(box, "web");
  expect(run(box, "smoke")).toEndWith("4 in PostgreSQL, 4 in Redis");
  expect(processes.filter(isRunning)).toEqual([]);
  expect(["web", "postgres", "redis"].map((group) => status(box, group).state)).toEqual([
    "stopped",
    "stopped",
    "stopped",
  ]);
});

test("PostgreSQL is UTF-8 and has no port by default; later it gets a loopback port and its databases", () => {
  const box = project(QUICK, {}, USER);
  up(box);
  expect(run(box, "psql", "-Atc", "SELECT length('é'), current_setting('listen_addresses')")).toBe("1|");
  expect(run(box, "psql", "-Atc", "SELECT upper('é'), 'É' ILIKE 'é', 'B' < 'a'")).toBe("É|t|t");
  expect(run(box, "sh", "-c", 'PGHOST= psql -Atc "SELECT user" "$POSTGRES_URL"')).toBe("postgres");
  expect(run(box, "printenv", "PGHOST")).toBe(box.path(".data/postgres"));
  const [port, names] = [freePort(), ["app", `it's "é"; \\`, "postgres"]];
  box.append("devshell.toml", `port = ${port}\nextensions = ["pg_trgm"]\ndatabases = ${JSON.stringify(names)}\n`);
  for (const _ of [1, 2]) box.must(["devshell", "services", "restart"]);
  for (const name of names)
    expect(run(box, "psql", "-h", "127.0.0.1", "-p", `${port}`, "-Atc", "SELECT current_database()", name)).toBe(name);
  expect(run(box, "psql", "-Atc", "SHOW listen_addresses")).toBe("127.0.0.1,::1");
  expect(run(box, "psql", "-Atc", "SELECT similarity('a', 'a')", names[1])).toBe("1");
  box.write("devshell.toml", `${QUICK}extensions = ["no_such"]`);
  expect(box.devshell("services", "restart").stderr).toMatch(/lacks an extension.*no_such/);
});

test("a chosen encoding holds, and the cluster keeps it when the config no longer names it", () => {
  const box = project(QUICK.replace('"--no-sync"', '"--no-sync", "-E SQL_ASCII"'), {}, USER);
  run(box, "setup-postgres");
  box.write("devshell.toml", QUICK);
  up(box);
  expect(run(box, "psql", "-Atc", "SHOW server_encoding")).toBe("SQL_ASCII");
});

test.each(["setup-postgres", "redis:start -d", "start-redis --no-such-option"])(
  "`%s` makes a deleted data folder ignore itself",
  (command) => {
    const box = project(`${QUICK}[services.redis]`, {}, USER);
    box.devshell("run", "sh", "-c", `rm -rf .data; ${command}`);
    expect(box.read(".data/.gitignore")).toBe("*\n");
  },
);

test("Redis takes a fixed port, which its URL and redis-cli follow", () => {
  const port = freePort();
  const box = project(`services.redis.port = ${port}`);
  up(box);
  expect(run(box, "printenv", "REDIS_URL")).toMatch(new RegExp(`^redis://default:\\w{32}@127.0.0.1:${port}$`));
  run(box, "redis-cli", "set", "key", "kept");
  down(box);
  up(box);
  expect(run(box, "sh", "-c", 'redis-cli -u "$REDIS_URL" get key')).toBe("kept");
  expect(run(box, "redis-cli", "config", "get", "bind")).toBe("bind\n127.0.0.1");
});

test("Redis stops without being killed when it can no longer save", () => {
  const box = project("[services.redis]");
  up(box);
  box.delete(".data/redis");
  down(box);
  const log = box.must(["devshell", "services", "logs"]);
  expect(log).toContain("Failed opening the temp RDB file");
  expect(log).not.toContain("[killed");
});
