import { expect, test } from "bun:test";
import { SHELLS, sandbox } from "../harness/index.ts";
import { service } from "./fixture.ts";

const CONFIG = [
  "[services.redis]\n",
  service("web", "touch ran", "", "app"),
  service("worker", "touch ran", "", "app"),
  service("worker", "touch ran", "", "jobs"),
  service("key", "touch ran", 'name = "mailer"', "jobs"),
].join("");

test("Tab offers each group and service by a name that means it alone", () => {
  const box = sandbox({ "devshell.toml": CONFIG });
  const offered = (words: string) =>
    box
      .must(["devshell", "complete", "bash", `devshell services ${words} `, ""])
      .split("\n")
      .slice(1)
      .sort();
  expect(offered("up -d")).toEqual(["app", "app.worker", "jobs", "jobs.worker", "mailer", "redis", "web"]);
  expect(offered("logs -n 5 web redis")).toEqual(offered("up"));
  expect([box.exists("ran"), box.nixCalls()]).toEqual([false, []]);
});

test.each([...SHELLS])("Tab completes a service in %s", async (shell) => {
  const rc = {
    bash: 'eval "$(devshell completions bash)"',
    zsh: 'eval "$(devshell completions zsh)"',
    fish: "devshell completions fish | source",
  };
  const t = await sandbox({ "devshell.toml": CONFIG }).terminal(shell, { rc });
  t.send("devshell services status --json jobs.w\t");
  expect(JSON.parse(await t.run(" ")).groups).toMatchObject([{ name: "jobs", services: [{ name: "worker" }] }]);
});
