import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { REPO, type Sandbox, sandbox } from "../harness/index.ts";
import { evaluations, newMachine, packages, pinnedProject, putOutOfReach, signedCache } from "./scenario.ts";

const storeNames = (box: Sandbox) => readdirSync(box.store).map((name) => name.slice(33));

function cachedNames(box: Sandbox): string[] {
  const infos = readdirSync(box.path("../cache")).filter((name) => name.endsWith(".narinfo"));
  return infos.map((name) => /^StorePath: .*\/\w{32}-(.*)/m.exec(box.read(`../cache/${name}`))[1]).sort();
}

/** A locked project whose packages are in a signed cache, on a machine that has never seen it. */
function published(config: string, options = {}) {
  const { box, configure } = pinnedProject("", {}, options);
  const cache = signedCache(box);
  configure(cache.config + config);
  box.must(["devshell", "lock"]);
  box.must(["devshell", "push", cache.pushUrl]);
  newMachine(box);
  return { box, cache, configure };
}

test("init, add, push, commit, clone: a new machine runs it with no nixpkgs and no evaluation", () => {
  const { box, repo } = pinnedProject("");
  const cache = signedCache(box);
  box.delete("devshell.toml");
  box.must(["devshell", "init"]);
  box.write("devshell.toml", `nixpkgs.url = "${repo.url}"\n${cache.config}${box.read("devshell.toml")}`);
  box.must(["devshell", "add", "hello", "multi", "propagator"]);
  box.must(["devshell", "add", "--command", "cowsay"]);
  box.must(["devshell", "push", cache.pushUrl]);
  box.commit();
  box.must(["git", "clone", "-q", ".", "../clone"]);
  newMachine(box);
  putOutOfReach(box);

  const clone = { cwd: "../clone" };
  expect(box.must(["devshell", "--locked", "run", "sh", "-c", "hello; multi"], clone)).toBe("Hello, world!\nmulti");
  expect(box.must(["devshell", "menu"], clone)).toMatch(/cowsay +- A cow that repeats/);
  expect(box.nixCalls()).toEqual([expect.stringMatching(/^nix-store .*--realise/)]);
  expect(storeNames(box).filter((name) => /^source$|\.drv$/.test(name))).toEqual([]);
  expect(box.must(["git", "status", "--porcelain"], clone)).toBe("");
  box.must(["devshell", "remove", "multi"], clone);
  expect(evaluations(box)).toEqual([]);
  expect(box.read("../clone/devshell.lock")).not.toContain("multi");
});

test("if no cache has a recorded path, the packages are evaluated and built", () => {
  const { box } = pinnedProject(packages("hello"));
  box.must(["devshell", "lock"]);
  newMachine(box);
  expect(box.devshell("run", "hello")).toMatchObject({
    stdout: "Hello, world!\n",
    stderr: expect.stringMatching(/no binary cache has `hello`[\s\S]*building hello/),
  });
});

describe("push", () => {
  test("copies every shell's closure, but neither nixpkgs nor personal packages", () => {
    const { box } = pinnedProject(`${packages("propagator")}[shells.ci]\n${packages("jq")}`);
    const { pushUrl, secret } = signedCache(box);
    box.write("devshell.local.toml", packages("cowsay"));
    const { stderr } = box.devshell("push", pushUrl);
    expect(cachedNames(box)).toEqual(["bash-interactive-1.0", "hello-2.12", "jq-1.7", "propagator-1.0"]);
    expect(stderr).toMatch(/pushed 4 store paths[\s\S]*run `devshell lock`/);
    expect(stderr).not.toMatch(new RegExp(`warning|${secret}`));
    box.must(["devshell", "lock"]);
    expect(box.devshell("push", pushUrl).stderr).toMatch(/has everything already\n$/);
  });

  test("warns of unsigned paths, and its advice signs them", () => {
    const box = sandbox({ "devshell.toml": packages("hello") });
    const { url, secret, pushUrl } = signedCache(box);
    const { stderr } = box.devshell("push", url);
    expect(stderr).toContain("other machines will refuse 2 store paths");
    box.must(["sh", "-c", /sign what is there: (.*)KEY/.exec(stderr)[1] + secret]);
    expect(box.devshell("push", pushUrl).stderr).not.toContain("warning");
  });

  test("says what is wrong with an address or a key", () => {
    const box = sandbox({ "devshell.toml": packages("hello") });
    expect(box.devshell("push", "cache")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(`file://${box.path("cache")}`),
    });
    expect(box.devshell("push", `file://${box.path("cache")}?secret-key=${box.path("absent")}`)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/cannot push to[\s\S]*absent/),
    });
  });
});

