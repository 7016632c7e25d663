// Nix as most people have it: a daemon owns the store, and does not trust the user.
import { expect, test } from "bun:test";
import { type Sandbox, sandbox } from "../harness/index.ts";
import { CACHE_HOST, CACHE_URL, network } from "../harness/network.ts";
import { CAUSES, errorLine, failure } from "./scenario.ts";

async function startDaemon(box: Sandbox): Promise<void> {
  // The installer makes this folder. A daemon would make it only at its first call.
  box.mkdir(box.store);
  // An installer creates this folder, and Nix 2.35 opens it before it asks the daemon.
  box.mkdir(box.store);
  box.start(["nix", "--extra-experimental-features", "nix-command", "daemon"], {
    env: { NIX_CONFIG: "trusted-users =", XDG_CACHE_HOME: box.mkdir("../daemon-cache") },
  });
  while (!box.exists("../nix/var/daemon-socket/socket")) await Bun.sleep(20);
  box.env.NIX_REMOTE = "daemon";
}

async function projectBehindDaemon() {
  const box = sandbox({ "devshell.toml": `packages = ["hello"]` }, { user: true });
  const net = await network(box, { cache: true });
  net.publishNixpkgs();
  await startDaemon(box);
  return { box, net };
}

test("the daemon's warnings about devshell's settings reach nobody, and those about the user's own do", async () => {
  const { box, net } = await projectBehindDaemon();
  net.acceptToken("ghp_secret");
  box.env.GITHUB_TOKEN = "ghp_secret";
  const said = (line: string, env = {}) => {
    const { stderr, code } = box.devshell(...line.split(" "), "--verbose", { env });
    expect(code, stderr).toBe(0);
    return stderr;
  };
  for (const line of ["build", "add jq", "add tool1 --offline", "update", "search jq"])
    expect(said(line)).not.toMatch(/ignoring/i);
  // Old versions of the daemon ignore a setting in silence.
  const env = { NIX_CONFIG: "log-lines = 5" };
  const warns = box.run(["nix-store", "--add", "devshell.toml"], { env }).stderr.includes("log-lines");
  expect(said("add tool2", env).includes("log-lines")).toBe(warns);
});

test.each([403, 503, "certificate"] as const)("the cache's fault %s is named through the daemon", async (fault) => {
  const { box, net } = await projectBehindDaemon();
  box.must(["devshell", "lock"]);
  net.fail(CACHE_HOST, fault);
  const line = errorLine(failure(box, "build"));
  expect(line).toContain(`the binary cache ${CACHE_URL} `);
  expect(line).toMatch(CAUSES[fault]);
});
