import { expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { FAULTS } from "../harness/network.ts";
import { CAUSES, errorLine, failure, onlineProject } from "./scenario.ts";

const HELLO = `packages = ["hello"]`;
const FLAKE = "github:NixOS/nixpkgs/nixpkgs-unstable";

test.each([...FAULTS])("GitHub's fault %s stops every command that needs it", async (fault) => {
  const { box, net } = await onlineProject(HELLO);
  const expectFault = (...args: string[]) => {
    const line = errorLine(failure(box, ...args));
    expect(line).toContain("github.com ");
    expect(line).toMatch(CAUSES[fault]);
  };
  net.fail("github.com", fault);
  for (const line of [
    "run hello",
    "add jq",
    "lock",
    "update",
    "search jq",
    "run -p jq -- jq",
    `develop ${FLAKE}#jq -c true`,
  ])
    expectFault(...line.split(" "));
  net.heal();
  box.must(["devshell", "lock"]);
  // Nix would now fall back on the answer that it has kept.
  net.fail("github.com", fault);
  expectFault("update");
  expectFault("update", "--dry-run");
  net.newMachine();
  for (const line of ["run hello", "add jq", "search jq"]) expectFault(...line.split(" "));
});

test("of several sources, the one that failed is named", async () => {
  const { box, net } = await onlineProject(`packages = [\n"hello",\n"github:acme/tools#jq"]`);
  net.publish("acme/tools", "../nixpkgs");
  box.must(["devshell", "lock"]);
  net.fail("acme/tools", 503);
  const outage = failure(box, "update");
  expect(outage).toContain("cannot fetch github:acme/tools: ");
  expect(outage).not.toContain("devshell.toml:");
  net.fail("acme/tools", 404);
  expect(failure(box, "update")).toMatch(/cannot fetch github:acme\/tools: .*devshell.toml:3/s);
});

test("a git repository that fails is named, and its pin does not move", async () => {
  const url = "https://git.example.test/set";
  const { box, net } = await onlineProject(`${HELLO}\nnixpkgs.url = "git+${url}?ref=main"`);
  const expectFaults = (command: string) => {
    for (const fault of [401, 404, 503, "drop", "certificate"] as const) {
      net.fail("git.example.test", fault);
      const line = errorLine(failure(box, command));
      expect(line).toContain(": git.example.test ");
      expect(line).toMatch(CAUSES[fault]);
      net.heal();
    }
  };
  expectFaults("lock");
  // git can clone from a server that only hands out the repository's files.
  box.commit("../nixpkgs");
  box.must(["sh", "-c", "git repack -adq && git update-server-info"], { cwd: "../nixpkgs" });
  const folder = box.path("../nixpkgs/.git");
  for (const file of ["HEAD", "info/refs", ...new Bun.Glob("objects/**").scanSync(folder)])
    net.serve(`${url}/${file}`, readFileSync(`${folder}/${file}`));
  box.must(["devshell", "lock"]);
  // Nix would now fall back on its clone.
  expectFaults("update");
  box.write("devshell.toml", `${HELLO}\nnixpkgs.url = "git+${url}?ref=absent"`);
  expect(failure(box, "lock")).toMatch(/fatal: .*absent.*a branch that exists/s);
});

test("a token lifts the rate limit, and reaches no command line and no file", async () => {
  const { box, net } = await onlineProject(HELLO);
  net.fail("github.com", 403, { anonymousOnly: true });
  expect(failure(box, "lock")).toContain("export GITHUB_TOKEN=");
  net.acceptToken("ghp_secret");
  net.heal();
  net.fail("api.github.com", 403, { anonymousOnly: true });
  for (const name of ["GITHUB_TOKEN", "GH_TOKEN"]) {
    const { stderr, code } = box.devshell("update", "--verbose", { env: { [name]: "ghp_secret" } });
    expect({ stderr, code }).toMatchObject({ code: 0, stderr: expect.not.stringContaining("ghp_secret") });
  }
  // The sandbox logs each command line of Nix in a file. The server's own files hold the token.
  expect(box.run(["grep", "-rl", "ghp_secret", box.root]).stdout.trim().split("\n").sort()).toEqual([
    `${net.folder}/requests`,
    `${net.folder}/state.json`,
  ]);
});

test("a refused token is dropped with one warning", async () => {
  const { box } = await onlineProject(HELLO);
  const { stdout, stderr } = box.devshell("run", "hello", { env: { GITHUB_TOKEN: "expired" } });
  expect(stdout).toBe("Hello, world!\n");
  expect(stderr.match(/^warning.*/gm)).toEqual([expect.stringContaining("refuses the token in GITHUB_TOKEN")]);
  expect(stderr.match(/happens once/g)).toHaveLength(1);
});

test("update asks again without a refused token, and does not settle for the earlier answer", async () => {
  const { box, net } = await onlineProject(HELLO);
  box.must(["devshell", "lock"]);
  box.env.GITHUB_TOKEN = "expired";
  const rev = net.publishNixpkgs(box.copyPkgs("../newer", { "zz.nix": "_: _: { newer = true; }" }));
  net.fail("api.github.com", 403, { anonymousOnly: true });
  expect(errorLine(failure(box, "update"))).toMatch(CAUSES[403]);
  net.heal();
  box.must(["devshell", "update"]);
  expect(box.read("devshell.lock")).toContain(rev);
});

test("Nix's own token wins, and one for another server is not sent", async () => {
  const { box, net } = await onlineProject(HELLO);
  net.acceptToken("own");
  const tokensSent = (env) => {
    box.must(["devshell", "update"], { env: { GITHUB_TOKEN: "borrowed", ...env } });
    return [...new Set(net.requests().flatMap(({ token }) => token ?? []))];
  };
  expect(tokensSent({ NIX_CONFIG: "access-tokens = github.com=own" })).toEqual(["own"]);
  expect(tokensSent({ GITHUB_SERVER_URL: "https://git.example.test" })).toEqual([]);
  expect(tokensSent({ GITHUB_TOKEN: "a\nmax-jobs = 0" })).toEqual([]);
  expect(tokensSent({})).toEqual(["borrowed"]);
});

test("a download that stalls shows how far it is, and whom it waits for", async () => {
  const url = "https://files.example.test/set.tar.gz";
  const { box, net } = await onlineProject(`${HELLO}\nnixpkgs.url = "${url}"`);
  box.write("../nixpkgs/ballast", randomBytes(2 << 20));
  net.serve(url, { folder: "../nixpkgs" });
  net.fail(url, "hang");
  const t = await box.terminal(["devshell", "lock"], { prompt: false });
  await t.waitFor(/\d MiB downloaded, waiting for files\.example\.test/);
  expect(t.screen).toContain(`fetching ${url}`);
});