describe("a cache that Nix passes over", () => {
  test("without its key: the warning names the setting, and the package is built", () => {
    const { box, cache, configure } = published(packages("hello"));
    configure(`nix.substituters = ["${cache.url}"]\n${packages("hello")}`);
    const { stdout, stderr } = box.devshell("run", "hello");
    expect(stdout).toBe("Hello, world!\n");
    expect(stderr).toMatch(/no key that it trusts[\s\S]*trusted-public-keys = [\s\S]*building hello/);
    expect(stderr.match(/warning/g)).toHaveLength(1);
  });

  /** Enters through a daemon of the sandbox's own, which has these settings and trusts no user. */
  async function runThroughDaemon(box: Sandbox, settings: string[]) {
    newMachine(box);
    const daemon = box.start(["nix", "--extra-experimental-features", "nix-command", "daemon"], {
      env: { NIX_CONFIG: ["trusted-users =", ...settings].join("\n") },
    });
    while (!box.exists("../nix/var/daemon-socket/socket")) await Bun.sleep(20);
    const result = box.devshell("run", "hello", { env: { NIX_REMOTE: "daemon" } });
    daemon.killGroup();
    await daemon.done;
    expect(result.stdout).toBe("Hello, world!\n");
    return result.stderr;
  }

  test("behind a daemon: the warning says why, and its lines make the cache work", async () => {
    const { box } = published(packages("hello"), { user: true });
    const ignored = await runThroughDaemon(box, []);
    expect(ignored).toMatch(/the Nix daemon ignores the binary cache[\s\S]*building hello/);
    const advice = ignored.match(/extra-trusted-.*/g);
    expect(await runThroughDaemon(box, advice.slice(0, 1))).toContain("ignores a project's keys");
    expect(await runThroughDaemon(box, advice)).not.toMatch(/warning|building|looking up/);
  });
});

test("Nix's own settings about builders apply", () => {
  const box = sandbox({ "devshell.toml": packages("hello") });
  const result = box.devshell("build", { env: { NIX_CONFIG: "max-jobs = 0" } });
  expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(/remote build(s|ers)/) });
});

describe("the CI recipes of docs/teams.md", () => {
  const manual = readFileSync(join(REPO, "docs/teams.md"), "utf8");
  const recipe = (heading: string) => /```\w+\n([\s\S]*?)```/.exec(manual.split(`### ${heading}\n`)[1])[1];
  const project = `${packages("cowsay")}env.WORDS = "two\\nlines"
[[commands]]\nname = "check"\ncommand = 'cowsay "$WORDS" "\${PRJ_ROOT##*/}"'`;
  const CHECKED = "< two\nlines project >";

  /** Runs each step in a shell of its own, and carries GITHUB_ENV and GITHUB_PATH over as GitHub's runner does. */
  function runJob(box: Sandbox, steps: string[]): string {
    const env = { CI: "true", PATH: box.env.PATH, GITHUB_ENV: box.path("../env"), GITHUB_PATH: box.path("../path") };
    let output = "";
    for (const step of steps) {
      box.write({ "../env": "", "../path": "" });
      output = box.must(["bash", "-e", "-c", step], { env });
      for (const [, name, , value] of box.read("../env").matchAll(/^(\w+)<<(.+)\n([\s\S]*?)\n\2$/gm)) env[name] = value;
      for (const folder of box.read("../path").match(/.+/g) ?? []) env.PATH = `${folder}:${env.PATH}`;
    }
    return output;
  }

  test.each([
    ["run", (text) => Bun.YAML.parse(text).test.script],
    ["export github", (text) => Bun.YAML.parse(text).jobs.test.steps.flatMap(({ run }) => run ?? [])],
    ["entrypoint", (text) => [text]],
  ])("%s", (heading, stepsOf) => {
    const { box } = published(project);
    // test/install/release.test.ts runs the step that installs devshell.
    const steps = stepsOf(recipe(heading)).filter((step) => !step.includes("install.sh"));
    expect(runJob(box, steps)).toBe(CHECKED);
    box.delete("devshell.lock");
    expect(() => runJob(box, steps)).toThrow("--locked forbids");
  });
});
