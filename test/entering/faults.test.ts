import { expect, test } from "bun:test";
import { chmodSync, statSync, truncateSync } from "node:fs";
import { sandbox } from "../harness/index.ts";

const CONFIG = `packages = ["hello", "jq"]\ncommands = [{ name = "greet", command = "hello" }]`;
const GREETED = { stdout: "Hello, world!\n", code: 0 };
const CACHE = "~/.cache/devshell";

function built(options = {}) {
  const box = sandbox({ "devshell.toml": CONFIG }, options);
  expect(box.devshell("run", "greet")).toMatchObject(GREETED);
  box.nixCalls();
  return box;
}

function expectClearError({ stderr, code }, cause) {
  expect(stderr).toMatch(cause);
  expect(stderr).toContain("help:");
  expect(stderr).not.toContain("a bug in devshell");
  expect(code).toBe(1);
}

test("the cache is private, and nothing is written in the project", () => {
  const box = built();
  expect(statSync(box.path(CACHE)).mode & 0o777).toBe(0o700);
  expect(box.must(["ls", "-A"])).toBe("devshell.toml");
});

test("the environment survives the garbage collector", () => {
  const box = built();
  box.must(["nix-collect-garbage"]);
  box.nixCalls();
  expect(box.devshell("run", "greet")).toMatchObject(GREETED);
  expect(box.nixCalls()).toEqual([]);
});

test.each(["", "/roots", "/closures", "/environments", "/packages", "/evaluations", "/projects"])(
  "a deleted cache%s is rebuilt, also after garbage collection",
  (area) => {
    const box = built();
    box.delete(CACHE + area);
    expect(box.devshell("run", "greet")).toMatchObject(GREETED);
    box.must(["nix-collect-garbage"]);
    box.nixCalls();
    expect(box.devshell("run", "greet")).toMatchObject(GREETED);
    expect(box.nixCalls()).toEqual([]);
  },
);

test("a store path deleted by hand, or a whole store, is rebuilt", () => {
  const box = built();
  box.delete(box.must(["sh", "-c", 'echo "$0"/*-hello-2.12', box.store]));
  expect(box.devshell("run", "greet")).toMatchObject(GREETED);
  for (const folder of [box.store, box.env.NIX_STATE_DIR]) box.delete(folder);
  expect(box.devshell("run", "greet")).toMatchObject(GREETED);
});

test("any one cache file may be cut off", () => {
  const box = built();
  const files = box.must(["find", box.path(CACHE), "-type", "f", "-size", "+1c"]).split("\n");
  expect(files.length).toBeGreaterThan(15);
  for (const file of files) {
    truncateSync(file, statSync(file).size >> 1);
    expect({ file, ...box.devshell("run", "greet") }).toMatchObject({ file, ...GREETED });
  }
});

test("eight entries at once all work, and share one build", async () => {
  const box = sandbox({ "devshell.toml": CONFIG });
  const results = await Promise.all(Array.from({ length: 8 }, () => box.start(["devshell", "run", "greet"]).done));
  for (const result of results) expect(result).toMatchObject(GREETED);
  expect(box.nixCalls().map((line) => line.split(" ")[0])).toEqual(["nix-instantiate", "nix-store"]);
});

test("kill -9 at any write of a build leaves nothing broken", () => {
  const box = built();
  const calls = "?mkdir,?mkdirat,?symlink,?symlinkat,?rename,?renameat,?renameat2,?unlink,?unlinkat";
  let killed = 0;
  for (const call of calls.split(",")) {
    for (let nth = 1; ; nth += 1 + (nth >> 2)) {
      box.delete(CACHE);
      if (
        box.run([
          "strace",
          "-o",
          "/dev/null",
          "-e",
          `trace=${call}`,
          "-e",
          `inject=${call}:signal=KILL:when=${nth}`,
          "devshell",
          "build",
        ]).code === 0
      )
        break;
      killed++;
      expect({ call, nth, ...box.devshell("run", "greet") }).toMatchObject({ call, nth, ...GREETED });
    }
  }
  expect(killed).toBeGreaterThan(15);
});

test("Nix killed halfway is a clear error, and the next run works", async () => {
  const box = sandbox({ "devshell.toml": `packages = ["slow"]` });
  const running = box.start(["devshell", "run", "slow"]);
  await running.waitFor("building slow");
  box.must(["pkill", "-KILL", "-P", String(running.pid)]);
  expectClearError(await running.done, /Nix was stopped/);
  expect(box.devshell("run", "slow").code).toBe(0);
});

test("a read-only cache serves what it has, and says why it cannot do more", () => {
  const box = built({ user: true });
  box.must(["chmod", "-R", "a-w", box.path(CACHE)]);
  expect(box.devshell("run", "greet")).toEqual({ ...GREETED, stderr: "" });
  box.append("devshell.toml", "\nenv.A = 1");
  expectClearError(box.devshell("run", "greet"), /permission denied/);
  box.must(["chmod", "-R", "u+w", box.path(CACHE)]);
  expect(box.devshell("run", "greet")).toMatchObject(GREETED);
});

test("a full disk is a clear error, and the next run works", () => {
  const box = built();
  box.append("devshell.toml", "\nenv.A = 1");
  expectClearError(
    box.run([
      "strace",
      "-o",
      "/dev/null",
      "-e",
      "trace=write",
      "-e",
      "inject=write:error=ENOSPC:when=3",
      "devshell",
      "build",
    ]),
    /disk is full/,
  );
  expect(box.devshell("run", "greet")).toMatchObject(GREETED);
});

test("a read-only project works, unless it needs a pin", () => {
  const box = sandbox({ "devshell.toml": CONFIG }, { user: true });
  const { url } = box.pkgsRepo("../repo");
  chmodSync(box.project, 0o555);
  expect(box.devshell("run", "greet")).toMatchObject(GREETED);
  box.append("devshell.toml", `\nnixpkgs.url = "${url}"`);
  expectClearError(
    box.devshell("run", "greet", { env: { DEVSHELL_NIXPKGS: undefined } }),
    /devshell\.lock: permission denied/,
  );
});

test("without HOME the XDG folders do, and without those the error says so", () => {
  const box = sandbox({ "devshell.toml": "" }, { user: true });
  expect(box.devshell("run", "true", { env: { HOME: undefined } })).toMatchObject({ code: 0, stderr: "" });
  // Anyone but root has a real home to fall back on, which a test must leave alone.
  if (process.getuid() !== 0) return;
  expectClearError(
    box.devshell("run", "true", { env: { HOME: undefined, XDG_CACHE_HOME: undefined, XDG_DATA_HOME: undefined } }),
    /HOME/,
  );
});

test("a closed or full stdout ends without a stack trace", () => {
  const box = built();
  expect(box.bash("devshell export json >&-; devshell check --json | true; devshell hook bash | true").stderr).toBe("");
  expectClearError(box.bash("devshell export json >/dev/full"), /disk is full/);
});
