import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { CACHE_HOST, CACHE_URL, FAULTS, type NetworkOptions } from "../harness/network.ts";
import { CAUSES, errorLine, failure, onlineProject, storeHas } from "./scenario.ts";

/** A locked project whose packages are in the cache, on a machine that has nothing. */
async function lockedProject(options: NetworkOptions = {}) {
  const { box, net } = await onlineProject(`packages = ["jq"]`, { cache: true, ...options });
  box.must(["devshell", "lock"]);
  box.must(["devshell", "build"]);
  net.fillCache();
  net.newMachine();
  net.requests();
  return { box, net };
}

test.each([...FAULTS])("the cache's fault %s is named, and nothing is built instead", async (fault) => {
  const { box, net } = await lockedProject();
  const expectFault = (...args: string[]) => {
    const said = failure(box, ...args);
    expect(errorLine(said)).toContain(`the binary cache ${CACHE_URL} `);
    expect(errorLine(said)).toMatch(CAUSES[fault]);
    expect(said).not.toMatch(/no binary cache has|devshell: building/);
  };
  net.fail(CACHE_HOST, fault);
  expectFault("run", "jq");
  expect(storeHas(box, "-jq-1.7.drv")).toBe(false);
  expectFault("add", "slow");
  expectFault("push", `file://${box.root}/pushed`);
  box.write("devshell.toml", `packages = ["slow"]`);
  expectFault("build");
  expectFault("develop", "github:NixOS/nixpkgs/nixpkgs-unstable#with-inputs", "-c", "true");
});

test.each([401, 403, 503] as const)("a cache that Nix has used before answers %d", async (fault) => {
  const { box, net } = await lockedProject();
  box.write("../other/devshell.toml", `packages = ["hello"]`);
  box.must(["devshell", "build"], { cwd: "../other" });
  net.fail(CACHE_HOST, fault);
  expect(errorLine(failure(box, "run", "jq"))).toMatch(CAUSES[fault]);
});

test.each([404, 503, "drop", "cut"] as const)(
  "the fault %s in one package's file names that package",
  async (fault) => {
    const { box, net } = await lockedProject();
    const narinfo = box.must(["sh", "-c", `grep -l '^StorePath: .*-jq-1.7$' ${net.folder}/cache/*.narinfo`]);
    net.fail(/^URL: (.*)/m.exec(box.read(narinfo))?.[1] ?? "", fault);
    expect(errorLine(failure(box, "run", "jq"))).toContain(`the binary cache ${CACHE_URL} `);
    expect(storeHas(box, "-jq-1.7")).toBe(false);
    net.heal();
    expect(box.must(["devshell", "run", "jq"])).toBe("jq-1.7");
  },
);

test("`fallback` builds from source, as the error says", async () => {
  const { box, net } = await lockedProject();
  net.fail(CACHE_HOST, 503);
  const [, setting] = /NIX_CONFIG='(fallback.*)'/.exec(failure(box, "build")) ?? [];
  const { stdout, stderr } = box.devshell("run", "jq", { env: { NIX_CONFIG: setting } });
  expect(stdout).toBe("jq-1.7\n");
  expect(stderr.match(/^warning.*/gm)).toEqual([expect.stringMatching(/HTTP 503.*went on without it/)]);
});

test("a second cache that fails is only a warning while the first has everything", async () => {
  const { box, net } = await lockedProject();
  box.append("devshell.toml", `\nnix.substituters = ["https://me:hunter2@team.example.test"]`);
  net.fail("team.example.test", 503);
  const { stdout, stderr } = box.devshell("run", "jq");
  expect(stdout).toBe("jq-1.7\n");
  expect(stderr).toContain("warning: the binary cache https://team.example.test has a fault");
  expect(stderr).not.toContain("hunter2");
});

test("a wait for a cache that limits requests is explained, with its length", async () => {
  const { box, net } = await lockedProject({ retries: true });
  net.fail(CACHE_HOST, 429);
  const job = box.start(["devshell", "build"]);
  await job.waitFor("trying again in");
  job.killGroup();
  expect((await job.done).stderr).toMatch(
    /cache.example.test is limiting requests \(HTTP 429\); trying again in \d+ s/,
  );
});

test("a fault that passes is no error", async () => {
  const { box, net } = await lockedProject({ retries: true });
  net.fail(CACHE_HOST, 503, { times: 1 });
  const { stdout, stderr } = box.devshell("run", "jq");
  expect(stdout).toBe("jq-1.7\n");
  expect(stderr).not.toContain("warning");
  expect(stderr).toMatch(/downloading jq-1.7 \(\d\/\d, [\d.]+ [KM]iB in all\)/);
});

test.each([401, 503, "certificate"] as const)("a push that meets the fault %s names it", async (fault) => {
  const { box, net } = await onlineProject(`packages = ["jq"]`);
  box.must(["devshell", "build"]);
  net.fail("team.example.test", fault);
  const line = errorLine(failure(box, "push", "https://team.example.test"));
  expect(line).toContain("cannot push to https://team.example.test");
  expect(line).toMatch(CAUSES[fault]);
});

test("a package's download that stalls shows how far it is, and whom it waits for", async () => {
  const overlay = `{ big = mkPackage { pname = "big"; build = "head -c 2000000 /dev/urandom > $out/ballast"; }; }`;
  const { box, net } = await onlineProject(`packages = ["big"]`, { cache: true, overlay });
  box.must(["devshell", "lock"]);
  box.must(["devshell", "build"]);
  net.fillCache();
  net.newMachine();
  const nars = `${net.folder}/cache/nar`;
  for (const name of readdirSync(nars)) if (Bun.file(`${nars}/${name}`).size > 1e6) net.fail(name, "hang");
  await box.start(["devshell", "build"]).waitFor(`MiB downloaded, waiting for ${CACHE_HOST}`);
});
