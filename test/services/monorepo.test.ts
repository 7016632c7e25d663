import { expect, test } from "bun:test";
import { commit, installed, jobs, stage } from "../git-hooks/repository.ts";
import { down, project, SLEEPER, status, up } from "./fixture.ts";

const TOP = `env.WHERE = "top"
[services.db]
command = "trap 'echo db >>stopped; exit' TERM; echo $WHERE $PWD >>started; ${SLEEPER}"
`;
const PART = `extends = ".."
env.WHERE = "part"
commands.e2e = { command = "cat ../started", services = ["db"] }
[services.dev]
command = "trap 'sleep 0.2; echo dev >>../stopped; exit' TERM; echo $WHERE $PWD; ${SLEEPER}"
depends_on = ["db"]
`;

function states(box, cwd = ".") {
  const { groups } = JSON.parse(box.must(["devshell", "services", "status", "--json"], { cwd }));
  return groups.map(({ name, state, configChanged }) => `${name} ${state}${configChanged ? " changed" : ""}`);
}

test("parts share the top's services, which run as the top's, and the top sees and stops the parts", () => {
  const box = project(TOP, { "web/devshell.toml": PART, "api/devshell.toml": PART });
  for (const cwd of ["web", "api"]) box.must(["devshell", "services", "up", "-d"], { cwd });
  expect(box.read("started")).toBe(`top ${box.project}\n`);
  expect(states(box)).toEqual(["db running", "web/dev running", "api/dev running"]);
  expect(states(box, "web")).toEqual(["dev running", "db running"]);
  expect(box.must(["devshell", "services", "logs", "web/dev"])).toContain(`part ${box.project}/web`);
  expect(box.devshell("services", "down", "dev").stderr).toContain("`web/dev.dev` or `api/dev.dev`");

  const { pid } = status(box, "web/dev").services[0];
  box.must(["devshell", "services", "restart", "db"]);
  expect([pid, null]).not.toContain(status(box, "web/dev").services[0].pid);
  box.write("api/devshell.toml", "[[[");
  box.must(["devshell", "services", "down"], { cwd: "api" });
  expect(states(box)).toEqual(["db running", "web/dev running", "api/dev stopped"]);
  down(box);
  expect(box.read("stopped")).toBe("dev\ndev\ndb\ndev\ndev\ndb\n");
});

test("the top starts and restarts a part's service by the name that status shows", () => {
  const box = project(TOP, { "web/devshell.toml": PART, "api/devshell.toml": PART });
  up(box, "web/dev");
  box.write("web/devshell.toml", PART.replace('"part"', '"edited"'));
  expect(box.must(["devshell", "services", "status"])).toContain("`devshell services restart web/dev`");
  box.must(["devshell", "services", "restart", "web/dev"]);
  expect(states(box)).toEqual(["db running", "web/dev running"]);
  expect(box.must(["devshell", "services", "logs", "web/dev"])).toContain(`edited ${box.project}/web`);
  expect(box.devshell("services", "up", "web/dev", "api/dev").stderr).toContain("one project at a time");
});

test("the commands that a part's service depends on run in their own projects", () => {
  const command = (name: string) => `env.WHERE = "${name}"\ncommands.${name} = "echo $WHERE >made"\n`;
  const box = project(command("top"), {
    "api/devshell.toml": `extends = ".."\n${command("api")}`,
    "web/devshell.toml": `extends = ".."\n${command("web")}[services.dev]\ncommand = "sleep 999"\ndepends_on = ["top", "../api:api", "web"]`,
  });
  up(box, "web/dev");
  expect(["made", "api/made", "web/made"].map((file) => box.read(file))).toEqual(["top\n", "api\n", "web\n"]);
});

test("a part's command holds a service of the top, and a part without services starts the top's", () => {
  const box = project(TOP, { "web/devshell.toml": PART, "docs/devshell.toml": 'extends = ".."' });
  expect(box.must(["devshell", "run", "e2e"], { cwd: "web" })).toBe(`top ${box.project}`);
  expect(states(box)).toEqual(["db stopped"]);
  box.must(["devshell", "services", "up", "-d"], { cwd: "docs" });
  up(box);
  box.must(["devshell", "services", "down"], { cwd: "docs" });
  expect(box.read("stopped")).toBe("db\ndb\n");
});

test("a command in a git hook's private copy holds the services of the user's own checkout", () => {
  const check = 'commands.check = { command = "echo $PWD >$PRJ_DATA_DIR/where", services = ["db"] }\n';
  const box = installed(check + jobs({ check: '{ command = "check", pass_files = false }' }) + TOP, { a: "one" });
  stage(box, { a: "two" });
  box.write("a", "three");
  expect(commit(box)).toMatchObject({ code: 0 });
  expect(box.read(".data/where")).not.toBe(`${box.project}\n`);
  expect([box.read("started"), box.read("stopped")]).toEqual([`top ${box.project}\n`, "db\n"]);
});
