import { expect, test } from "bun:test";
import { readdirSync, statSync } from "node:fs";
import type { Sandbox } from "../harness/sandbox.ts";
import { eventually, project } from "./fixture.ts";

const QUICK = '[services.postgres]\ninitdbArgs = ["--no-locale", "--no-sync", "-E UTF8"]\n';
const USER = { user: true };

function query(box: Sandbox, sql: string, ...args: string[]): string {
  return box.must(["devshell", "run", "psql", "-Atc", sql, ...args]);
}

test("a long, awkward path gets a short private socket folder, and a dotted user a database", () => {
  const deep = `${"long/".repeat(20)}a, b`;
  const box = project("", { [`${deep}/devshell.toml`]: QUICK }, { ...USER, awkward: true });
  const inside = (...args: string[]) => box.must(["devshell", ...args], { cwd: deep, env: { USER: "first.last-x" } });
  const socket = inside("run", "printenv", "PGHOST");
  expect(socket).toMatch(/^\/tmp\/devshell-\d+\/postgres-\w+$/);
  box.onCleanup(() => box.delete(socket));
  box.onCleanup(() => inside("services", "down"));
  expect(statSync(socket).mode & 0o777).toBe(0o700);
  inside("run", "postgres:start", "-d");
  expect(inside("run", "--pure", "psql", "-Atc", "SELECT current_database()", "first.last-x")).toBe("first.last-x");
});

test("set-up is atomic, and several at once make one cluster", async () => {
  const box = project(QUICK, {}, USER);
  const setUp = () => box.start(["devshell", "run", "setup-postgres"]);
  const isMaking = () => box.bash("ls .data/.postgres-setup.*/postgres/PG_VERSION").code === 0;
  for (const signal of ["SIGINT", "SIGKILL"] as const) {
    const job = setUp();
    await eventually(isMaking);
    job.killGroup(signal);
    await job.done;
    expect([box.exists(".data/postgres"), isMaking()]).toEqual([false, signal === "SIGKILL"]);
  }
  const results = await Promise.all([setUp().done, setUp().done]);
  expect(results.map(({ code }) => code)).toEqual([0, 0]);
  expect(readdirSync(box.path(".data")).sort()).toEqual([".gitignore", "postgres"]);
  const listing = () => box.bash("find .data -type f -exec cksum {} +").stdout;
  const before = listing();
  expect(await setUp().done).toEqual({ code: 0, stdout: "", stderr: "" });
  expect(listing()).toBe(before);
});

test.each([
  ["PG_VERSION", 'package = "postgresql_11"'],
  ["notes.txt", "neither empty nor a PostgreSQL cluster"],
])("a folder with a foreign %s is an error, and stays as it is", (file, words) => {
  const box = project(QUICK, { [`.data/postgres/${file}`]: "11\n" }, USER);
  expect(box.devshell("services", "up", "-d")).toMatchObject({ code: 1, stderr: expect.stringContaining(words) });
  expect([readdirSync(box.path(".data/postgres")), box.read(`.data/postgres/${file}`)]).toEqual([[file], "11\n"]);
});

test("a failing initdb shows its words and leaves nothing", () => {
  const box = project('services.postgres.initdbArgs = ["--no-such;flag"]', {}, USER);
  expect(box.devshell("run", "setup-postgres")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("--no-such;flag"),
  });
  expect(readdirSync(box.path(".data"))).toEqual([".gitignore"]);
});

test("set-up on entry fills an empty folder, after which plain `postgres` works", async () => {
  const box = project(`${QUICK}setupPostgresOnStartup = true\ncreateUserDB = false`, {}, USER);
  box.mkdir(".data/postgres");
  const server = box.start(["devshell", "run", "postgres"]);
  await server.waitFor("ready to accept connections");
  expect(query(box, "SELECT count(*), current_setting('listen_addresses') FROM pg_database", "postgres")).toBe("3|");
  server.kill("SIGINT");
  await server.done;
});

test.if(process.getuid?.() === 0)("root is told that PostgreSQL needs an ordinary user", () => {
  const { stderr, code } = project(QUICK).devshell("services", "up", "-d");
  expect([code, stderr]).toEqual([1, expect.stringContaining("does not run as root")]);
});
