import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { SHELLS, sandbox } from "../harness/index.ts";
import { processesOf } from "../harness/leftovers.ts";
import { hooked, show, until } from "./scenario.ts";

const BASE = `devshell.motd = ""\nenv.A = 1\n`;
const BUILDING = "devshell: building in the background; the last good environment stays meanwhile";
const DONE = "devshell: the build is done, and this shell has the new environment";

/** The packages `one` and `two` build until the test calls `finish`, which gives their exit code. */
function gated(config = BASE, { built = true } = {}) {
  const box = sandbox({ "app/devshell.toml": config }, { awkward: true });
  const gate = (name) => `${box.root}/gate-${name}`;
  const recipe = (name) => `${name} = final.mkPackage { pname = "${name}"; scripts.${name} = "echo ${name}";
    build = "echo $$ >${gate(name)}.pid; until [ -s ${gate(name)} ]; do sleep 0.05; done; exit $(cat ${gate(name)})"; };`;
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../nixpkgs", {
    "gated.nix": `final: _: { ${recipe("one")} ${recipe("two")} }`,
  });
  box.env.DEVSHELL_PROMPT_WAIT = "";
  box.must(["devshell", "allow", "--always"], { cwd: "app" });
  if (built) box.must(["devshell", "run", "true"], { cwd: "app" });
  const status = () => JSON.parse(box.must(["devshell", "status", "--json"], { cwd: "app" }));
  return {
    box,
    status,
    want: (name) => box.write("app/devshell.toml", `${config}packages = ["${name}"]\n`),
    async started(name) {
      await until(() => box.exists(`${gate(name)}.pid`) && box.read(`${gate(name)}.pid`).endsWith("\n"));
      return Number(box.read(`${gate(name)}.pid`));
    },
    open: (name, code = 0) => box.write(gate(name), String(code)),
    async finish(name, code = 0) {
      box.write(gate(name), String(code));
      await until(() => status().build === null);
    },
  };
}

function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

describe.each([...SHELLS])("%s", (shell) => {
  test("the prompt comes back during a build, and the first one after it switches", async () => {
    const { box, want, started, finish, status } = gated();
    const t = await hooked(box, shell, { cwd: "app" });
    want("one");
    expect(await t.run("true")).toBe(BUILDING);
    await started("one");
    expect(await t.run("true")).toBe("");
    expect(await show(t, "A", "DEVSHELL_STALE")).toEqual(["1", "1"]);
    await until(() => status().build.step.includes("building one"));
    expect(await t.run("devshell status")).toMatch(/build: +building one.*\nlog: +\/.*\n(.*\n)*.*one-1\.0\.drv/);
    expect(box.read(status().log)).not.toContain("trace: devshell-");
    await t.run("cd ..");
    expect(await t.run("cd app")).toBe(BUILDING);
    expect(await show(t, "A")).toEqual(["1"]);

    await finish("one");
    expect(await t.run("true")).toBe(DONE);
    expect(await t.run("one")).toBe("one");
    expect(await show(t, "DEVSHELL_STALE")).toEqual([undefined]);
    await until(() => processesOf(box.root).every((pid) => pid === t.pid));
  });

  test("a build that ends in time is simply there", async () => {
    const { box, want, open } = gated();
    const t = await hooked(box, shell, { cwd: "app", env: { DEVSHELL_PROMPT_WAIT: "600" } });
    open("one");
    want("one");
    expect(await t.run("true")).not.toMatch(/in the background|is done/);
    expect(await t.run("one")).toBe("one");
  });

  test("a failure is reported once, and other terminals get one line", async () => {
    const { box, want, finish } = gated(`${BASE}devshell.dotenv = [".env"]\n`);
    box.write("app/.env", "B=2\n");
    const [t, other] = [await hooked(box, shell, { cwd: "app" }), await hooked(box, shell, { cwd: "app" })];
    want("one");
    expect([await t.run("true"), await other.run("true")]).toEqual([BUILDING, BUILDING]);
    await finish("one", 1);
    box.nixCalls();
    const report = await t.run("true");
    expect(report.split("failed to build")).toHaveLength(2);
    expect(report).toEndWith("devshell: keeping the last good environment until a change or `devshell reload`");
    expect(await t.run("true")).toBe("");
    expect(await other.run("true")).toMatch(/^devshell: keeping the last good environment: .*failed to build.*$/);
    await t.run("cd ..");
    expect(await t.run("cd app")).toMatch(/^devshell: keeping .*failed to build.*$/);
    expect([await show(t, "A", "B", "DEVSHELL_STALE"), box.nixCalls()]).toEqual([["1", "2", "1"], []]);
  });

  test("a first entry waits, and Ctrl-C moves the build to the background", async () => {
    const { box, started, finish } = gated(`${BASE}packages = ["one"]\n`, { built: false });
    const t = await hooked(box, shell);
    t.start("cd app && echo went-on");
    await t.waitFor("Ctrl-C moves the build to the background");
    const builder = await started("one");
    const output = await t.interrupt();
    expect(output).toContain("building in the background; `devshell status`");
    expect(output).not.toContain("went-on");
    expect([await t.run("true"), isRunning(builder)]).toEqual(["", true]);
    await finish("one");
    expect(await t.run("true")).toBe(DONE);
    expect(await t.run("one")).toBe("one");
  });

  test("a killed build is reported, and not started again", async () => {
    const { box, want, started, status } = gated();
    const t = await hooked(box, shell, { cwd: "app" });
    want("one");
    await t.run("true");
    const builder = await started("one");
    const { pid } = status().build;
    process.kill(-pid, "SIGTERM");
    await until(() => !isRunning(builder) && !box.exists(`/proc/${pid}`));
    expect(await t.run("true")).toContain("stopped before it had finished");
    expect([await t.run("true"), status().build]).toEqual(["", null]);
  });
});

