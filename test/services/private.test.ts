import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { CONDA_TOOLS, HOOK, SHELLS } from "../harness/index.ts";
import { processesOf } from "../harness/leftovers.ts";
import type { Sandbox } from "../harness/sandbox.ts";
import { project, up } from "./fixture.ts";

const MAILPIT = `${CONDA_TOOLS}/mailpit`;
const HAS_MAILPIT = existsSync(MAILPIT);
const POSTGRES = '[services.postgres]\ninitdbArgs = ["--no-locale", "--no-sync"]\nport = "auto"\n';
const CAN_BE_ANOTHER_USER = process.getuid?.() === 0 && process.platform === "linux";

const MEMCACHED = `import socket, sys
server = socket.socket(socket.AF_UNIX)
server.connect(sys.argv[1])
server.send(sys.argv[2].replace("|", "\\r\\n").encode())
print(server.recv(999).decode())`;

/** For each service: how its owner stores the word, how they read it, and what a reader without the password types. */
const USES = {
  postgres: [
    `psql -q shop -c "CREATE TABLE t AS SELECT 'hidden' AS word"`,
    'psql -Atc "TABLE t" "$POSTGRES_URL"',
    'for host in 127.0.0.1 "$PGHOST"; do for user in postgres nobody; do psql -w -h "$host" -p $PGPORT -U $user -c "TABLE t" shop; done; done',
  ],
  mysql: [
    `mysql shop -e "CREATE TABLE t AS SELECT 'hidden' AS word"`,
    `/usr/bin/python3 -c 'import os, pymysql, urllib.parse as p; u = p.urlparse(os.environ["MYSQL_URL"]); c = pymysql.connect(host=u.hostname, port=u.port, user=u.username, password=u.password, database=u.path[1:]).cursor(); c.execute("SELECT * FROM t"); print(c.fetchall())'`,
    'for host in 127.0.0.1 localhost; do for user in root nobody ""; do mysql -h $host -u "$user" -e "SELECT * FROM shop.t"; done; done',
  ],
  redis: [
    "redis-cli set key hidden; redis-cli save",
    'redis-cli -u "$REDIS_URL" get key',
    "redis-cli -p $REDIS_PORT get key",
  ],
  memcached: [
    `python3 ../memcached.py "$MEMCACHED_SOCKET" 'set key 0 0 6|hidden|'`,
    `python3 ../memcached.py "$MEMCACHED_SOCKET" 'get key|'`,
    `python3 ../memcached.py "$MEMCACHED_SOCKET" 'get key|'`,
  ],
  ...(HAS_MAILPIT && {
    mailpit: [
      `printf 'Subject: hidden\\r\\n\\r\\n' | curl -s --noproxy '*' "$SMTP_URL" --mail-from a@example.invalid --mail-rcpt b@example.invalid -T -`,
      `curl -s --noproxy '*' "$MAILPIT_URL/api/v1/messages"`,
      `curl -s --noproxy '*' http://127.0.0.1:$MAILPIT_PORT/api/v1/messages`,
    ],
  }),
};

function run(box: Sandbox, line: string): string {
  return box.must(["devshell", "run", "bash", "-ec", line]);
}

