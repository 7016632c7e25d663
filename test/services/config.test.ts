import { expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";
import { service } from "./fixture.ts";

test("the menu gives the services one line, and `devshell up` points to it", () => {
  const box = sandbox({ "devshell.toml": `[services.web]\ncommand = "x"\n${service("a", "true")}` });
  const { stdout } = box.devshell("menu");
  expect(stdout).toMatch(/devshell services up +- starts web, g\n/);
  expect(stdout).not.toContain("g:start");
  expect(box.devshell("up", "-d").stderr).toContain("`devshell services up`");
});

test.each([
  ["did you mean `web`", service("web", "x") + service("a", "x", 'depends_on = ["wbe"]')],
  ["cycle: a → b → a", service("a", "x", 'depends_on = ["b"]') + service("b", "x", 'depends_on = ["a"]')],
  ["cycle: a → a", service("a", "x", 'depends_on = ["a"]')],
  ["cycle: g → h → g", service("a", "x", 'depends_on = ["h"]') + service("b", "x", 'depends_on = ["g"]', "h")],
  ["`h.b` or `i.b`", service("a", "x", 'depends_on = ["b"]') + service("b", "x", "", "h") + service("b", "x", "", "i")],
  [
    "cycle: a → e2e → a",
    `commands.e2e = { command = "x", services = ["a"] }\n${service("a", "x", 'depends_on = ["e2e"]')}`,
  ],
  ["did you mean `postgres`", "[services.postgresql]"],
  ["did you mean `mysql`", "[services.mariadb]"],
  ["`services.web.command` is missing", 'services.web.ports = ["PORT"]'],
  ["unknown key `services.web.databases`", 'services.web = { command = "x", databases = [] }'],
  [":3:", '[services.web]\ncommand = "x"\ndepends_on = ["nothing"]'],
  [
    "`a` listens on `PORT` already",
    '[services]\na = { command = "x", ports = ["PORT"] }\nb = { command = "x", ports = ["PORT"] }',
  ],
  ["cannot have `watch`", service("a", "x", 'oneshot = true\nwatch = ["src"]')],
  ["1 to 99 bytes", 'services.mysql.password = ""'],
  ["unknown service `constructor`", service("a", "x", 'depends_on = ["constructor"]')],
  ["exactly one of", service("a", "x", 'ready = { port = 1, command = "x" }')],
  ["exactly one of", service("a", "x", "ready.timeout = 3")],
  ["not an HTTP URL", service("a", "x", 'ready.http = "localhost:80"')],
  ["from 1 to 65535", service("a", "x", "ready.port = 70000")],
  ["above 0", service("a", "x", "stop.timeout = 0")],
  ["on-failure", service("a", "x", 'restart = "onfailure"')],
  ["not a valid variable name", service("a", "x", 'env."A B" = "x"')],
  ["never closed", service("a", "x", 'cwd = "$(pwd"')],
  ["holds a `/`", service("a", "x", 'name = "../a"')],
  ["another service has it", service("a", "x") + service("b", "x", 'name = "a"')],
  ["cannot have `ready`", service("a", "x", "oneshot = true\nready.port = 1")],
  ["a number without quotes", service("a", "x", 'ready.port = "80"')],
  ["never closed", service("a", "x", 'ready.port = "${PORT"')],
  ["the name of a variable", service("a", "x", 'ports = ["$PORT"]')],
  ["would replace `PATH` with a port number", service("a", "x", 'ports = ["PATH"]')],
  ["`a` listens on `PORT` already", service("a", "x", 'ports = ["PORT"]') + service("b", "x", 'ports = ["PORT"]')],
  ["auto", 'services.postgres.port = "any"'],
  ["1 to 63 bytes", 'services.postgres.databases = [""]'],
  ["command` is missing", "[serviceGroups.g.services.a]"],
])("a config error with its line: %s", (words, config) => {
  const { stderr, code } = sandbox({ "devshell.toml": config }).devshell("check");
  expect(stderr).toContain(words);
  expect(stderr).toMatch(/devshell\.toml:\d+/);
  expect(code).toBe(1);
});

test("wrong usage names the fix", () => {
  const box = sandbox({ "devshell.toml": `${service("a", "true", "", "web")}[serviceGroups.empty]` });
  const fails = (code: number, words: string, ...args: string[]) =>
    expect(box.devshell("services", ...args)).toMatchObject({ code, stderr: expect.stringContaining(words) });
  fails(2, "did you mean `status`", "stauts");
  fails(2, "does not take `--detach`", "down", "-d");
  fails(2, "not a number", "logs", "-n", "x");
  for (const action of ["up", "down", "restart", "status", "logs"]) fails(1, "did you mean `web`", action, "wbe");
  fails(1, "has no services", "up", "empty");
  box.write("devshell.toml", "");
  fails(1, "has no services", "up");
});