test("all terminals share one build, which outlives the one that started it", async () => {
  const { box, want, finish } = gated();
  const [first, ...others] = await Promise.all(SHELLS.map((shell) => hooked(box, shell, { cwd: "app" })));
  box.nixCalls();
  want("one");
  expect(await Promise.all([first, ...others].map((t) => t.run("true")))).toEqual([BUILDING, BUILDING, BUILDING]);
  first.close();
  await finish("one");
  for (const t of others) expect([await t.run("true"), await t.run("one")]).toEqual([DONE, "one"]);
  expect(box.nixCalls().filter((line) => line.includes("--realise"))).toHaveLength(1);
});

test("a newer edit replaces the build, and undoing the edit or `deny` ends it", async () => {
  const { box, want, started, status } = gated();
  const t = await hooked(box, "bash", { cwd: "app" });
  want("one");
  await t.run("true");
  const first = await started("one");
  want("two");
  expect(await t.run("true")).toBe("");
  const second = await started("two");
  await until(() => !isRunning(first));
  box.write("app/devshell.toml", BASE);
  expect(await t.run("true")).toBe("");
  await until(() => !isRunning(second));
  expect([status().build, ...(await show(t, "DEVSHELL_STALE"))]).toEqual([null, undefined]);

  want("one");
  expect(await t.run("true")).toBe(BUILDING);
  box.write("app/devshell.toml", BASE);
  await t.run("devshell allow --always");
  expect(status()).toMatchObject({ build: null, stale: false });

  want("one");
  expect(await t.run("true")).toBe(BUILDING);
  await t.run("devshell deny");
  await until(() => processesOf(box.root).every((pid) => pid === t.pid));
});

test("`reload` and typed commands wait for the build, and `reload` reports its failure once", async () => {
  const { box, want, started, open } = gated();
  const t = await hooked(box, "bash", { cwd: "app" });
  want("one");
  await t.run("true");
  await started("one");
  const typed = box.start(["devshell", "run", "one"], { cwd: "app" });
  t.start("devshell reload; echo ended $?");
  await t.waitFor("building one");
  open("one");
  expect(await t.finish()).toEndWith(`ended 0\n${DONE}`);
  expect(await typed.done).toMatchObject({ stdout: "one\n", code: 0 });

  want("two");
  await t.run("true");
  t.start("devshell reload; echo ended $?");
  await t.waitFor("building two");
  box.nixCalls();
  open("two", 1);
  const output = await t.finish();
  expect([output.split("failed to build").length, output.includes("ended 1"), box.nixCalls()]).toEqual([2, true, []]);
});

test("a typed command does not wait for the build of an earlier edit", async () => {
  const { box, want, started } = gated();
  const t = await hooked(box, "bash", { cwd: "app" });
  want("one");
  await t.run("true");
  const builder = await started("one");
  want("hello");
  expect(box.must(["devshell", "run", "hello"], { cwd: "app" })).toBe("Hello, world!");
  await until(() => !isRunning(builder));
});

test("a build is not taken for outdated because of the pin that it writes", async () => {
  const { box, started, finish, status } = gated();
  box.commit("../nixpkgs");
  delete box.env.DEVSHELL_NIXPKGS;
  const t = await hooked(box, "bash", { cwd: "app" });
  box.append("app/devshell.toml", `packages = ["one"]\nnixpkgs.url = "git+file://${box.path("../nixpkgs")}"`);
  box.must(["devshell", "deny"], { cwd: "app" });
  box.must(["devshell", "allow"], { cwd: "app" });
  expect(await t.run("true")).toBe(BUILDING);
  const { pid } = status().build;
  await started("one");
  expect([await t.run("true"), status().build.pid]).toEqual(["", pid]);
  await finish("one");
  expect(await t.run("true")).toEndWith(DONE);
  expect([box.exists("app/devshell.lock"), status().trust]).toEqual([true, "allowed"]);
});