test("the owner's clients need no arguments, a second user reads nothing, and no password leaves the data folder", () => {
  const config = `${POSTGRES}databases = ["shop"]\n[services.mysql]\ndatabases = ["shop"]\n[services.redis]\n[services.memcached]\n`;
  const box = project(
    config + (HAS_MAILPIT ? "[services.mailpit]" : ""),
    { "../memcached.py": MEMCACHED },
    { user: true },
  );
  box.env.MAILPIT = MAILPIT;
  box.append(
    "devshell.toml",
    '\n[services.app]\ncommand = "echo $POSTGRES_URL; sleep 999"\nready.log = "postgres:***@"',
  );
  const shown = box.must(["devshell", "services", "up", "-d"]);
  expect(shown).toMatch(/^mysql +ready +mysql:\/\/127.0.0.1:\d+$/m);
  if (HAS_MAILPIT) expect(shown).toMatch(/^mailpit +ready +http:\/\/127.0.0.1:\d+ +login in \$MAILPIT_URL/m);
  for (const [store, read] of Object.values(USES)) expect(run(box, `${store} >/dev/null; ${read}`)).toContain("hidden");

  if (CAN_BE_ANOTHER_USER) {
    const places = run(box, "env | grep -E '^(PGHOST|\\w+_PORT|PGPORT|MEMCACHED_SOCKET)='").split("\n");
    const env = { PATH: "/usr/bin:/bin", ...Object.fromEntries(places.map((line) => line.split("="))) };
    const asOther = (line: string) => {
      const argv = ["setpriv", "--reuid=54321", "--regid=54321", "--clear-groups", "bash", "-c", `exec 2>&1; ${line}`];
      return Bun.spawnSync(argv, { cwd: box.project, env }).stdout.toString();
    };
    for (const [, , attempt] of Object.values(USES)) {
      const answer = asOther(attempt);
      expect(answer).toMatch(/denied|no password|NOAUTH|Unauthori/);
      expect(answer).not.toContain("hidden");
    }
    expect(asOther(`ls ${box.home}/.local/share/devshell/services`)).toContain("denied");
    expect(asOther("find .data -type f -readable 2>/dev/null")).toBe(".data/.gitignore\n");
  }

  const passwords = box.bash("cat .data/passwords/*").stdout.trim().split("\n");
  expect(new Set(passwords).size).toBe(HAS_MAILPIT ? 4 : 3);
  const commandLines = box.must(["ps", "-ww", "-o", "args=", "-p", processesOf(box.root).join()]);
  const told = [
    ["services", "status", "--json"],
    ["services", "logs"],
    ["explain", "POSTGRES_URL"],
  ].map((words) => box.devshell(...words).stdout);
  for (const password of passwords) expect([shown, commandLines, ...told].join()).not.toContain(password);
  const holders = box
    .run(["grep", "-rlF", "-D", "skip", passwords.join("\n"), box.root])
    .stdout.trim()
    .split("\n");
  expect(holders.filter((file) => !/\/\.data\/(passwords|redis|mysql)\//.test(file))).toEqual([]);

  box.must(["devshell", "services", "restart"]);
  for (const [name, [, read]] of Object.entries(USES))
    if (name !== "memcached") expect(run(box, read)).toContain("hidden");
});

test("a check that fails does not tell the password", () => {
  const check = 'ready = { http = "http://u:$REDIS_PASSWORD@127.0.0.1:$REDIS_PORT", timeout = 1 }';
  const box = project(`[services.redis]\n[services.a]\ncommand = "sleep 999"\n${check}`);
  expect(box.devshell("services", "up", "-d", "a").stderr).toContain("http://u:***@127.0.0.1");
  const password = box.read(".data/passwords/redis").trim();
  expect(box.must(["grep", "-rlF", "-D", "skip", password, box.root])).toBe(box.path(".data/passwords/redis"));
});

test.if(HAS_MAILPIT)("Mailpit offers a login only on request, as Nodemailer would fail without one of its own", () => {
  const box = project("[services.mailpit]\n");
  box.env.MAILPIT = MAILPIT;
  const smtp = (code: string) =>
    run(box, `python3 -c "import smtplib; s = smtplib.SMTP('$SMTP_HOST', $SMTP_PORT, 'me'); s.ehlo(); print(${code})"`);
  up(box);
  expect(smtp("s.has_extn('auth')")).toBe("False");
  box.append("devshell.toml", "login = true");
  box.must(["devshell", "services", "restart"]);
  expect(smtp("s.login('any', 'thing')[0]")).toBe("235");
});

test("a fixed user and password may hold anything, in a folder whose name does", () => {
  const [user, password, database] = [`o'b "x"`, String.raw`p'"\ $x@:/#é;`, "a`b'c; d"];
  const login = `user = ${JSON.stringify(user)}\npassword = ${JSON.stringify(password)}\ndatabases = ${JSON.stringify([database])}\n`;
  const config = `${POSTGRES}${login}[services.mysql]\n${login}[services.redis]\npassword = ${JSON.stringify(password)}\n[services.memcached]\nport = "auto"`;
  const box = project(config, {}, { user: true, awkward: true });
  const socket = run(box, "echo $PGHOST ${MYSQL_UNIX_PORT%/*}").split(" ");
  box.onCleanup(() => socket.map((folder) => box.delete(folder)));
  up(box);
  expect(run(box, `psql -Atc "SELECT user, current_database()" "$POSTGRES_URL"; psql -Atc "SELECT user"`)).toBe(
    `${user}|${database}\n${user}`,
  );
  expect(run(box, `mysql -Nu "$MYSQL_USER" -e "SHOW DATABASES"`)).toContain(database);
  expect(run(box, 'redis-cli ping; redis-cli -u "$REDIS_URL" ping; echo "$MYSQL_PWD"')).toBe(`PONG\nPONG\n${password}`);
  const ask = (lines: string) => `exec 3<>/dev/tcp/127.0.0.1/$MEMCACHED_PORT; printf "${lines}" >&3; head -n 1 <&3`;
  const answers = run(
    box,
    `${ask("get a\\r\\n")}; ${ask("set a 0 0 42\\r\\nmemcached $DEVSHELL_MEMCACHED_PASSWORD\\r\\n")}`,
  );
  expect(answers).toMatch(/unauthenticated\s+STORED/);

  box.write("devshell.toml", `${POSTGRES}[services.mysql]`);
  box.must(["devshell", "services", "restart"]);
  Object.assign(box.env, { OLD_USER: user, OLD: password });
  const attempts = `PGPASSWORD=$OLD psql -h 127.0.0.1 -U "$OLD_USER" -l || :; MYSQL_PWD=$OLD mysql -u "$OLD_USER" -e 'DO 1' || :`;
  expect(run(box, `exec 2>&1; ${attempts}`)).toMatch(/password authentication failed.*Access denied/s);
});

test.each([...SHELLS])(
  "%s enters with no process, and keeps a password that works after the data is deleted",
  async (shell) => {
    const box = project(`${POSTGRES}[services.redis]`, { "../other/devshell.toml": "[services.redis]" });
    box.must(["devshell", "allow"]);
    const terminal = await box.terminal(shell, { rc: HOOK[shell], trace: true });
    const url = await terminal.run("echo $REDIS_URL");
    const password = box.read(".data/passwords/redis").trim();
    expect([url, run(box, "echo $REDIS_URL")]).toEqual([expect.stringContaining(`:${password}@`), url]);
    expect(box.must(["devshell", "run", "printenv", "REDIS_PASSWORD"], { cwd: "../other" })).not.toBe(password);
    await terminal.run("cd ..");
    expect((await terminal.processes("cd project")).execs).toEqual([]);
    expect(
      await terminal.run(
        "rm -r .data; devshell services up -d --quiet redis; redis-cli ping; devshell services down --quiet",
      ),
    ).toBe("PONG");
    expect(box.run(["grep", "-rl", password, box.home]).stdout).toBe("");
  },
);

test("extensions are chosen from the server's own package set, by either of their names", () => {
  const box = project('services.postgres.extensions = ["vector", "postgis", "citext"]');
  expect(run(box, 'cat "$DEVSHELL_POSTGRES/share/extensions"')).toBe("pgvector postgis");
});
