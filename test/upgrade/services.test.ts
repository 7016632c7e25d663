// The data that a release left in its services is kept.
import { expect, test } from "bun:test";
import {
  eventually,
  isRunning,
  killSupervisor,
  project,
  SLEEPER,
  service,
  status,
  survivors,
  up,
} from "../services/fixture.ts";
import { afterEachRelease, upgrade } from "./releases.ts";

/** Does what the message says. */
async function followAdvice(stderr: string): Promise<void> {
  const pids = /`kill ([\d ]+)`/.exec(stderr)?.[1].split(" ").map(Number) ?? [];
  expect(pids).not.toEqual([]);
  Bun.spawnSync(["kill", ...pids.map(String)]);
  await eventually(() => !pids.some(isRunning));
}

afterEachRelease((release) => {
  const hasPorts = release.commit !== "d7c75f5";

  test("its supervisor gets no rival, and its data and ports stay, now behind a password", async () => {
    const config = `[services.postgres]\n${hasPorts ? 'port = "auto"\n[services.redis]' : ""}`;
    const box = release.installIn(project(config, {}, { user: true }));
    const run = (line: string) => box.must(["devshell", "run", "sh", "-c", line]);
    const facts = `psql -Atc "SELECT word, current_setting('server_encoding') FROM kept"; echo $PGPORT $REDIS_PORT`;
    up(box);
    run(`psql -c "CREATE TABLE kept AS SELECT 'row' AS word"; ${hasPorts ? "redis-cli set key kept" : ""}`);
    const [before, { pid }] = [run(facts), status(box, "postgres")];

    upgrade(box);
    const refusals = [["status"], ["down"], ["up", "-d"]].map((words) => box.devshell("services", ...words));
    for (const refusal of refusals)
      expect(refusal).toMatchObject({ code: 1, stderr: expect.stringContaining(`kill ${pid}`) });
    await followAdvice(refusals[2].stderr);
    up(box);
    expect(run(facts)).toBe(before);
    if (!hasPorts) return;
    expect(run('redis-cli get key; psql -h 127.0.0.1 -Atc "TABLE kept"')).toBe("kept\nrow");
    expect(run('PGPASSWORD= psql -w -h 127.0.0.1 -c "TABLE kept" 2>&1 || true')).toContain("no password supplied");
  });

  test("what its killed supervisor left is named, and nothing starts beside it", async () => {
    const box = release.installIn(project(service("a", SLEEPER)));
    up(box);
    await killSupervisor(box);
    upgrade(box);
    await followAdvice(box.devshell("services", "up", "-d").stderr);
    expect(survivors(box)).toEqual([]);
    up(box);
    expect(release.installIn(box).devshell("services", "up", "-d").stderr).toContain("newer devshell");
    expect(survivors(box)).toHaveLength(2);
  });
});
